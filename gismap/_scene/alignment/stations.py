"""Places every few metres along the roads, at which levels and cross-sections are worked out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gismap._scene.lines import distance_to
from gismap._scene.network.divided import Pairs, abreast_of_pairs
from gismap._scene.network.roads import Roads
from gismap._scene.network.routes import TICK, piece_at

STEP = 5.0  # m
_NEAREST = 0.3  # m: a regular station this near a vertex would add only a sliver
# The columns of the pieces that shape the road. Where none of them changes, a cut leaves no trace in the stations.
_SHAPING = (
    "route",
    "structure",
    "height",
    "layer",
    "half_width",
    "has_z",
    "paired",
    "lifted",
    "afloat",
    "level_assumed",
)


@dataclass(frozen=True)
class Stations:
    """In order. A **stretch** is a length of road that is built alike. Where two meet, each has its own station."""

    roads: Roads
    pairs: Pairs
    along: np.ndarray
    piece: np.ndarray
    stretch: np.ndarray

    def __len__(self) -> int:
        return len(self.along)

    def __getitem__(self, name: str) -> np.ndarray:
        """A column of the pieces."""
        return self.roads.pieces[name].to_numpy()[self.piece]

    @cached_property
    def xy(self) -> np.ndarray:
        return self.roads.routes.xy(self.along)

    @cached_property
    def normals(self) -> np.ndarray:
        return self.roads.routes.normals(self.along)

    @cached_property
    def route(self) -> np.ndarray:
        return self["route"]

    @cached_property
    def structure(self) -> np.ndarray:
        return self["structure"].astype(str)

    @cached_property
    def other_half(self) -> tuple[np.ndarray, ...]:
        """Of a divided road: its place, and how far to the left it lies. Elsewhere the station's own place, and 0."""
        return abreast_of_pairs(self.roads, self.pairs, self.along, self["paired"])

    @cached_property
    def joints(self) -> np.ndarray:
        """(n, 2): the two stations of each place where stretches meet, or a ring closes."""
        before = np.flatnonzero(np.diff(self.along) == 0)
        routes = self.roads.routes
        rings = [np.searchsorted(self.along, bound[routes.closed]) for bound in (routes.ends, routes.starts)]
        return np.vstack([np.column_stack([before, before + 1]), np.column_stack(rings)])

    def nearest(self, along: np.ndarray) -> np.ndarray:
        after = np.searchsorted(self.along, along).clip(1, len(self) - 1)
        return after - (along - self.along[after - 1] < self.along[after] - along)

    def next_to(self, run: slice) -> tuple[int | None, int | None]:
        """The stations before and after a run on its route."""
        before, after = run.start - 1, run.stop
        return (
            before if before >= 0 and self.route[before] == self.route[run.start] else None,
            after if after < len(self) and self.route[after] == self.route[run.start] else None,
        )

    def widened(self, mask: np.ndarray, by: float = STEP) -> np.ndarray:
        """The mask, and the stations within that distance of it."""
        return distance_to(mask, self.along) <= by + _NEAREST


def place_stations(roads: Roads, pairs: Pairs, extra: np.ndarray) -> Stations:
    """At the vertices, at the `extra` places, where stretches meet, and regularly between."""
    pieces = roads.pieces
    shaping = pieces[[name for name in _SHAPING if name in pieces]].assign(on_bridge=pieces["deck"] >= 0)
    kind = shaping.groupby(list(shaping), dropna=False).ngroup().to_numpy()
    begins = np.diff(kind, prepend=-1) != 0
    starts, ends = pieces["start"].to_numpy()[begins], pieces["end"].to_numpy()[np.r_[begins[1:], True]]

    fixed = np.unique(np.concatenate([roads.routes.along, extra, starts, ends]))
    regular = roads.routes.stations(STEP)
    after = np.searchsorted(fixed, regular).clip(1, len(fixed) - 1)
    clear = np.minimum(np.abs(regular - fixed[after - 1]), np.abs(fixed[after] - regular)) > _NEAREST
    inner = np.setdiff1d(np.r_[fixed, regular[clear]], ends)
    inner = np.union1d(inner, starts)
    along = np.r_[ends, inner]  # an end sorts before the start that lies at the same place
    piece = piece_at(pieces, np.r_[ends - TICK, inner])
    order = np.argsort(along, kind="stable")
    return Stations(roads, pairs, along[order], piece[order], (np.cumsum(begins) - 1)[piece[order]])
