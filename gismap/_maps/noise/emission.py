"""From the rows of the source layers to sound power, by the study's method. Powers are 10^(LWA/10), re 1 pW."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pandas import DataFrame

from gismap._maps.noise.emission_asj import asj_power, asj_structure_power
from gismap._maps.noise.emission_cnossos import cnossos_power
from gismap._maps.noise.emission_rows import Rows
from gismap._notes import Notes, name_features
from gismap._study.study import Study
from gismap.models import cnossos
from gismap.models._coefficients import Coefficients

_BANDS_AGREE_WITHIN = 0.5  # dB


@dataclass(frozen=True)
class Emission:
    """Periods are in the study's order."""

    classes: tuple[str, ...]  # "light", "heavy", and those others that have traffic on some row
    density: np.ndarray  # (n, periods, classes) vehicles per metre, if the row's whole flow drove this way
    power: np.ndarray  # (n, periods, classes, bands) energy mean of one vehicle; 0 where there is none
    c_spec: np.ndarray  # (n,) asj: the factor on path differences
    porous: np.ndarray  # (n,) asj: the carriageway counts as hard ground, not as paved
    outside_range: np.ndarray  # (n,) a formula was used beyond its range


def road_emission(roads: DataFrame, gradient: np.ndarray, study: Study, where: str, notes: Notes) -> Emission:
    """`gradient` is in % uphill in each row's direction of travel. Bad rows go to `notes.problem`."""
    rows = Rows(roads, list(study.periods), where, notes)
    tables = Coefficients(study.noise.method, study.coefficients.get(study.noise.method), notes)
    slope = np.nan_to_num(np.broadcast_to(np.asarray(gradient, dtype=float), len(roads)))
    if study.noise.method == "asj":
        power, c_spec, porous = asj_power(rows, slope, study.noise.edition, tables)
    else:
        given = study.noise.emission_temperature
        power = cnossos_power(rows, slope, study.site.temperature if given is None else given, tables)
        c_spec, porous = np.ones(len(roads)), np.zeros(len(roads), dtype=bool)
    density = np.divide(rows.flow, 1000 * rows.speed, out=np.zeros(rows.flow.shape), where=rows.present)
    return Emission(rows.classes, density, power, c_spec, porous, rows.outside_range)


def structure_power(
    roads: DataFrame,
    bridge_types: Sequence[str | None] | np.ndarray,
    classes: tuple[str, ...],
    study: Study,
    where: str,
    notes: Notes,
) -> np.ndarray:
    """What the deck radiates under one vehicle, (n, periods, classes), with the `classes` of an `Emission`.

    A row's type is "" for a deck of unknown type and None off any deck. CNOSSOS-EU has no such sound: all is 0.
    """
    rows = Rows(roads, list(study.periods), where, notes, classes)
    if study.noise.method != "asj":
        return np.zeros(rows.flow.shape)
    tables = Coefficients("asj", study.coefficients.get("asj"), notes)
    return asj_structure_power(rows, np.asarray(bridge_types, dtype=object), study.noise.edition, tables)


def point_power(sources: DataFrame, study: Study, where: str, notes: Notes) -> np.ndarray:
    """(n, periods, bands) for the `noise_sources` layer. Given both, the bands set the shape and `lwa` the sum."""

    def levels(field: str) -> np.ndarray:
        return sources.reindex(columns=[f"{field}_{period}" for period in study.periods]).to_numpy(dtype=float)

    def named(cases: np.ndarray) -> str:
        return f"{where}, {name_features(sources['feature'][cases.any(axis=1)])}"

    total = 10 ** (levels("lwa") / 10)
    bands = 10 ** ((np.stack([levels(f"lw_{band:.0f}") for band in cnossos.BANDS], axis=-1) + cnossos.A_WEIGHTS) / 10)
    has_total, has_bands = ~np.isnan(total), ~np.isnan(bands).all(axis=-1)
    if (partial := has_bands & np.isnan(bands).any(axis=-1)).any():
        notes.default(f"{named(partial)}: some of 'lw_63' to 'lw_8000' are not given; those bands are silent")
    if (silent := ~has_total & ~has_bands).any():
        periods = ", ".join(np.array(list(study.periods))[silent.any(axis=0)])
        notes.default(f"{named(silent)}: no power level for {periods}; the source is silent then")
    bands = np.nan_to_num(bands)
    summed = bands.sum(axis=-1)
    if (
        differ := has_bands & (np.fmax(total, summed) > np.fmin(total, summed) * 10 ** (_BANDS_AGREE_WITHIN / 10))
    ).any():
        notes.doubt(
            f"{named(differ)}: 'lwa' is not the A-weighted sum of the bands, which must be unweighted. "
            "The bands were shifted to match 'lwa'"
        )
    total = np.where(has_total, total, summed)
    if study.noise.method == "asj":
        return total[..., None]
    if (assumed := has_total & ~has_bands).any():
        shape = Coefficients("cnossos", study.coefficients.get("cnossos"), notes)["point_spectrum"]["relative"]
        bands[assumed] = 10 ** ((np.array(shape) + cnossos.A_WEIGHTS) / 10)
        notes.default(
            f"{named(assumed)}: only 'lwa' is given, so the spectrum is our assumption (cnossos.point_spectrum). "
            "Give 'lw_63' to 'lw_8000' if you have them"
        )
    summed = bands.sum(axis=-1)
    return bands * np.divide(total, summed, out=np.zeros(total.shape), where=summed > 0)[..., None]
