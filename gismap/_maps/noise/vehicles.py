"""From a receiver's samples to the tables from which percentiles come: how many vehicles are heard how loudly."""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.direct import ends
from gismap._maps.noise.distribution import deposit_gap, deposit_stretch
from gismap._maps.noise.lane_view import weight_at
from gismap._maps.noise.tally import Powers, mixed
from gismap._maps.noise.transmit import REFLECTED
from gismap._maps.noise.workspace import LaneWorkspace
from gismap._paths.bands import Bands, load, of, store, total
from gismap._paths.records import Record

Tables = tuple[np.ndarray, np.ndarray]  # by period: histograms and gap tables; one of the two has no periods
_PIECE = 0.055  # the most that the distance may change along a piece: half a decibel
_DROWNS = 4.0  # an echo this much louder than the direct sound is an event of its own


@inner
def count_vehicles(
    samples: np.ndarray, room: LaneWorkspace, count: int, emitters: np.ndarray, powers: Powers, tables: Tables
) -> None:
    """A vehicle and its echo are one event, so a reflection joins the stretches that it comes from.

    But a loud echo from a few metres of a screened lane must not be spread over a whole stretch.
    """
    stretches = room.stretches[:count]
    for stretch in stretches:
        store(stretch.echo_calm, of(0.0))
        store(stretch.echo_favourable, of(0.0))
    for sample in samples:
        if sample.kind != REFLECTED:
            continue
        first = room.first_stretch[sample.emitter]
        while stretches[first].following >= 0 and stretches[first].along1 < sample.along - sample.length / 2:
            first = stretches[first].following
        own = first
        while stretches[own].following >= 0 and stretches[own].along1 < sample.along:
            own = stretches[own].following
        stretch, spreading = stretches[own], sample.weight / sample.length
        loudness = total(load(emitters[sample.emitter].shape) * mixed(sample.calm, sample.favourable, 0.5))
        if loudness * spreading * (stretch.along1 - stretch.along0) > _DROWNS * stretch.heard:
            factors, away = (
                (load(sample.calm) * spreading, load(sample.favourable) * spreading),
                math.hypot(sample.x, sample.y),
            )
            _deposit(factors, sample.emitter, sample.length, away, away, powers, tables)
        else:
            _join(sample, stretches, first)
    for stretch in stretches:
        if stretch.weight1 > stretch.weight0:
            _deposit_stretch(stretch, samples, room.vertices, emitters[stretch.emitter].offset, powers, tables)


@inner
def _join(sample: Record, stretches: np.ndarray, first: int) -> None:
    start, end, covered = sample.along - sample.length / 2, sample.along + sample.length / 2, 1e-12
    for sharing in (False, True):
        number = first
        while number >= 0 and stretches[number].along0 < end:
            stretch = stretches[number]
            overlap, number = max(min(stretch.along1, end) - max(stretch.along0, start), 0.0), stretch.following
            if sharing:
                weight = sample.weight * overlap / covered
                store(stretch.echo_calm, load(stretch.echo_calm) + load(sample.calm) * weight)
                store(stretch.echo_favourable, load(stretch.echo_favourable) + load(sample.favourable) * weight)
            else:
                covered += overlap


@inner
def _deposit_stretch(
    stretch: Record, samples: np.ndarray, vertices: np.ndarray, offset: float, powers: Powers, tables: Tables
) -> None:
    """In short pieces, with what gets through running evenly from one end's sample to the other's."""
    first, second = ends(stretch)
    per_weight, place = 1 / (stretch.weight1 - stretch.weight0), stretch.place0
    calm = load(samples[first].calm) + load(stretch.echo_calm) * per_weight
    favourable = load(samples[first].favourable) + load(stretch.echo_favourable) * per_weight
    calm_change = load(samples[second].calm) - load(samples[first].calm)
    favourable_change = load(samples[second].favourable) - load(samples[first].favourable)
    while place < stretch.place1:
        at = int(place)
        a, b, share0 = vertices[at], vertices[at + 1], place - at
        step = _PIECE * min(a.distance, b.distance) / max(abs(b.distance - a.distance), 1e-9)
        place = min(place + step, at + 1.0, stretch.place1)
        share1 = place - at
        length = (share1 - share0) * (b.along - a.along)
        if length > 1e-9:
            middle = a.along + (share0 + share1) / 2 * (b.along - a.along)
            part = min(max((middle - stretch.along0) / (stretch.along1 - stretch.along0), 0.0), 1.0)
            spreading = (weight_at(a, b, share1) - weight_at(a, b, share0)) / length
            near, far = _distance(a, b, share0, offset, len(tables[1])), _distance(a, b, share1, offset, len(tables[1]))
            factors = (calm + calm_change * part) * spreading, (favourable + favourable_change * part) * spreading
            _deposit(factors, stretch.emitter, length, min(near, far), max(near, far), powers, tables)


@inner
def _deposit(
    factors: tuple[Bands, Bands], emitter: int, length: float, near: float, far: float, powers: Powers, tables: Tables
) -> None:
    histograms, gaps = tables
    for period, share in enumerate(powers.favourable):
        factor = factors[0] * (1 - share) + factors[1] * share
        for kind in range(powers.density.shape[2]):
            vehicles, power = (
                powers.density[emitter, period, kind] * length,
                load(powers.vehicle[emitter, period, kind]),
            )
            if vehicles > 0 and len(gaps):
                deposit_gap(gaps[period], total(factor * power), vehicles, total(power), near, far)
            elif vehicles > 0:
                deposit_stretch(histograms[period], total(factor * power), vehicles, near, far)


@inner
def _distance(a: Record, b: Record, share: float, offset: float, to_centre_line: int) -> float:
    if not to_centre_line:
        return a.distance + share * (b.distance - a.distance)
    dx, dy = b.x - a.x, b.y - a.y
    shift = offset / math.sqrt(dx * dx + dy * dy)
    return math.sqrt((a.x + share * dx + shift * dy) ** 2 + (a.y + share * dy - shift * dx) ** 2)
