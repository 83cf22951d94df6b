"""The tonal sources' levels at a tile's points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gismap._maps.lowfreq.ground import Relief
from gismap._maps.lowfreq.outlines import from_place
from gismap._maps.lowfreq.propagate import NEAREST, TRACE, Place, transfer
from gismap._maps.lowfreq.screens import Outlines
from gismap._maps.lowfreq.wave import Wave
from gismap._maps.model import Flag, Levels
from gismap._scene.points import Points
from gismap.models import infrasound
from gismap.models._coefficients import Coefficients

_QUIETEST = 1e-30  # where two waves cancel exactly


@dataclass(frozen=True)
class Wind:
    bearing: float
    speed: float
    straight_upwind: float
    constants: dict[str, Any]

    def correction(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        own = Coefficients("infrasound", {"wind": self.constants})
        return infrasound.upwind_correction(
            east, north, self.bearing, self.speed, self.straight_upwind, coefficients=own
        )


@dataclass(frozen=True)
class Tone:
    """One source with all that lies between it and a tile."""

    place: Place
    power: float
    band: int  # among the bands of the map
    g_weighting: float
    wave: Wave
    relief: Relief
    outlines: Outlines
    coherent: bool
    wind: Wind | None
    max_distance: float

    def levels(self, points: Points, trace: np.ndarray | None = None) -> np.ndarray:
        """Minus infinity beyond reach."""
        east, north = points.x - self.place.x, points.y - self.place.y
        reached = np.hypot(east, north) <= self.max_distance
        facade = np.full((len(east), 2), np.nan) if points.facade is None else points.facade
        places = np.column_stack([points.x, points.y, points.ground, points.height, facade])[reached]
        sums, outlines = np.empty((len(places), 2)), self.outlines
        transfer(
            self.wave,
            self.relief,
            outlines,
            self.place,
            from_place(outlines, self.place.x, self.place.y),
            places,
            np.empty(len(outlines.rings), np.int64),
            np.empty((len(outlines.corners), 3)),
            sums,
            np.empty((0, len(TRACE))) if trace is None else trace,
        )
        levels = np.full(len(east), -np.inf)
        gain = 10 * np.log10(np.maximum(sums[:, 0 if self.coherent else 1], _QUIETEST))
        levels[reached] = infrasound.direct_level(self.power, 1.0) + gain
        return levels + self.wind.correction(east, north) if self.wind else levels


@dataclass(frozen=True)
class LowfreqJob:
    tones: tuple[Tone, ...]
    bands: int
    validated_distance: float

    def compute(self, points: Points) -> Levels:
        count = len(points.x)
        bands, weighted = np.zeros((count, self.bands)), np.zeros(count)
        too_far, too_near = np.zeros(count), np.zeros(count, bool)
        for tone in self.tones:
            energy = 10 ** (tone.levels(points) / 10)
            bands[:, tone.band] += energy
            weighted += energy * 10 ** (tone.g_weighting / 10)
            distance = np.hypot(points.x - tone.place.x, points.y - tone.place.y)
            rise = points.ground + points.height - tone.place.ground - tone.place.height
            too_far += energy * (distance > self.validated_distance)
            too_near |= np.hypot(distance, rise) < NEAREST
        total = bands.sum(axis=1)
        flags = Flag.NO_SOURCE_IN_RANGE * (bands == 0).any(axis=1)
        flags |= Flag.OUTSIDE_METHOD_RANGE * (too_near | (too_far > total / 2))
        maps = {"lowfreq_spl": total, "lowfreq_g": weighted, "lowfreq_bands": bands}
        levels = {name: 10 * np.log10(np.where(energy > 0, energy, np.nan)) for name, energy in maps.items()}
        return Levels(levels, flags.astype(np.uint8))
