"""Leading each level into the next, so that no profile jumps.

Everything here is a **rise**: the level above the ground line. A station that may give way keeps the rise it wants,
as far as a ramp allows from each station that holds:

    max(held - grade × distance) <= rise <= min(held + grade × distance)

with distances through the network. Where those two bounds cross, there is no room for such a ramp, and a steeper one
runs straight between the two stations that set them.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gismap._scene.alignment.stated import Basis
from gismap._scene.alignment.stations import Stations
from gismap._scene.dimensions import RAMP_GRADE
from gismap._scene.lines import first_of_each, runs_of

# Ours.
_TO_JUNCTION = 0.07  # a ramp steepens up to this to be down by the next junction, before it lifts the streets there
_TO_HEIGHT = 0.15  # a short embankment steepens up to this to reach its height
_LEVEL = 1e-4  # m: rises that differ by less are equal
_NO_LENGTH = 1e-9  # m, of a link: a sparse graph would take 0 for no edge


class Links(NamedTuple):
    """Stations that have one level. The `leader` sets it, unless both are `equal`."""

    leader: np.ndarray
    follower: np.ndarray
    equal: np.ndarray


class Bounds(NamedTuple):
    """On the rise of the stations whose level rests on nothing. Infinite where there is none."""

    floor: np.ndarray
    ceiling: np.ndarray


class _Edges(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    length: np.ndarray


class Ramps:
    def __init__(self, stations: Stations, basis: np.ndarray, wanted: np.ndarray, links: Links) -> None:
        self._stations = stations
        self._basis = basis
        self._wanted = wanted
        self._links = links
        steps = np.flatnonzero(np.diff(stations.route) == 0)
        rings = stations.joints[np.diff(stations.joints, axis=1)[:, 0] != 1]
        one, other = np.r_[steps, rings[:, 0]], np.r_[steps + 1, rings[:, 1]]
        length = np.r_[np.diff(stations.along)[steps], np.zeros(len(rings))]
        self._along_routes = _Edges(np.r_[one, other], np.r_[other, one], np.r_[length, length] + _NO_LENGTH)

    def solve(self, bounds: Bounds) -> np.ndarray:
        """Each station's rise. An earthwork ramps down to a road at grade, which ramps up to a deck or a junction."""
        basis = self._basis
        rise = self._settle_stated(self._wanted, Basis.VIADUCT, basis < Basis.VIADUCT)
        rise = self._settle_unstated(rise, basis < Basis.EARTHWORK, bounds)
        if (basis == Basis.EARTHWORK).any():
            rise = self._settle_stated(rise, Basis.EARTHWORK, self._stations.structure != "tunnel")
            rise = self._settle_unstated(rise, basis < Basis.NOTHING, bounds)
        return rise.round(6)

    def _settle_stated(self, rise: np.ndarray, basis: Basis, holds: np.ndarray) -> np.ndarray:
        """For the viaducts or the earthworks. Two heights meet halfway, and a branch comes to its host."""
        own = self._basis == basis
        if not own.any():
            return rise
        leader, follower, equal = self._links
        rise, free = rise.copy(), own.copy()
        one, other = np.vstack([self._stations.joints, np.column_stack([leader, follower])[equal]]).T
        differ = own[one] & own[other] & (np.abs(rise[one] - rise[other]) > _LEVEL)
        one, other = one[differ], other[differ]
        rise[one] = rise[other] = np.where(rise[one] * rise[other] < 0, 0, (rise[one] + rise[other]) / 2)
        free[one] = free[other] = False
        holds = holds | own

        firm = self._basis <= Basis.Z
        pinned = np.r_[follower[own[follower] & ~equal], leader[own[leader] & firm[follower]]]
        setter = np.r_[leader[own[follower] & ~equal], follower[own[leader] & firm[follower]]]
        alone = self._settled(rise, free, self._edges(free, holds), RAMP_GRADE)
        rise[pinned] = alone[setter]
        free[pinned] = False

        edges = self._edges(free, holds)
        settled = self._settled(rise, free, edges, RAMP_GRADE)
        shortfall = np.abs(settled - self._wanted)
        stretch = self._stations.stretch
        runs = runs_of(own, np.cumsum(np.r_[0, np.diff(self._stations.route) != 0] + _changes(self._wanted, stretch)))
        crests = [run.start + int(shortfall[run].argmin()) for run in runs if shortfall[run].min() > _LEVEL]
        if crests := [crest for crest in crests if free[crest]]:
            rise[crests] = self._settled(rise, free, edges, _TO_HEIGHT)[crests]
            free[crests] = False
            settled = self._settled(rise, free, self._edges(free, holds), RAMP_GRADE)
        return settled

    def _settle_unstated(self, rise: np.ndarray, holds: np.ndarray, bounds: Bounds) -> np.ndarray:
        free = self._basis == Basis.NOTHING
        rise = np.where(free, self._wanted, rise)
        edges = self._edges(free, holds, through_links=True)
        steep = self._settled(rise, free, edges, _TO_JUNCTION, bounds)
        leader, follower, equal = self._links
        junctions = np.r_[leader, follower[equal]]
        junctions = junctions[free[junctions] & (self._stations.structure[junctions] == "ground")]
        rise[junctions] = steep[junctions]
        free[junctions] = False
        holds = holds.copy()
        holds[junctions] = True
        return self._settled(rise, free, self._edges(free, holds, through_links=True), RAMP_GRADE, bounds)

    def _edges(self, free: np.ndarray, holds: np.ndarray, through_links: bool = False) -> _Edges:
        """Those by which a ramp may enter or cross the `free` stations."""
        source, target, length = self._along_routes
        usable = free[target] & (free | holds)[source]
        edges = [(source[usable], target[usable], length[usable])]
        if through_links:
            leader, follower, equal = self._links
            pulls_back = (self._basis[follower] <= Basis.Z) | (self._basis[follower] == Basis.NOTHING) | equal
            for source, target, usable in (
                (leader, follower, free[follower]),
                (follower, leader, free[leader] & pulls_back),
            ):
                edges.append((source[usable], target[usable], np.full(usable.sum(), _NO_LENGTH)))
        return _Edges(*(np.concatenate(column) for column in zip(*edges, strict=True)))

    def _settled(
        self, rise: np.ndarray, free: np.ndarray, edges: _Edges, grade: float, bounds: Bounds | None = None
    ) -> np.ndarray:
        held = np.zeros(len(rise), bool)
        held[edges.source] = True
        held &= ~free
        floor = np.where(held, rise, np.where(free, bounds.floor, -np.inf) if bounds else -np.inf)
        ceiling = np.where(held, rise, np.where(free, bounds.ceiling, np.inf) if bounds else np.inf)
        values = np.r_[rise[free], floor[np.isfinite(floor)], ceiling[np.isfinite(ceiling)]]
        if not free.any() or np.ptp(values) < _LEVEL:
            return rise
        reach = np.ptp(values) / grade
        low, to_low = _highest_ramp(edges, floor, grade, reach)
        high, to_high = _highest_ramp(edges, -ceiling, grade, reach)
        high = -high
        settled = np.minimum(np.maximum(rise, low), high)
        tight = low > high
        share = (to_low[tight] + _NO_LENGTH) / (to_low[tight] + to_high[tight] + 2 * _NO_LENGTH)
        settled[tight] = low[tight] + share * (high[tight] - low[tight])
        return np.where(free, settled, rise)


def _changes(wanted: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Where a stretch with another height begins."""
    return np.r_[False, (np.diff(stretch) != 0) & (np.abs(np.diff(wanted)) > _LEVEL)]


def _highest_ramp(edges: _Edges, tops: np.ndarray, grade: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """At each station, the highest of the ramps that fall from the finite `tops`, and the distance from its top."""
    count = len(tops)
    top = np.flatnonzero(np.isfinite(tops))
    if not len(top):
        return tops, np.zeros(count)
    # Each top is reached from a node of its own, over the distance in which a ramp would fall to it from the highest.
    head_start = (tops[top].max() - tops[top]) / grade + _NO_LENGTH
    starts = count + np.arange(len(top))
    source, target, length = np.r_[edges.source, starts], np.r_[edges.target, top], np.r_[edges.length, head_start]
    once = first_of_each(source * count + target, length)
    graph = csr_array((length[once], (source[once], target[once])), (count + len(top),) * 2)
    distance, _, start = dijkstra(graph, indices=starts, return_predecessors=True, limit=reach + 1, min_only=True)
    distance = distance[:count]
    return tops[top].max() - grade * distance, distance - head_start[np.maximum(start[:count] - count, 0)]
