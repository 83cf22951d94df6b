"""Percentile levels of Poisson traffic from the level pattern of one vehicle.

`gap_l50` is the model of Matsui, Takagi and Yamamoto (Kyoto University), and equation numbers are their paper's.
`exact_levels` gives any percentile. LN is the level that is exceeded for N % of the time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models import _poisson
from gismap.models._arguments import floats, not_negative
from gismap.models._coefficients import Coefficients

__all__ = ["Lane", "exact_levels", "gap_l50", "gap_length", "leq", "mean_over_median"]

_FINEST_STEP = 0.25  # dB: a pattern is cut into pieces over which it changes no more
_SILENT_BELOW_PEAK = 150.0  # dB: a pattern is held there, which bounds the number of pieces
_PEAK_ENERGY = 1e8  # a pattern's peak is put at 80 dB in the histogram, with room above for heavy vehicles
_SPREADS = (0, int(_poisson.GREATEST_SPREAD))
_LANE_RANGES = {"heavy_share": (0, 1), "heavy_excess": (-60, 60), "light_spread": _SPREADS, "heavy_spread": _SPREADS}


class _VehicleClass(NamedTuple):
    """The light or the heavy vehicles of one lane."""

    density: float  # vehicles per metre
    energy: float  # their mean energy, over that of the lane's pattern
    spread: float  # the standard deviation of their levels, dB


class _Pieces(NamedTuple):
    """A lane's pattern, cut so short that its level is nearly constant on each piece."""

    energies: np.ndarray  # 10^(L / 10) at each piece's middle
    lengths: np.ndarray  # m


@dataclass(frozen=True)
class Lane:
    """One lane as one receiver hears it: the level pattern L(x) of one vehicle, and the traffic.

    Parameters
    ----------
    x : array_like
        Places along the lane, m, with 0 nearest the receiver. They never fall; repeat one for a step. There is no
        traffic beyond the ends. For a measured pass-by, x is the speed times the time from passing.
    levels : array_like
        L(x), the level from a median light vehicle at each place, dB; straight in dB between them. Minus infinity is
        silence.
    spacing : float
        s, the mean distance between vehicles, m: 1000 times the speed in km/h, over the vehicles per hour. It is
        infinite for no traffic.
    heavy_share : float, default 0.0
        r, the heavy vehicles' share of the traffic, 0 to 1.
    heavy_excess : float, default 9.0
        How much louder a median heavy vehicle is, dB: 10 lg q.
    light_spread : float, default 3.0
        The standard deviation of the level between light vehicles, dB.
    heavy_spread : float, default 3.0
        That between heavy vehicles, dB.

    Notes
    -----
    Valid range: traffic that flows freely, so that vehicles are placed at random. The spreads are at most 10 dB, and
    the excess is within ±60 dB.

    References
    ----------
    .. [1] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384.
       Sections 2 and 4.

    Examples
    --------
    On average two vehicles are on this lane, each giving 60 dB:

    >>> from gismap.models import percentiles
    >>> lane = percentiles.Lane([-50, 50], [60, 60], spacing=50, light_spread=0)
    >>> print(f"{percentiles.leq(lane):.2f}")
    63.01
    """

    x: ArrayLike
    levels: ArrayLike
    spacing: float
    heavy_share: float = 0.0
    heavy_excess: float = 9.0
    light_spread: float = 3.0
    heavy_spread: float = 3.0

    def __post_init__(self) -> None:
        x, levels = floats(self.x), floats(self.levels)
        if x.ndim != 1 or x.shape != levels.shape or x.size < 2:
            raise InputError(Message("arguments.pattern_malformed"))
        if not np.isfinite(x).all() or (np.diff(x) < 0).any():
            raise InputError(Message("arguments.pattern_unordered"))
        if not (levels < np.inf).all():
            raise InputError(Message("arguments.pattern_not_finite"))
        if not self.spacing > 0:
            raise InputError(Message("arguments.spacing_not_positive", spacing=self.spacing))
        for name, (low, high) in _LANE_RANGES.items():
            value = getattr(self, name)
            if not low <= value <= high:
                raise InputError(Message("arguments.lane_value_outside", name=name, value=value, low=low, high=high))


def mean_over_median(spread: ArrayLike) -> np.ndarray:
    """The mean energy of a class of vehicles over its median energy: A = exp((sigma ln 10 / 10)² / 2).

    Emission formulas give the mean. Take 10 lg A from their level to get a `Lane`'s.

    Parameters
    ----------
    spread : array_like
        sigma, the standard deviation of the level between vehicles, dB.

    Returns
    -------
    numpy.ndarray
        A, without unit: 1 or more.

    Notes
    -----
    Valid range: levels that are normally distributed.

    References
    ----------
    .. [1] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384. Eq.
       2.

    Examples
    --------
    This is exp(0.691² / 2):

    >>> from gismap.models import percentiles
    >>> print(f"{percentiles.mean_over_median(3):.3f}")
    1.269
    """
    return np.exp((not_negative("spread", spread) * np.log(10) / 10) ** 2 / 2)


def gap_length(lanes: Lane | Sequence[Lane], coefficients: Coefficients | None = None) -> float:
    """The length of road nearest the receiver that does not count for L50.

        k = 0.29 s ((1 - r) A1 + r q A2) / ((1 - r) A1^(1/4) + r sqrt(q) A2^(1/4))²

    s, r and q are those of `Lane`, with the traffic of all lanes pooled. A1 and A2 are the `mean_over_median` of light
    and of heavy vehicles.

    Parameters
    ----------
    lanes : Lane or sequence of Lane
        All the lanes that the receiver hears.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/percentiles.toml`.

    Returns
    -------
    float
        k, m; infinite without traffic.

    Notes
    -----
    Valid range: as for `gap_l50`.

    References
    ----------
    .. [1] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384. Eqs.
       4, 6 and 7.

    Examples
    --------
    This is 14.5 × 3.032 / 1.447²:

    >>> from gismap.models import percentiles
    >>> lane = percentiles.Lane([-50, 50], [60, 60], spacing=50, heavy_share=0.2)
    >>> print(f"{percentiles.gap_length(lane):.1f}")
    21.0
    """
    density, energy, spread = np.array([kind for lane in _listed(lanes) for kind in _classes(lane)]).T
    amplitude = np.sum(density * np.sqrt(energy) * mean_over_median(spread) ** -0.25)
    factor = (coefficients or Coefficients("percentiles"))["gap"]["factor"]
    return float(factor * np.sum(density * energy) / amplitude**2) if amplitude else np.inf


def leq(lanes: Lane | Sequence[Lane], background: float | None = None) -> float:
    """The equivalent level of the traffic.

        Leq = 10 lg(sum over the lanes of ((1 - r) A1 + r q A2) / s times the integral of 10^(L(x) / 10) dx)

    The symbols are those of `Lane` and `gap_length`.

    Parameters
    ----------
    lanes : Lane or sequence of Lane
        All the lanes that the receiver hears.
    background : float, optional
        The level of steady sound to add, dB.

    Returns
    -------
    float
        Leq, dB.

    Notes
    -----
    Valid range: any pattern.

    References
    ----------
    .. [1] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384. Eq.
       5, with no gap.

    Examples
    --------
    A lane 5 m away in free field. The integral is 10^8.9 pi / 5, and the factor before it 3.032 / 50:

    >>> import numpy as np
    >>> from gismap.models import percentiles
    >>> x = np.linspace(-3000, 3000, 12_001)
    >>> lane = percentiles.Lane(x, 89 - 10 * np.log10(x**2 + 5**2), spacing=50, heavy_share=0.2)
    >>> print(f"{percentiles.leq(lane):.1f}")
    74.8
    """
    return _level_outside(_listed(lanes), 0.0, background)


def gap_l50(
    lanes: Lane | Sequence[Lane], background: float | None = None, coefficients: Coefficients | None = None
) -> float:
    """The median level by the gap model: `leq` with the integral over |x| > k / 2 only, where k is the `gap_length`.

    Parameters
    ----------
    lanes : Lane or sequence of Lane
        All the lanes that the receiver hears.
    background : float, optional
        The level of steady sound to add, dB.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/percentiles.toml`.

    Returns
    -------
    float
        L50, dB.

    Notes
    -----
    Valid range: smooth patterns that peak at x = 0, where it holds to about 1 dB. For others it can be far too high: by
    8 dB behind a wall with an opening. `exact_levels` has no such limit.

    References
    ----------
    .. [1] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384. Eq.
       5. The limits of its first integral are misprinted; eq. 1 has the right ones.

    Examples
    --------
    The lane of `leq`. A gap of 21 m leaves 1 - (2 / pi) atan(10.5 / 5) of its 74.8 dB, which is 5.5 dB less:

    >>> import numpy as np
    >>> from gismap.models import percentiles
    >>> x = np.linspace(-3000, 3000, 12_001)
    >>> lane = percentiles.Lane(x, 89 - 10 * np.log10(x**2 + 5**2), spacing=50, heavy_share=0.2)
    >>> print(f"{percentiles.gap_l50(lane):.1f}")
    69.3
    """
    return _level_outside(_listed(lanes), gap_length(lanes, coefficients), background)


def exact_levels(
    lanes: Lane | Sequence[Lane], percentiles: ArrayLike = (5, 50, 95), background: float | None = None
) -> np.ndarray:
    """The levels that are exceeded for given percentages of the time, on any set of lanes.

    With n vehicles to expect at each energy E, the summed energy I at one instant is a compound Poisson sum:

        mean of exp(-t I) = exp(sum of n (exp(-t E) - 1))

    Its distribution follows by Panjer's recursion.

    Parameters
    ----------
    lanes : Lane or sequence of Lane
        All the lanes that the receiver hears.
    percentiles : array_like, default (5, 50, 95)
        N of each LN, % of the time.
    background : float, optional
        The level of steady sound to add, dB.

    Returns
    -------
    numpy.ndarray
        LN, dB, in the shape of `percentiles`. Where no vehicle is heard for that long it is the background, or minus
        infinity without one.

    Notes
    -----
    Valid range: N from 1 to 99, and any pattern. The tests hold it within 0.3 dB of a simulation.

    References
    ----------
    .. [1] Panjer, H. H. (1981). Recursive evaluation of a family of compound distributions. ASTIN Bulletin 12(1),
       22-26. Known second-hand.
    .. [2] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384.
       Section 2, for the model of the traffic.

    Examples
    --------
    The lane of `leq`. A separate calculation gives 81.00, 78.30 and 60.22 dB:

    >>> import numpy as np
    >>> from gismap.models import percentiles
    >>> x = np.linspace(-3000, 3000, 12_001)
    >>> lane = percentiles.Lane(x, 89 - 10 * np.log10(x**2 + 5**2), spacing=50, heavy_share=0.2)
    >>> percentiles.exact_levels(lane, [5, 10, 95]).round(1).tolist()
    [81.0, 78.3, 60.2]
    """
    percent = floats(percentiles)
    outside = ~((percent >= 1) & (percent <= 99))
    if outside.any():
        raise InputError(Message("arguments.percentile_outside", percentile=percent[outside].flat[0]))
    lanes = _listed(lanes)
    patterns = [_pieces(lane, gap=0.0) for lane in lanes]
    # The histogram's range is fixed, while a pattern may be relative to anything.
    unit = max(pieces.energies.max(initial=0.0) for pieces in patterns) / _PEAK_ENERGY or 1.0
    by_spread: dict[float, np.ndarray] = {}
    for lane, pieces in zip(lanes, patterns, strict=True):
        for kind in _classes(lane):
            histogram = by_spread.setdefault(float(kind.spread), np.zeros(_poisson.BINS))
            _poisson.deposit_all(histogram, pieces.energies * kind.energy / unit, pieces.lengths * kind.density)
    histograms = np.array(list(by_spread.values()))[None]
    found = _poisson.quantiles(histograms, 1 - percent.ravel() / 100, list(by_spread))
    return _with_background(unit * found.reshape(percent.shape), background)


def _listed(lanes: Lane | Sequence[Lane]) -> list[Lane]:
    listed = [lanes] if isinstance(lanes, Lane) else list(lanes)
    if not listed:
        raise InputError(Message("arguments.no_lanes"))
    return listed


def _classes(lane: Lane) -> list[_VehicleClass]:
    light, heavy = mean_over_median([lane.light_spread, lane.heavy_spread]) * [1, 10 ** (lane.heavy_excess / 10)]
    return [
        _VehicleClass((1 - lane.heavy_share) / lane.spacing, light, lane.light_spread),
        _VehicleClass(lane.heavy_share / lane.spacing, heavy, lane.heavy_spread),
    ]


def _pieces(lane: Lane, gap: float) -> _Pieces:
    """The part of the pattern that lies outside a gap of this length in m about x = 0."""
    x = floats(lane.x)
    levels = floats(lane.levels)

    # A stretch runs from one of the pattern's places to the next.
    heard = np.isfinite(levels[:-1]) & np.isfinite(levels[1:]) & (np.diff(x) > 0)
    levels = np.maximum(levels, levels.max() - _SILENT_BELOW_PEAK)
    start = x[:-1][heard]
    length = np.diff(x)[heard]
    start_level = levels[:-1][heard]
    rise = levels[1:][heard] - start_level

    # Cut each stretch into equal pieces.
    counts = (np.abs(rise) / _FINEST_STEP).astype(int) + 1
    stretch = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
    piece_length = (length / counts)[stretch]
    piece_start = start[stretch] + rank * piece_length
    ends = np.array([piece_start, piece_start + piece_length])

    # Keep what each piece has before the gap, and what it has after it.
    ends = np.concatenate([np.minimum(ends, -gap / 2), np.maximum(ends, gap / 2)], axis=1)
    lengths = ends[1] - ends[0]
    kept = lengths > 0
    stretch = np.tile(stretch, 2)[kept]
    middle = ends[:, kept].mean(axis=0)
    level = start_level[stretch] + rise[stretch] * (middle - start[stretch]) / length[stretch]
    return _Pieces(10 ** (level / 10), lengths[kept])


def _level_outside(lanes: list[Lane], gap: float, background: float | None) -> float:
    """Eq. 5 in dB, with a gap k of this length in m."""
    total = 0.0
    for lane in lanes:
        pieces = _pieces(lane, gap)
        total += np.sum(pieces.energies * pieces.lengths) * sum(kind.density * kind.energy for kind in _classes(lane))
    return float(_with_background(np.array(total), background))


def _with_background(energy: np.ndarray, background: float | None) -> np.ndarray:
    """The level in dB of this energy and of a background level together."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy + (0.0 if background is None else 10 ** (background / 10)))
