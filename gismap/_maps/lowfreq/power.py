"""Power levels from measured receivers, and what is left over."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gismap._errors import InputError, messages_of
from gismap._maps.lowfreq.job import LAYER
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models.infrasound import estimate_power

MEASURED = "measured_lowfreq_spl"
_POOR_FIT = 5.0  # dB rms; the paper's residuals reach 4

# From points and the sources' power levels to the levels (points, sources); minus infinity beyond reach.
LevelsBySource = Callable[[Points, np.ndarray], np.ndarray]


def fit_powers(site: Site, power: np.ndarray, levels_of: LevelsBySource, notes: Notes) -> np.ndarray:
    """`power`, with the estimate in place for each source that has `fit_power`."""
    sources = site.inputs.layers[LAYER]
    receivers = site.inputs.layers.get("receivers")
    about_sources = notes.about(site.inputs.where(LAYER), sources["feature"])
    unknown = sources["fit_power"].to_numpy(bool)
    if receivers is None or MEASURED not in receivers or receivers[MEASURED].isna().all():
        about_sources.problem("lowfreq.fit_needs_measurements", unknown, field=MEASURED)
        return power

    points = site.layer_points("receivers", notes)
    measured = receivers[MEASURED].to_numpy(float)
    levels = levels_of(points, np.where(unknown, 0.0, power))  # at a power of 0 dB, a level is the transfer
    computed = np.isfinite(levels).any(axis=1) & ~site.inside_building(points)
    about_receivers = notes.about(site.inputs.where("receivers"), receivers["feature"])
    about_receivers.doubt("lowfreq.receiver_not_in_fit", ~np.isnan(measured) & ~computed)
    usable = ~np.isnan(measured) & computed
    if not usable.any():
        about_sources.problem("lowfreq.fit_has_no_receiver", unknown)
        return power

    with np.errstate(divide="ignore"):
        of_known_sources = 10 * np.log10(np.sum(10 ** (levels[usable][:, ~unknown] / 10), axis=1))
    try:
        fit = estimate_power(measured[usable], levels[usable][:, unknown], of_known_sources)
    except InputError as error:
        about_sources.problem("lowfreq.fit_failed", unknown, reason=messages_of(error))
        return power

    rms = float(np.sqrt(np.mean(fit.residuals**2)))
    for row, estimate, standard_error in zip(np.flatnonzero(unknown), fit.power, fit.standard_error, strict=True):
        if np.isnan(standard_error):
            about_sources.default(
                "lowfreq.power_fitted_unchecked", [row], estimate=estimate, count=usable.sum(), given=power[row]
            )
        else:
            about_sources.default(
                "lowfreq.power_fitted",
                [row],
                estimate=estimate,
                count=usable.sum(),
                given=power[row],
                standard_error=standard_error,
                rms=rms,
                effect=standard_error,
            )
    if rms > _POOR_FIT:
        about_sources.doubt("lowfreq.poor_fit", unknown, effect=rms)
    if site.study.scenarios:
        about_sources.doubt("lowfreq.fit_in_scenarios", unknown)
    fitted = power.copy()
    fitted[unknown] = fit.power
    return fitted


def implied_power(
    power: np.ndarray, levels_of: LevelsBySource, points: Points, measured: np.ndarray, computed: np.ndarray
) -> np.ndarray:
    """The power level that each receiver's loudest source needs, to match the measured level.

    NaN without a measurement, and where the other sources alone are louder than that.
    """
    implied = np.full(len(measured), np.nan)
    rows = np.flatnonzero(~np.isnan(measured - computed))
    if rows.size:
        energy = 10 ** (levels_of(points.take(rows), power) / 10)
        of_loudest = energy.max(axis=1)
        needed = 10 ** (measured[rows] / 10) - (energy.sum(axis=1) - of_loudest)
        implied[rows] = power[energy.argmax(axis=1)] + 10 * np.log10(np.where(needed > 0, needed, np.nan) / of_loudest)
    return implied


def report_offset(sources: pd.DataFrame, excess: np.ndarray, notes: Notes) -> None:
    """Tells by how much the measured levels exceed the computed ones, unless the power is fitted to them."""
    excess = excess[~np.isnan(excess)]
    if not excess.size or sources["fit_power"].any():
        return
    offset = excess.mean()
    if len(sources) == 1:
        power = sources["power"].iloc[0] + offset
        notes.doubt("lowfreq.measured_power_differs", count=len(excess), offset=offset, power=power, effect=abs(offset))
    else:
        notes.doubt("lowfreq.measured_levels_differ", count=len(excess), offset=offset, effect=abs(offset))
