"""From a receiver's samples to its energies, and to the tables from which percentiles come."""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.direct import ends
from gismap._maps.noise.distribution import deposit_gap, deposit_stretch
from gismap._maps.noise.lane_view import weight_at
from gismap._maps.noise.transmit import REFLECTED
from gismap._maps.noise.workspace import LaneWorkspace
from gismap._paths.bands import COUNT, Bands, load, of, store, total
from gismap._paths.records import Record

# Beside the bands: two parts of their sum that are in doubt, and one over the plan distance to the nearest source.
OFF_TABLE, OUTSIDE_RANGE, NEARNESS, ENERGIES = range(COUNT, COUNT + 4)


class Powers(NamedTuple):
    """By emitter and period, A-weighted. A lane's power is per metre."""

    favourable: np.ndarray  # by period only: the share of the time
    bands: np.ndarray
    strength: np.ndarray  # the sum of the bands
    vehicle: np.ndarray  # by class and band: one vehicle
    density: np.ndarray  # by class: vehicles per metre


@inner
def mixed(calm: np.ndarray, favourable: np.ndarray, share: float) -> Bands:
    return load(calm) * (1 - share) + load(favourable) * share


@inner
def add_energies(samples: np.ndarray, emitters: np.ndarray, powers: Powers, energies: np.ndarray) -> None:
    """Fill `energies` (periods, ENERGIES)."""
    nearest = math.inf
    for sample in samples:
        nearest = min(nearest, sample.x**2 + sample.y**2)
    for period in range(len(energies)):
        energies[period, NEARNESS] = 1 / math.sqrt(nearest + 1e-6)
        summed, off_table, outside_range = of(0.0), 0.0, 0.0
        for sample in samples:
            energy = mixed(sample.calm, sample.favourable, powers.favourable[period]) * sample.weight
            energy = energy * load(powers.bands[sample.emitter, period])
            summed = summed + energy
            if sample.off_table:
                off_table += total(energy)
            if emitters[sample.emitter].outside_range:
                outside_range += total(energy)
        store(energies[period], summed)
        energies[period, OFF_TABLE], energies[period, OUTSIDE_RANGE] = off_table, outside_range


@inner
def gather_echoes(samples: np.ndarray, room: LaneWorkspace, count: int) -> None:
    """Give each reflection to the stretches that it comes from, since a vehicle and its echo are one event."""
    stretches = room.stretches
    for stretch in stretches[:count]:
        store(stretch.echo_calm, of(0.0))
        store(stretch.echo_favourable, of(0.0))
    for sample in samples:
        if sample.kind != REFLECTED:
            continue
        start, end, covered = sample.along - sample.length / 2, sample.along + sample.length / 2, 0.0
        first = room.first_stretch[sample.emitter]
        while first >= 0 and stretches[first].along1 < start:
            first = stretches[first].following
        for sharing in (False, True):
            number = first
            while number >= 0 and stretches[number].along0 < end:
                stretch = stretches[number]
                overlap, number = min(stretch.along1, end) - max(stretch.along0, start), stretch.following
                if sharing:
                    weight = sample.weight * overlap / covered
                    store(stretch.echo_calm, load(stretch.echo_calm) + load(sample.calm) * weight)
                    store(stretch.echo_favourable, load(stretch.echo_favourable) + load(sample.favourable) * weight)
                else:
                    covered += overlap + 1e-12


@inner
def add_vehicles(
    samples: np.ndarray,
    room: LaneWorkspace,
    stretch: Record,
    offset: float,
    powers: Powers,
    histograms: np.ndarray,
    gaps: np.ndarray,
) -> None:
    """Enter a stretch's vehicles into each period's histogram or gap table, whichever has room for them."""
    weight, emitter = stretch.weight1 - stretch.weight0, stretch.emitter
    if weight <= 0:
        return
    middle = (stretch.place0 + stretch.place1) / 2
    for half, end in enumerate(ends(stretch)):
        sample = samples[end]
        place, last = (middle, stretch.place1) if half else (stretch.place0, middle)
        while place < last:
            at = int(place)
            a, b, share0, share1 = room.vertices[at], room.vertices[at + 1], place - at, min(last - at, 1.0)
            length, place = (share1 - share0) * (b.along - a.along), at + 1.0
            if length < 1e-9:
                continue
            spreading = (weight_at(a, b, share1) - weight_at(a, b, share0)) / length
            near, far = _distance(a, b, share0, offset, len(gaps)), _distance(a, b, share1, offset, len(gaps))
            near, far = min(near, far), max(near, far)
            for period in range(len(powers.favourable)):
                share = powers.favourable[period]
                factor = mixed(stretch.echo_calm, stretch.echo_favourable, share) * (1 / weight)
                factor = factor + mixed(sample.calm, sample.favourable, share)
                for kind in range(powers.density.shape[2]):
                    vehicles = powers.density[emitter, period, kind] * length
                    if vehicles > 0:
                        power = load(powers.vehicle[emitter, period, kind])
                        energy = total(factor * power) * spreading
                        if len(gaps):
                            deposit_gap(gaps[period], energy, vehicles, total(power), near, far)
                        else:
                            deposit_stretch(histograms[period], energy, vehicles, near, far)


@inner
def _distance(a: Record, b: Record, share: float, offset: float, to_centre_line: int) -> float:
    if not to_centre_line:
        return a.distance + share * (b.distance - a.distance)
    dx, dy = b.x - a.x, b.y - a.y
    shift = offset / math.sqrt(dx * dx + dy * dy)
    return math.sqrt((a.x + share * dx + shift * dy) ** 2 + (a.y + share * dy - shift * dx) ** 2)
