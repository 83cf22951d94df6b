"""The noise maps that a study asks for, and their levels from the sweep's energies."""

from dataclasses import dataclass

import numpy as np

from gismap._maps.model import Flag, MapSpec
from gismap._maps.noise.distribution import exact_percentiles, gap_l50
from gismap._notes import Notes
from gismap._study.study import Study
from gismap.models import cnossos
from gismap.models._coefficients import Coefficients

_PENALTIES = {"day": 0.0, "evening": 5.0, "night": 10.0}
_VALID_TO = {"asj": (200.0, 12.0), "cnossos": (800.0, np.inf)}  # from the nearest source, and above the ground, m
_NOTICEABLE = 0.2  # a doubtful part of the energy from which a level is flagged: about 1 dB


@dataclass(frozen=True)
class Outputs:
    method: str
    periods: tuple[str, ...]
    lden_weights: tuple[float, ...]  # by period; empty without Lden
    bands: bool
    percentiles: tuple[int, ...]
    gap_factor: float | None  # None for the exact distribution
    power_spread: float
    background: tuple[float, ...]  # energy, by period

    def specs(self, method: str) -> list[MapSpec]:
        titles = {f"noise_laeq_{period}": f"Noise LAeq, {period}" for period in self.periods}
        titles |= {"noise_lden": "Noise Lden"} if self.lden_weights else {}
        titles |= {f"noise_l{n}_{period}": f"Noise L{n}, {period}" for period in self.periods for n in self.percentiles}
        specs = [MapSpec(name, title, "dB(A)", method, "noise") for name, title in titles.items()]
        return specs + [
            MapSpec(f"noise_leq_{period}_{hz:.0f}", f"Noise Leq at {hz:.0f} Hz, {period}", "dB", method, "noise")
            for period in self.periods
            for hz in (cnossos.BANDS if self.bands else ())
        ]

    def energy_levels(self, energies: np.ndarray) -> dict[str, np.ndarray]:
        """From A-weighted energies (n, periods, bands)."""
        summed = energies.sum(axis=2, dtype=float)
        levels = {f"noise_laeq_{period}": _level(summed[:, at]) for at, period in enumerate(self.periods)}
        if self.lden_weights:
            levels["noise_lden"] = _level((summed * self.lden_weights).sum(axis=1))
        for at, period in enumerate(self.periods if self.bands else ()):
            for band, hz in enumerate(cnossos.BANDS):
                levels[f"noise_leq_{period}_{hz:.0f}"] = _level(energies[:, at, band]) - cnossos.A_WEIGHTS[band]
        return levels

    def percentile_levels(self, tables: np.ndarray, steady: np.ndarray) -> dict[str, np.ndarray]:
        """From histograms or gap tables (n, periods, ...) and steady energies (n, periods). Silence is 0 dB."""
        flat, constant = tables.reshape(-1, *tables.shape[2:]), (steady + self.background).ravel()
        if self.gap_factor is not None:
            levels = gap_l50(flat, self.gap_factor, self.power_spread, constant)
        else:
            levels = exact_percentiles(flat, self.percentiles, self.power_spread, constant)
        levels = np.maximum(levels, 0.0).reshape(*steady.shape, -1)
        return {
            f"noise_l{n}_{period}": levels[:, at, column]
            for at, period in enumerate(self.periods)
            for column, n in enumerate(self.percentiles)
        }

    def flags(self, roads: np.ndarray, points: np.ndarray, height: np.ndarray) -> np.ndarray:
        """From the tallies of both kinds of source."""
        farthest, highest = _VALID_TO[self.method]
        both = {name: roads[name] + points[name] for name in ("bands", "outside_range", "off_table")}
        noticeable = _NOTICEABLE * both["bands"].sum(axis=2)
        nearness = np.maximum(roads["nearness"][:, 0], points["nearness"][:, 0])
        beyond = (nearness > 0) & ((nearness * farthest < 1) | (height > highest))
        flags = Flag.OUTSIDE_METHOD_RANGE * (beyond | (both["outside_range"] > noticeable).any(axis=1))
        return (flags | Flag.BARRIER_TABLE_NOT_APPLIED * (both["off_table"] > noticeable).any(axis=1)).astype(np.uint8)


def _level(energy: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(energy > 0, energy.astype(float), np.nan))


def by_period(setting: float | dict[str, float], name: str, study: Study, notes: Notes) -> np.ndarray:
    if not isinstance(setting, dict):
        return np.full(len(study.periods), float(setting))
    if set(setting) != set(study.periods):
        notes.problem(f"noise.{name}: give a number, or a table with exactly these periods: {', '.join(study.periods)}")
    return np.array([setting.get(period, 0.0) for period in study.periods], float)


def build_outputs(study: Study, notes: Notes) -> Outputs:
    settings = study.noise
    weights: tuple[float, ...] = ()
    if set(_PENALTIES) <= set(study.periods):
        hours = sum(study._hours(period) for period in _PENALTIES)
        if hours == 24:
            weights = tuple(
                study._hours(period) / 24 * 10 ** (_PENALTIES[period] / 10) if period in _PENALTIES else 0.0
                for period in study.periods
            )
        else:
            notes.doubt(f"periods: day, evening and night last {hours:g} hours together, not 24, so there is no Lden")
    background = np.zeros(len(study.periods))
    if settings.background is not None:
        background = 10 ** (by_period(settings.background, "background", study, notes) / 10)
        if not settings.percentiles:
            notes.doubt("noise.background has no effect: it is added to percentiles only, and none is asked for")
    gap_factor = None
    if settings.percentiles and settings.percentile_method == "gap":
        gap_factor = Coefficients("percentiles", study.coefficients.get("percentiles"), notes)["gap"]["factor"]
    return Outputs(
        settings.method,
        tuple(study.periods),
        weights,
        settings.bands,
        tuple(settings.percentiles),
        gap_factor,
        settings.power_spread,
        tuple(map(float, background)),
    )
