"""The tonal sources' levels at a tile's points."""

from dataclasses import dataclass

import numpy as np

from gismap._maps.lowfreq.ground import Relief
from gismap._maps.lowfreq.outlines import distances_less_slack
from gismap._maps.lowfreq.propagate import FACE, NEAREST, RECEIVER, SUMS, TRACE, Buffers, sum_paths
from gismap._maps.lowfreq.rings import Outlines
from gismap._maps.lowfreq.screens import EDGE
from gismap._maps.lowfreq.wave import Place, Wave
from gismap._maps.model import Flag, Levels
from gismap._scene.points import Points
from gismap.models import infrasound
from gismap.models._coefficients import Coefficients

LAYER = "lowfreq_sources"
QUIETEST = 1e-30  # a ratio of energies that stands for 0, where two waves cancel exactly
_MOST_DOUBT = 1 - 10 ** (-3 / 20)  # the share of a pressure that can put its level 3 dB off


@dataclass(frozen=True)
class Wind:
    bearing: float  # degrees from north, from where it blows
    speed: float  # m/s
    straight_upwind: float  # dB taken off there
    constants: dict[str, float]

    def correction(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """In dB, at these offsets from a source."""
        tables = Coefficients("infrasound", {"wind": self.constants})
        return infrasound.upwind_correction(
            east, north, self.bearing, self.speed, self.straight_upwind, coefficients=tables
        )


@dataclass(frozen=True)
class Tone:
    """One source with all that lies between it and a tile."""

    place: Place
    power: float  # dB
    band: int  # among the bands of the map
    g_weighting: float  # dB
    wave: Wave
    relief: Relief
    outlines: Outlines
    coherent: bool
    wind: Wind | None
    max_distance: float

    def levels(self, points: Points, trace: np.ndarray | None = None) -> np.ndarray:
        """The unweighted level, dB; minus infinity beyond reach. `trace` takes the paths, as `Buffers` describes."""
        return self.levels_and_doubts(points, trace)[0]

    def levels_and_doubts(self, points: Points, trace: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """`levels`, and the squared share of each pressure by which a shadow may put it off; 0 for the energy sum."""
        east, north = points.x - self.place.x, points.y - self.place.y
        reached = np.hypot(east, north) <= self.max_distance
        receivers = _receivers(points).compress(reached)
        buffers = Buffers(
            near=np.empty(len(self.outlines.rings), np.int64),
            edges=np.empty(3 if self.coherent else 0, EDGE),
            faces=np.empty(len(self.outlines.corners), FACE),
            trace=np.empty(0, TRACE) if trace is None else trace,
        )
        from_source = distances_less_slack(self.outlines.rings, self.place.x, self.place.y)
        sums = np.empty(len(receivers), SUMS)
        sum_paths(self.wave, self.relief, self.outlines, self.place, from_source, receivers, buffers, sums)

        energy = np.maximum(sums["coherent" if self.coherent else "energy"], QUIETEST)
        levels = np.full(len(east), -np.inf)
        levels[reached] = infrasound.direct_level(self.power, 1.0) + 10 * np.log10(energy)
        doubts = np.zeros(len(east))
        if self.coherent:
            doubts[reached] = sums["doubt"] / energy
        return levels + self.wind.correction(east, north) if self.wind else levels, doubts


def _receivers(points: Points) -> np.ndarray:
    receivers = np.empty(len(points.x), RECEIVER)
    receivers["x"], receivers["y"] = points.x, points.y
    receivers["ground"] = points.ground
    receivers["height"] = points.height
    receivers["facade_x"], receivers["facade_y"] = (np.nan, np.nan) if points.facade is None else points.facade.T
    return receivers


@dataclass(frozen=True)
class LowfreqJob:
    tones: tuple[Tone, ...]
    band_count: int
    validated_distance: float  # m: a level that comes mostly from farther away is flagged

    def compute(self, points: Points) -> Levels:
        count = len(points.x)
        by_band = np.zeros((count, self.band_count))
        doubt_by_band = np.zeros_like(by_band)
        g_weighted = np.zeros(count)
        from_too_far = np.zeros(count)
        too_near = np.zeros(count, bool)
        for tone in self.tones:
            level, doubt = tone.levels_and_doubts(points)
            energy = 10 ** (level / 10)
            doubt_by_band[:, tone.band] += energy * doubt
            by_band[:, tone.band] += energy
            g_weighted += energy * 10 ** (tone.g_weighting / 10)
            distance = np.hypot(points.x - tone.place.x, points.y - tone.place.y)
            rise = points.ground + points.height - tone.place.ground - tone.place.height
            from_too_far += energy * (distance > self.validated_distance)
            too_near |= np.hypot(distance, rise) < NEAREST
        total = by_band.sum(axis=1)
        flags = Flag.NO_SOURCE_IN_RANGE * (by_band == 0).any(axis=1)
        in_doubt = (doubt_by_band > _MOST_DOUBT**2 * by_band).any(axis=1)
        flags |= Flag.OUTSIDE_METHOD_RANGE * (too_near | in_doubt | (from_too_far > total / 2))
        energies = {"lowfreq_spl": total, "lowfreq_g": g_weighted, "lowfreq_bands": by_band}
        levels = {name: 10 * np.log10(np.where(energy > 0, energy, np.nan)) for name, energy in energies.items()}
        return Levels(levels, flags.astype(np.uint8))
