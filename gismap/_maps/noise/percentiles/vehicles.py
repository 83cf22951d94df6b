"""From a receiver's samples to the tables from which percentiles come: how many vehicles are heard how loudly.

No further path is traced. Each stretch is cut into pieces over which the level of one vehicle changes little. A piece
adds its expected number of vehicles, density * length, at the energy that one of them gives from there.
`distribution.py` turns the tables into levels.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.methods.transmit import REFLECTED
from gismap._maps.noise.percentiles.distribution import deposit_gap, deposit_stretch
from gismap._maps.noise.sampling.lane_view import spreading_at
from gismap._maps.noise.sampling.stretch_error import end_samples
from gismap._maps.noise.tally import Powers, long_term
from gismap._maps.noise.workspace import LaneWorkspace
from gismap._paths.bands import Bands, load, of, store, total
from gismap._paths.records import Record

_PIECE = 0.055  # the most that the distance may change along a piece, as a share of it: half a decibel
_DOMINANT = 4.0  # our choice: a reflection this much louder than the direct sound, 6 dB, is an event of its own


class PercentileTables(NamedTuple):
    """One receiver's, by period. The one that is not wanted has no periods."""

    histograms: np.ndarray
    gaps: np.ndarray


@inner
def count_vehicles(
    samples: np.ndarray,
    lane_work: LaneWorkspace,
    stretch_count: int,
    emitters: np.ndarray,
    powers: Powers,
    tables: PercentileTables,
) -> None:
    """Fill in the tables. A vehicle and its reflection are one event, so a reflection joins the stretches it is from.

    But a loud reflection from a few metres of a screened lane must not be spread over a whole stretch: it is counted
    by itself.
    """
    stretches = lane_work.stretches[:stretch_count]
    for stretch in stretches:
        store(stretch.reflected_homogeneous, of(0.0))
        store(stretch.reflected_favourable, of(0.0))
    for sample in samples:
        if sample.kind != REFLECTED:
            continue
        # The stretches that hold the start and the middle of the part of the lane that the sample stands for.
        first = lane_work.first_stretch[sample.emitter]
        while stretches[first].following >= 0 and stretches[first].along1 < sample.along - sample.length / 2:
            first = stretches[first].following
        middle = first
        while stretches[middle].following >= 0 and stretches[middle].along1 < sample.along:
            middle = stretches[middle].following
        stretch = stretches[middle]
        per_square = sample.spreading / sample.length  # 1 / r²
        transmission = total(
            load(emitters[sample.emitter].shape) * long_term(sample.homogeneous, sample.favourable, 0.5)
        )
        if transmission * per_square * (stretch.along1 - stretch.along0) > _DOMINANT * stretch.transfer:
            homogeneous, favourable = load(sample.homogeneous) * per_square, load(sample.favourable) * per_square
            distance = math.hypot(sample.x, sample.y)
            _deposit_piece(homogeneous, favourable, sample.emitter, sample.length, distance, distance, powers, tables)
        else:
            _join_stretches(sample, stretches, first)
    for stretch in stretches:
        if stretch.spreading1 > stretch.spreading0:
            _deposit_in_pieces(stretch, samples, lane_work.vertices, emitters[stretch.emitter].offset, powers, tables)


@inner
def _join_stretches(sample: Record, stretches: np.ndarray, first: int) -> None:
    """Share a reflection among the stretches from `first` on, by how much of its part of the lane lies in each."""
    start, end = sample.along - sample.length / 2, sample.along + sample.length / 2
    covered = 1e-12
    for sharing in (False, True):  # the first round only sums the overlaps
        number = first
        while number >= 0 and stretches[number].along0 < end:
            stretch = stretches[number]
            overlap = max(min(stretch.along1, end) - max(stretch.along0, start), 0.0)
            number = stretch.following
            if sharing:
                spreading = sample.spreading * overlap / covered
                homogeneous, favourable = stretch.reflected_homogeneous, stretch.reflected_favourable
                store(homogeneous, load(homogeneous) + load(sample.homogeneous) * spreading)
                store(favourable, load(favourable) + load(sample.favourable) * spreading)
            else:
                covered += overlap


@inner
def _deposit_in_pieces(
    stretch: Record, samples: np.ndarray, vertices: np.ndarray, offset: float, powers: Powers, tables: PercentileTables
) -> None:
    """One stretch. Its transmission runs evenly from one end's sample to the other's, plus that of its reflections."""
    first, second = end_samples(stretch)
    per_spreading = 1 / (stretch.spreading1 - stretch.spreading0)
    position = stretch.position0
    homogeneous0 = load(samples[first].homogeneous) + load(stretch.reflected_homogeneous) * per_spreading
    favourable0 = load(samples[first].favourable) + load(stretch.reflected_favourable) * per_spreading
    homogeneous_change = load(samples[second].homogeneous) - load(samples[first].homogeneous)
    favourable_change = load(samples[second].favourable) - load(samples[first].favourable)
    for_gaps = len(tables.gaps) > 0
    while position < stretch.position1:
        at = int(position)
        a, b = vertices[at], vertices[at + 1]
        fraction0 = position - at
        step = _PIECE * min(a.distance, b.distance) / max(abs(b.distance - a.distance), 1e-9)
        position = min(position + step, at + 1.0, stretch.position1)
        fraction1 = position - at
        length = (fraction1 - fraction0) * (b.along - a.along)
        if length > 1e-9:
            middle = a.along + (fraction0 + fraction1) / 2 * (b.along - a.along)
            part = min(max((middle - stretch.along0) / (stretch.along1 - stretch.along0), 0.0), 1.0)
            per_square = (spreading_at(a, b, fraction1) - spreading_at(a, b, fraction0)) / length  # the mean of 1 / r²
            distance0 = _distance(a, b, fraction0, offset, for_gaps)
            distance1 = _distance(a, b, fraction1, offset, for_gaps)
            homogeneous = (homogeneous0 + homogeneous_change * part) * per_square
            favourable = (favourable0 + favourable_change * part) * per_square
            near, far = min(distance0, distance1), max(distance0, distance1)
            _deposit_piece(homogeneous, favourable, stretch.emitter, length, near, far, powers, tables)


@inner
def _deposit_piece(
    homogeneous: Bands,
    favourable: Bands,
    emitter: int,
    length: float,
    near: float,
    far: float,
    powers: Powers,
    tables: PercentileTables,
) -> None:
    """For each period and class of vehicle. `homogeneous` and `favourable` are the piece's transmission / r²."""
    for period, share in enumerate(powers.favourable):
        factor = homogeneous * (1 - share) + favourable * share
        for vehicle_class in range(powers.density.shape[2]):
            vehicles = powers.density[emitter, period, vehicle_class] * length
            power = load(powers.vehicle[emitter, period, vehicle_class])
            if vehicles > 0 and len(tables.gaps):
                deposit_gap(tables.gaps[period], total(factor * power), vehicles, total(power), near, far)
            elif vehicles > 0:
                deposit_stretch(tables.histograms[period], total(factor * power), vehicles, near, far)


@inner
def _distance(a: Record, b: Record, fraction: float, offset: float, to_centre_line: bool) -> float:
    """To a point between two vertices; or in plan to the road's centre line beside it, `offset` to the lane's right."""
    if not to_centre_line:
        return a.distance + fraction * (b.distance - a.distance)
    dx, dy = b.x - a.x, b.y - a.y
    shift = offset / math.sqrt(dx * dx + dy * dy)
    return math.sqrt((a.x + fraction * dx + shift * dy) ** 2 + (a.y + fraction * dy - shift * dx) ** 2)
