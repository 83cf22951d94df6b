"""The power of the point sources, from `lwa`, from octave bands, or from both."""

import numpy as np
from pandas import DataFrame

from gismap._message import Where
from gismap._notes import Notes
from gismap._study.study import Study
from gismap.models import cnossos
from gismap.models._coefficients import Coefficients

_BANDS_AGREE_WITHIN = 0.5  # dB, ours: what rounding a data sheet's levels to whole decibels can explain


def point_power(sources: DataFrame, study: Study, where: Where, notes: Notes) -> np.ndarray:
    """(sources, periods, bands) for `noise_sources`. Given both, the bands set the shape and `lwa` the sum."""
    about_sources = notes.about(where, sources["feature"])
    periods = np.array(list(study.periods))

    def levels(field: str) -> np.ndarray:
        return sources.reindex(columns=[f"{field}_{period}" for period in periods]).to_numpy(dtype=float)

    total = 10 ** (levels("lwa") / 10)
    unweighted = np.stack([levels(f"lw_{band:.0f}") for band in cnossos.BANDS], axis=-1)
    bands = 10 ** ((unweighted + cnossos.A_WEIGHTS) / 10)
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


def _scaled_to(total: np.ndarray, bands: np.ndarray) -> np.ndarray:
    band_sum = bands.sum(axis=-1)
    return bands * np.divide(total, band_sum, out=np.zeros(total.shape), where=band_sum > 0)[..., None]
