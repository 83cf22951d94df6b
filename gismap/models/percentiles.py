"""Percentile levels of Poisson traffic from the level pattern of one vehicle.

`gap_l50` is the model of Matsui, Takagi and Yamamoto (Kyoto University), and equation numbers are their paper's.
`exact_levels` gives any percentile. LN is the level that is exceeded for N % of the time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap.models import _poisson
from gismap.models._arguments import floats, not_negative
from gismap.models._coefficients import Coefficients

__all__ = ["Lane", "exact_levels", "gap_l50", "gap_length", "leq", "mean_over_median"]

_FINEST_STEP = 0.25  # dB: a pattern is cut into pieces over which it changes no more
_SILENT_BELOW_PEAK = 150.0  # dB


@dataclass(frozen=True)
class Lane:
    """One lane as one receiver hears it.

    `levels` is the level in dB from a median light vehicle at each place `x`, straight in dB between them; minus
    infinity is silence. `x` is in m along the lane, never falls, and is 0 nearest the receiver; repeat a place for a
    step. There is no traffic beyond its ends. For a measured pass-by, x is the speed times the time from passing.
    """

    x: ArrayLike
    levels: ArrayLike
    spacing: float  # mean distance between vehicles, m: 1000 km/h / (vehicles per hour). Infinite for no traffic
    heavy_share: float = 0.0  # 0 to 1
    heavy_excess: float = 9.0  # how much louder a median heavy vehicle is, dB
    light_spread: float = 3.0  # standard deviation between vehicles, dB
    heavy_spread: float = 3.0

    def __post_init__(self) -> None:
        x, levels = floats(self.x), floats(self.levels)
        if x.ndim != 1 or x.shape != levels.shape or x.size < 2:
            raise InputError("Lane: give x and levels as two lists of one length, with two values or more")
        if not np.isfinite(x).all() or (np.diff(x) < 0).any():
            raise InputError("Lane: x must be finite and in rising order")
        if not (levels < np.inf).all():
            raise InputError("Lane: a level is NaN or infinite. Give minus infinity for silence")
        if not self.spacing > 0:
            raise InputError(f"Lane: spacing is {self.spacing:g}. Give the mean distance between vehicles, above 0 m")
        limits = {"heavy_share": (0, 1), "heavy_excess": (-60, 60)}
        limits |= dict.fromkeys(("light_spread", "heavy_spread"), (0, int(_poisson.GREATEST_SPREAD)))
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"Lane: {name} is {getattr(self, name):g}. Give {low} to {high}")


def mean_over_median(spread: ArrayLike) -> np.ndarray:
    """A of eq. 2: the mean energy over the median, for levels that are normal with this standard deviation in dB.

    Emission formulas give the mean: take 10 lg A from their level to get a `Lane`'s.
    """
    return np.exp((not_negative("spread", spread) * np.log(10) / 10) ** 2 / 2)


def gap_length(lanes: Lane | Sequence[Lane], coefficients: Coefficients | None = None) -> float:
    """k of eq. 4, with the traffic of all lanes pooled (eqs. 6 and 7): the length in m that does not count for L50."""
    density, energy, spread = np.array([kind for lane in _listed(lanes) for kind in _classes(lane)]).T
    amplitude = np.sum(density * np.sqrt(energy) * mean_over_median(spread) ** -0.25)
    factor = (coefficients or Coefficients("percentiles"))["gap"]["factor"]
    return float(factor * np.sum(density * energy) / amplitude**2) if amplitude else np.inf


def leq(lanes: Lane | Sequence[Lane], background: float | None = None) -> float:
    """The equivalent level: eq. 5 with no gap."""
    return _level_outside(_listed(lanes), 0.0, background)


def gap_l50(
    lanes: Lane | Sequence[Lane], background: float | None = None, coefficients: Coefficients | None = None
) -> float:
    """L50 by eq. 5: the equivalent level of the road without the `gap_length` nearest the receiver.

    It holds to about 1 dB for smooth patterns that peak at x = 0, and can be far too high for others.
    """
    return _level_outside(_listed(lanes), gap_length(lanes, coefficients), background)


def exact_levels(
    lanes: Lane | Sequence[Lane], percentiles: ArrayLike = (5, 50, 95), background: float | None = None
) -> np.ndarray:
    """The levels exceeded for these percentages of the time, 1 to 99, on any set of lanes, over a steady background.

    Where no vehicle is heard for that long the result is the background, or minus infinity without one.
    """
    percent = floats(percentiles)
    if (outside := ~((percent >= 1) & (percent <= 99))).any():
        raise InputError(f"percentile {percent[outside].flat[0]:g} is outside 1 to 99")
    pieces = [(_pieces(lane, 0.0), _classes(lane)) for lane in _listed(lanes)]
    # The histogram's range is fixed, while a pattern may be relative to anything.
    unit = max(energies.max(initial=0.0) for (energies, _), _ in pieces) / 1e8 or 1.0
    histograms: dict[float, np.ndarray] = {}
    for (energies, lengths), classes in pieces:
        for density, energy, spread in classes:
            histogram = histograms.setdefault(float(spread), np.zeros(_poisson.BINS))
            _poisson.deposit_all(histogram, energies * energy / unit, lengths * density)
    stacked = np.array(list(histograms.values()))[None]
    found = _poisson.quantiles(stacked, 1 - percent.ravel() / 100, list(histograms))
    return _with_background(unit * found.reshape(percent.shape), background)


def _listed(lanes: Lane | Sequence[Lane]) -> list[Lane]:
    listed = [lanes] if isinstance(lanes, Lane) else list(lanes)
    if not listed:
        raise InputError("lanes: give one Lane or more")
    return listed


def _classes(lane: Lane) -> list[tuple[float, float, float]]:
    """Vehicles per metre, mean energy over that of the pattern, and spread."""
    light, heavy = mean_over_median([lane.light_spread, lane.heavy_spread]) * [1, 10 ** (lane.heavy_excess / 10)]
    return [
        ((1 - lane.heavy_share) / lane.spacing, light, lane.light_spread),
        (lane.heavy_share / lane.spacing, heavy, lane.heavy_spread),
    ]


def _pieces(lane: Lane, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean energy and the length of each short piece of the pattern, outside a gap about x = 0."""
    x, levels = floats(lane.x), floats(lane.levels)
    heard = np.isfinite(levels[:-1]) & np.isfinite(levels[1:]) & (np.diff(x) > 0)
    levels = np.maximum(levels, levels.max() - _SILENT_BELOW_PEAK)
    start, length = x[:-1][heard], np.diff(x)[heard]
    level, rise = levels[:-1][heard], levels[1:][heard] - levels[:-1][heard]
    parts = (np.abs(rise) / _FINEST_STEP).astype(int) + 1
    of = np.repeat(np.arange(len(parts)), parts)
    near = start[of] + (np.arange(len(of)) - (np.cumsum(parts) - parts)[of]) * (length / parts)[of]
    ends = np.array([near, near + (length / parts)[of]])
    ends = np.concatenate([np.minimum(ends, -gap / 2), np.maximum(ends, gap / 2)], axis=1)
    kept = ends[1] > ends[0]
    ends, of = ends[:, kept], np.tile(of, 2)[kept]
    return 10 ** ((level[of] + rise[of] * (ends.mean(axis=0) - start[of]) / length[of]) / 10), ends[1] - ends[0]


def _level_outside(lanes: list[Lane], gap: float, background: float | None) -> float:
    total = 0.0
    for lane in lanes:
        energies, lengths = _pieces(lane, gap)
        total += np.sum(energies * lengths) * sum(density * energy for density, energy, _ in _classes(lane))
    return float(_with_background(np.array(total), background))


def _with_background(energy: np.ndarray, background: float | None) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy + (0.0 if background is None else 10 ** (background / 10)))
