"""The noise maps that a study asks for, and their levels from the sweep's energies.

An energy is 10^(L/10), with L the A-weighted level at a receiver.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gismap._maps.model import Flag, MapSpec
from gismap._maps.noise.percentiles.distribution import exact_percentiles, gap_l50
from gismap._message import Message
from gismap._notes import Notes
from gismap._study.study import Study
from gismap.models import cnossos
from gismap.models._coefficients import Coefficients


class _ValidRange(NamedTuple):
    distance: float  # m in plan from the nearest source
    height: float  # m above the ground


_VALID_RANGE = {"asj": _ValidRange(distance=200.0, height=12.0), "cnossos": _ValidRange(distance=800.0, height=np.inf)}
_LDEN_PENALTIES = {"day": 0.0, "evening": 5.0, "night": 10.0}  # dB
_NOTICEABLE_SHARE = 0.2  # ours: a level is flagged when more of its energy than this is doubtful, which is about 1 dB


@dataclass(frozen=True)
class Outputs:
    method: str
    periods: tuple[str, ...]
    lden_weights: tuple[float, ...]  # by period: its share of the day times its penalty; empty without Lden
    bands: bool  # octave bands are mapped too
    percentiles: tuple[int, ...]
    gap_factor: float | None  # of the gap model; None for the exact distribution
    power_spread: float  # dB: the standard deviation between vehicles of a class
    background: tuple[float, ...]  # energy, by period

    def specs(self, method: Message) -> list[MapSpec]:
        def spec(name: str, title: Message, unit: str = "dB(A)") -> MapSpec:
            return MapSpec(name, title, unit, method, "noise")

        specs = [spec(f"noise_laeq_{period}", Message("noise.laeq_title", period=period)) for period in self.periods]
        if self.lden_weights:
            specs.append(spec("noise_lden", Message("noise.lden_title")))
        specs += [
            spec(f"noise_l{percent}_{period}", Message("noise.percentile_title", percent=percent, period=period))
            for period in self.periods
            for percent in self.percentiles
        ]
        if self.bands:
            specs += [
                spec(f"noise_leq_{period}_{hz:.0f}", Message("noise.band_title", frequency=hz, period=period), "dB")
                for period in self.periods
                for hz in cnossos.BANDS
            ]
        return specs

    def energy_levels(self, energies: np.ndarray) -> dict[str, np.ndarray]:
        """LAeq, Lden and the unweighted bands by map name, from energies (receivers, periods, bands)."""
        total = energies.sum(axis=2, dtype=float)
        levels = {f"noise_laeq_{period}": _level(total[:, at]) for at, period in enumerate(self.periods)}
        if self.lden_weights:
            levels["noise_lden"] = _level((total * self.lden_weights).sum(axis=1))
        if self.bands:
            for at, period in enumerate(self.periods):
                for band, hz in enumerate(cnossos.BANDS):
                    levels[f"noise_leq_{period}_{hz:.0f}"] = _level(energies[:, at, band]) - cnossos.A_WEIGHTS[band]
        return levels

    def percentile_levels(self, tables: np.ndarray, steady: np.ndarray) -> dict[str, np.ndarray]:
        """Percentile levels by map name. Silence is 0 dB.

        `tables` (receivers, periods, ...) are the traffic's histograms or gap tables, and `steady` (receivers, periods)
        is the energy from the point sources.
        """
        traffic = tables.reshape(-1, *tables.shape[2:])
        constant = (steady + self.background).ravel()
        if self.gap_factor is not None:
            levels = gap_l50(traffic, self.gap_factor, self.power_spread, constant)
        else:
            levels = exact_percentiles(traffic, self.percentiles, self.power_spread, constant)
        levels = np.maximum(levels, 0.0).reshape(*steady.shape, -1)
        return {
            f"noise_l{percent}_{period}": levels[:, at, column]
            for at, period in enumerate(self.periods)
            for column, percent in enumerate(self.percentiles)
        }

    def flags(self, roads: np.ndarray, points: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Each receiver's flags, from its tallies of the roads and of the point sources, and its height in m."""
        valid = _VALID_RANGE[self.method]
        both = {name: roads[name] + points[name] for name in ("bands", "outside_range", "off_table")}
        noticeable = _NOTICEABLE_SHARE * both["bands"].sum(axis=2)
        nearness = np.maximum(roads["nearness"][:, 0], points["nearness"][:, 0])  # 1 / distance; 0 with no source
        too_far_or_high = (nearness > 0) & ((nearness * valid.distance < 1) | (height > valid.height))
        emission_outside_range = (both["outside_range"] > noticeable).any(axis=1)
        off_table = (both["off_table"] > noticeable).any(axis=1)

        flags = np.zeros(len(height), np.uint8)
        flags[too_far_or_high | emission_outside_range] |= np.uint8(Flag.OUTSIDE_METHOD_RANGE)
        flags[off_table] |= np.uint8(Flag.BARRIER_TABLE_NOT_APPLIED)
        return flags


def _level(energy: np.ndarray) -> np.ndarray:
    """In dB, and NaN for silence."""
    return 10 * np.log10(np.where(energy > 0, energy.astype(float), np.nan))


def by_period(setting: float | dict[str, float], key: str, study: Study, notes: Notes) -> np.ndarray:
    """A value for each period, from the setting `noise.<key>`, which is one number or a table by period."""
    if not isinstance(setting, dict):
        return np.full(len(study.periods), float(setting))
    if set(setting) != set(study.periods):
        notes.problem("noise.setting_by_period", key=key, periods=list(study.periods))
    return np.array([setting.get(period, 0.0) for period in study.periods], float)


def build_outputs(study: Study, notes: Notes) -> Outputs:
    settings = study.noise
    gap_factor = None
    if settings.percentiles and settings.percentile_method == "gap":
        gap_factor = Coefficients("percentiles", study.coefficients.get("percentiles"), notes)["gap"]["factor"]
    return Outputs(
        method=settings.method,
        periods=tuple(study.periods),
        lden_weights=_lden_weights(study, notes),
        bands=settings.bands,
        percentiles=tuple(settings.percentiles),
        gap_factor=gap_factor,
        power_spread=settings.power_spread,
        background=_background(study, notes),
    )


def _lden_weights(study: Study, notes: Notes) -> tuple[float, ...]:
    """Lden = 10 lg sum(w E), with w = hours / 24 * 10^(penalty / 10) for the day, the evening and the night."""
    if not set(_LDEN_PENALTIES) <= set(study.periods):
        return ()
    hours = sum(study._hours(period) for period in _LDEN_PENALTIES)
    if hours != 24:
        notes.doubt("noise.no_lden", hours=hours)
        return ()
    weights = {period: study._hours(period) / 24 * 10 ** (penalty / 10) for period, penalty in _LDEN_PENALTIES.items()}
    return tuple(weights.get(period, 0.0) for period in study.periods)


def _background(study: Study, notes: Notes) -> tuple[float, ...]:
    if study.noise.background is None:
        return (0.0,) * len(study.periods)
    levels = by_period(study.noise.background, "background", study, notes)
    if not study.noise.percentiles:
        notes.doubt("noise.background_unused")
    return tuple(map(float, 10 ** (levels / 10)))
