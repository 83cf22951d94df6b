"""How far from its sources noise can be loud: a cautious estimate from their power alone.

Nothing screens, and the ground is hard. With W the power of a source, r its distance in plan and A the air's factor:

    energy = gain × Σ W A(r) / (2π r²)

This is our own estimate. It sizes the default grid, and enters no level.
"""

from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

import numpy as np

from gismap._maps.model import Bounds
from gismap._maps.noise.emission.sources import Sources
from gismap._maps.noise.outputs import Outputs
from gismap._maps.noise.rules import AIR_STEP
from gismap._scene.site import Site

IsOver = Callable[[Mapping[str, np.ndarray]], bool]  # of the levels at some places, by map name

_STEP = 50.0  # m, to which a margin is rounded up
_SMALLEST_SQUARE = 25.0  # m: sources are summed in squares,
_MOST_SQUARES = 2000  # which grow until there are no more than this
_STRETCHES = 128  # of a side of the map
_SPARE = 10 ** (1 / 10)  # ours: 1 dB for what the formula leaves out
_REFLECTED = 2.0  # before a wall, which sends it all back
# Far away over hard ground, CNOSSOS-EU's ground term in favourable conditions tends to -9 dB; a half space has -3 dB.
_FAVOURABLE = 4.0


class Ceiling:
    """`pieces` are those of `cut_into_pieces`."""

    def __init__(self, site: Site, sources: Sources, pieces: np.ndarray, rules: np.ndarray, outputs: Outputs) -> None:
        has_reflectors = site.buildings is not None or site.walls is not None
        self._farthest = site.study.noise.max_distance
        self._pieces, self._sources, self._rules, self._outputs = pieces, sources, rules[0], outputs
        self._gain = np.full(len(outputs.periods), _SPARE * (_REFLECTED if has_reflectors else 1))
        if outputs.method == "cnossos":
            self._gain *= 1 + (_FAVOURABLE - 1) * sources.powers.favourable

    def bounds(self, is_over: IsOver) -> Bounds | None:
        """A box outside which no level `is_over`, within the reach of the sources. None if all are silent."""
        if not len(self._pieces):
            return None
        boxes, power = self._squares()
        extent = np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]
        farthest = self._farthest
        sides = []
        for side, outward in enumerate((-1, -1, 1, 1)):
            # Beyond a side of the extent, every source's distance grows with each step outward.
            loud, quiet = 0, int(np.ceil(farthest / _STEP))
            while quiet - loud > 1:
                steps = (loud + quiet) // 2
                line = _stretches(extent, side % 2, extent[side] + outward * steps * _STEP)
                loud, quiet = (steps, quiet) if is_over(self._levels(line, boxes, power)) else (loud, steps)
            sides.append(float(extent[side] + outward * min(quiet * _STEP, farthest)))
        return sides[0], sides[1], sides[2], sides[3]

    def _squares(self) -> tuple[np.ndarray, np.ndarray]:
        """The box round the sources of each square, and their power by period and band."""
        pieces = self._pieces
        places = np.column_stack([pieces["x"], pieces["y"]])
        side = _SMALLEST_SQUARE
        while (square := np.unique(np.floor(places / side) @ [1, 1j], return_inverse=True)[1]).max() >= _MOST_SQUARES:
            side *= 2
        order = np.argsort(square, kind="stable")
        firsts = np.flatnonzero(np.diff(square[order], prepend=-1))
        boxes = np.hstack([np.minimum.reduceat(places[order], firsts), np.maximum.reduceat(places[order], firsts)])
        emitter = pieces["emitter"][order]
        beam = np.maximum(self._sources.emitters["gain"][emitter], 1)  # a portal is taken to face every way
        power = self._sources.powers.bands[emitter] * (beam * pieces["length"][order])[:, None, None]
        return boxes, np.add.reduceat(power, firsts)

    def _levels(self, places: np.ndarray, boxes: np.ndarray, power: np.ndarray) -> dict[str, np.ndarray]:
        """The highest levels within each of `places`, which are boxes too."""
        gaps = np.maximum(np.maximum(boxes[:, :2] - places[:, None, 2:], places[:, None, :2] - boxes[:, 2:]), 0)
        distance = np.hypot(gaps[..., 0], gaps[..., 1])
        spreading = 1 / (2 * np.pi * distance**2)
        if self._outputs.method == "cnossos":
            air = self._rules["air_bands"]
            bands = [(spreading * np.exp(-loss * distance)) @ power[..., band] for band, loss in enumerate(air)]
            energy = np.stack(bands, axis=-1)
        else:
            air = self._rules["air"]
            energy = np.tensordot(spreading * np.interp(distance / AIR_STEP, np.arange(len(air)), air), power, 1)
        levels = self._outputs.energy_levels(energy * self._gain[:, None])
        # Markov's inequality: for N % of the time, the energy cannot be over 100 / N times its mean.
        return levels | {
            f"noise_l{percent}_{period}": levels[f"noise_laeq_{period}"] + 10 * np.log10(100 / percent)
            for period in self._outputs.periods
            for percent in self._outputs.percentiles
        }


@runtime_checkable
class HasCeiling(Protocol):
    ceiling: Ceiling


def _stretches(extent: np.ndarray, axis: int, at: float) -> np.ndarray:
    """A line beside the extent and as long, with x (axis 0) or y equal to `at`, cut into boxes of no width."""
    along = np.linspace(extent[1 - axis], extent[3 - axis], _STRETCHES + 1)
    boxes = np.full((_STRETCHES, 4), at)
    boxes[:, 1 - axis], boxes[:, 3 - axis] = along[:-1], along[1:]
    return boxes
