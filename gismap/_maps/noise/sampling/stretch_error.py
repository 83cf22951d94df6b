"""What a stretch of lane brings, and an estimate of how far that may be wrong.

Only the transmissions T0 and T1 of the samples at its ends are known. With its spreading S = ∫ ds / r²,

    transfer = S (T0 + T1) / 2
    error    = S (unseen + |T0 - T1|) sqrt(min(slenderness / 0.1, 1))
    unseen   = max(0.3 max(T0, T1), `_through_a_gap`)

Here a transmission is one number: the mean over the lane's spectrum, and over both kinds of weather. `unseen` is a
guess at what lies between the samples, such as a gap between two houses. The slenderness is the stretch's length over
its distance: above 0.6 the error counts as infinite, and below 0.001 as nil, which ends the splitting.

The estimate is a heuristic and no bound. Its constants were tuned on Lorient, the sample town and the generated city,
for the fewest samples that keep the errors in docs/methods/performance.md.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.hull import path_difference
from gismap._paths.records import Record

FREE_TRANSMISSION = 0.16  # of a free path over hard ground: the -8 dB of a half space

_CURVATURE = 0.3  # of the greater transmission: even between equal samples it may bulge by this much
_FEW_BUILDINGS = 3  # behind more than this a gap through them all grows unlikely
_LOSS_PER_METRE = 200.0  # a rough law for a screen: it lets through 1 / (1 + this * path difference)
# Slenderness: a stretch's length over its distance.
_ALWAYS_SPLIT = 0.6  # above this, two samples are too few whatever they show
_SLENDER = 0.1  # below this, less and less can hide between the samples
_NEVER_SPLIT = 0.001  # below this, the splitting ends even at a sharp shadow
# For percentiles, how far a run may recede beyond its last sample, as a share of the distance. The far ends set L95.
_LONGEST_END = 0.12


@inner
def end_samples(stretch: Record) -> tuple[int, int]:
    """The two samples that stand for a stretch. At the end of a run one serves twice."""
    a, b = stretch.sample0, stretch.sample1
    return (b if a < 0 else a), (a if b < 0 else b)


@inner
def assess(stretch: Record, samples: np.ndarray, profile: np.ndarray, receiver_z: float, percentiles: bool) -> None:
    """Set the `transfer` and the `error` of a stretch that has at least one sample.

    With `percentiles`, the end of a run is also split while it recedes far beyond its last sample.
    """
    first, second = end_samples(stretch)
    a, b = samples[first], samples[second]
    one_sample = first == second
    spreading = stretch.spreading1 - stretch.spreading0
    slenderness = (stretch.along1 - stretch.along0) / min(stretch.distance0, stretch.distance1)
    stretch.transfer = spreading * (a.transmission + b.transmission) / 2
    stretch.error = 0.0
    receding = abs(stretch.distance1 - stretch.distance0) / min(stretch.distance0, stretch.distance1)
    if slenderness > _ALWAYS_SPLIT or (percentiles and one_sample and receding > _LONGEST_END):
        stretch.error = math.inf
    elif slenderness > _NEVER_SPLIT:
        bulge = _CURVATURE * max(a.transmission, b.transmission)
        unseen = max(bulge, _through_a_gap(profile, a, b, one_sample, receiver_z))
        change = abs(a.transmission - b.transmission)
        stretch.error = spreading * (unseen + change) * math.sqrt(min(slenderness / _SLENDER, 1.0))


@inner
def _through_a_gap(profile: np.ndarray, a: Record, b: Record, one_sample: bool, receiver_z: float) -> float:
    """A rough transmission for the best spot that may hide between two samples, times the chance of there being one.

    A building, terrace or wall that is in the way of both is in the way of all that lies between them, so no spot can
    be louder than that obstacle alone allows.
    """
    if not (a.last_obstacle or b.last_obstacle):
        # Any shadow is the terrain's or a deck's. Guess half way, in decibels, to a free path.
        return math.sqrt(max(a.transmission, b.transmission) * FREE_TRANSMISSION)
    buildings = 1.0
    if a.last_obstacle and b.last_obstacle:
        buildings = (profile[a.last_obstacle].buildings + profile[b.last_obstacle].buildings) / 2
    open_gap = FREE_TRANSMISSION / 2 / max(buildings / _FEW_BUILDINGS, 1.0) ** 2
    least = open_gap
    # Go back through the obstacles on a's path, and look for each on b's. Below the bulge the answer does not matter.
    on_a = 0 if one_sample else a.last_obstacle
    while on_a and least > _CURVATURE * a.transmission:
        obstacle = profile[on_a]
        on_b = b.last_obstacle
        while on_b and obstacle.group != profile[on_b].group:
            on_b = profile[on_b - 1].last_obstacle
        if on_b:
            delta = path_difference(0.0, receiver_z, obstacle.u, obstacle.top, math.sqrt(a.x**2 + a.y**2), a.z, 0.0)
            least = min(least, open_gap / (1 + _LOSS_PER_METRE * max(delta, 0.0)))
        on_a = profile[on_a - 1].last_obstacle
    return least
