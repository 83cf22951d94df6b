"""Power levels from measured receivers, and what is left over."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gismap._errors import InputError
from gismap._maps.model import Levels
from gismap._notes import Notes, name_features
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models.infrasound import estimate_power

MEASURED = "measured_lowfreq_spl"
_POOR_FIT = 5.0  # dB; the paper's residuals reach 4
LevelsBySource = Callable[[Points, np.ndarray], np.ndarray]


def fit_powers(site: Site, sources: Any, power: np.ndarray, levels_of: LevelsBySource, notes: Notes) -> np.ndarray:
    """`power`, with the estimate in place for each source that has `fit_power`."""
    unknown, receivers = sources["fit_power"].to_numpy(bool), site.inputs.layers.get("receivers")
    where = f"{site.inputs.where('lowfreq_sources')}: {name_features(sources['feature'][unknown])}: fit_power"
    if receivers is None or MEASURED not in receivers or receivers[MEASURED].isna().all():
        notes.problem(f"{where} needs receivers with measured levels in a field named {MEASURED}")
        return power
    points, measured = site.layer_points("receivers", notes), receivers[MEASURED].to_numpy(float)
    levels = levels_of(points, np.where(unknown, 0.0, power))
    usable = np.isfinite(levels).any(axis=1) & ~site.inside_building(points)
    if (lost := ~np.isnan(measured) & ~usable).any():
        notes.doubt(
            f"{site.inputs.where('receivers')}: {name_features(receivers['feature'][lost])} is inside a building or "
            "beyond lowfreq.max_distance, and is left out of the power estimate"
        )
    usable &= ~np.isnan(measured)
    if not usable.any():
        notes.problem(f"{where}: no measured receiver can be used")
        return power
    with np.errstate(divide="ignore"):
        known = 10 * np.log10(np.sum(10 ** (levels[usable][:, ~unknown] / 10), axis=1))
    try:
        fit = estimate_power(measured[usable], levels[usable][:, unknown], known)
    except InputError as error:
        notes.problem(f"{where}: {error}")
        return power
    spread = float(np.sqrt(np.mean(fit.residuals**2)))
    for row, level, doubt in zip(np.flatnonzero(unknown), fit.power, fit.standard_error, strict=True):
        quality = f"Standard error {doubt:.1f} dB; residuals {spread:.1f} dB rms"
        quality = "No spare receiver checks it" if np.isnan(doubt) else quality
        notes.default(
            f"{site.inputs.where('lowfreq_sources')}, feature {sources['feature'][row]}: the power level is estimated "
            f"as {level:.1f} dB from {usable.sum()} measured levels, in place of {power[row]:g} dB. {quality}"
        )
    if spread > _POOR_FIT:
        notes.doubt(
            f"{where}: the fit is poor. Check residual_lowfreq_spl at the receivers, the wind and other sources"
        )
    if site.study.scenarios:
        notes.doubt(
            f"{where} is applied anew in each scenario, and would cancel the effect of a wall at the measured "
            "receivers. Copy the estimate into power, and turn fit_power off"
        )
    fitted = power.copy()
    fitted[unknown] = fit.power
    return fitted


def implied_power(
    sources: Any,
    power: np.ndarray,
    levels_of: LevelsBySource,
    points: Points,
    levels: Levels,
    receivers: Any,
    notes: Notes,
) -> dict[str, np.ndarray]:
    """The column of the power level that each receiver's loudest source needs, to match the measured level."""
    if MEASURED not in receivers:
        return {}
    measured = receivers[MEASURED].to_numpy(float)
    excess, implied = measured - levels.values["lowfreq_spl"], np.full(len(measured), np.nan)
    if (rows := np.flatnonzero(~np.isnan(excess))).size:
        energy = 10 ** (levels_of(points.take(rows), power) / 10)
        left = 10 ** (measured[rows] / 10) - (energy.sum(axis=1) - energy.max(axis=1))
        implied[rows] = power[energy.argmax(axis=1)] + 10 * np.log10(
            np.where(left > 0, left, np.nan) / energy.max(axis=1)
        )
        if not sources["fit_power"].any():
            offset = excess[rows].mean()
            alone = f", which points to a power level of {power[0] + offset:.1f} dB" if len(power) == 1 else ""
            notes.doubt(
                f"lowfreq: {len(rows)} measured levels differ from the computed ones by {offset:+.1f} dB on average"
                f"{alone}. The maps use the given power. To map with the estimate, set a source's fit_power to yes"
            )
    return {"lowfreq_power_estimate": implied}
