"""The power of `noise_sources`, from `lwa`, from bands, or from both. A line's is per m, and an area's per m²."""

import numpy as np
from pandas import DataFrame

from gismap._message import Where
from gismap._notes import Notes
from gismap._read.schema import OCTAVES, THIRD_OCTAVES
from gismap._study.study import Study
from gismap.models import cnossos
from gismap.models._coefficients import Coefficients

_BANDS_AGREE_WITHIN = 0.5  # dB, ours: what rounding a data sheet's levels to whole decibels can explain


def known_power(sources: DataFrame, study: Study, where: Where, notes: Notes) -> np.ndarray:
    """(sources, periods, bands) for `noise_sources`. Given both, the bands set the shape and `lwa` the sum."""
    about_sources = notes.about(where, sources["feature"])
    periods = np.array(list(study.periods))

    total = 10 ** (_levels(sources, "lwa", study) / 10)
    bands = _octaves(sources, study, notes)
    has_total = ~np.isnan(total)
    has_bands = ~np.isnan(bands).all(axis=-1)
    about_sources.default("emission.missing_bands", has_bands & np.isnan(bands).any(axis=-1))
    silent = ~has_total & ~has_bands
    about_sources.default("emission.no_power_level", silent, periods=periods[silent.any(axis=0)])

    bands = np.nan_to_num(bands)
    band_sum = bands.sum(axis=-1)
    disagree = np.fmax(total, band_sum) > np.fmin(total, band_sum) * 10 ** (_BANDS_AGREE_WITHIN / 10)
    about_sources.doubt("emission.bands_disagree", has_bands & disagree)
    total = np.where(has_total, total, band_sum)
    if study.noise.method == "asj":
        return total[..., None]

    without_spectrum = has_total & ~has_bands
    if without_spectrum.any():
        spectrum = Coefficients("cnossos", study.coefficients.get("cnossos"), notes)["point_spectrum"]["relative"]
        bands[without_spectrum] = 10 ** ((np.array(spectrum) + cnossos.A_WEIGHTS) / 10)
        about_sources.default("emission.no_spectrum", without_spectrum)
    return _scaled_to(total, bands)


def _levels(sources: DataFrame, field: str, study: Study) -> np.ndarray:
    return sources.reindex(columns=[f"{field}_{period}" for period in study.periods]).to_numpy(dtype=float)


def _octaves(sources: DataFrame, study: Study, notes: Notes) -> np.ndarray:
    """The A-weighted power (sources, periods, octaves); NaN where it is not given.

    Third octaves are weighted before they are added, so that the A-weighted sum is exact.
    """
    levels = np.stack([_levels(sources, f"lw_{hz}", study) for hz in THIRD_OCTAVES], axis=-1)
    unweighted = (sources.reindex(columns=["weighting"]) != "A").to_numpy(bool)[..., None]
    is_middle = np.isin(THIRD_OCTAVES, OCTAVES)
    octaves = 10 ** ((levels[..., is_middle] + unweighted * cnossos.A_WEIGHTS) / 10)
    in_thirds = ~np.isnan(levels[..., ~is_middle]).all(axis=-1)
    if in_thirds.any():
        weights = Coefficients("weighting", study.coefficients.get("weighting"), notes)["a_weighting"]["level"]
        thirds = 10 ** ((levels + unweighted * np.array(weights)) / 10)
        octaves[in_thirds] = thirds[in_thirds].reshape(-1, len(OCTAVES), 3).sum(axis=-1)
    return octaves


def _scaled_to(total: np.ndarray, bands: np.ndarray) -> np.ndarray:
    band_sum = bands.sum(axis=-1)
    return bands * np.divide(total, band_sum, out=np.zeros(total.shape), where=band_sum > 0)[..., None]
