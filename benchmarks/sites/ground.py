"""The land before any road is built, and a survey of it."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import ArrayLike

from benchmarks.sites.axis import Axis, stations

GRADIENT = 0.05  # of every ramp
ACCURACY = 0.15  # m, of a rough survey
KERB = 0.15  # m
_WIDE = 220.0  # m surveyed to either side of the main road
_BEYOND = 40.0  # m surveyed beyond its ends
_ACROSS = np.array([-_WIDE, -170, -125, -85, -50, -25, 0, 25, 50, 85, 125, 170, _WIDE])


@dataclass(frozen=True)
class Ground:
    kind: str
    axis: Axis
    level: float  # of the main road's middle, but for the relief below
    cross_slope: float = 0.0
    kinks: np.ndarray = field(default_factory=lambda: np.zeros(0))  # s of a valley's or a hill's edges, in order
    rises: np.ndarray = field(default_factory=lambda: np.zeros(0))  # above `level`, at those
    waves: tuple[tuple[float, float, float, float], ...] = ()  # amplitude, wave numbers in s and t, phase

    def at(self, s: ArrayLike, t: ArrayLike) -> np.ndarray:
        s, t = np.broadcast_arrays(s, t)
        z = self.level + self.cross_slope * t
        if len(self.kinks):
            z = z + np.interp(s, self.kinks, self.rises)
        for amplitude, along, across, phase in self.waves:
            z = z + amplitude * np.sin(along * s + across * t + phase)
        return z

    def under(self, xy: np.ndarray) -> np.ndarray:
        return self.at(*self.axis.st(xy))

    def mean_gap(self, line: np.ndarray) -> float:
        """From the ground up to a line with elevations, in the mean along it."""
        dense = shapely.line_interpolate_point(shapely.LineString(line), (np.arange(200) + 0.5) / 200, normalized=True)
        xyz = shapely.get_coordinates(dense, include_z=True)
        return float(np.mean(xyz[:, 2] - self.under(xyz)))


def make_ground(kind: str, axis: Axis, rng: np.random.Generator) -> Ground:
    level = float(rng.integers(90, 300))
    if kind == "hillside":
        return Ground(kind, axis, level, cross_slope=rng.choice([-1, 1]) / rng.choice([10, 10, 7, 5, 4, 3]))
    if kind == "valley":
        depth, floor = rng.uniform(9, 28), rng.uniform(16, 30)
        left, right = floor + depth * rng.uniform(1.6, 3, 2)
        kinks = np.array([-left, -floor, floor, right])
        return Ground(kind, axis, level, kinks=kinks, rises=np.array([0, -depth, -depth, 0]))
    if kind == "hill":
        return _hill(axis, level, rng)
    if kind == "rolling":
        numbers = 2 * np.pi / rng.uniform(320, 480, 2)
        angles = rng.uniform(-0.6, 0.6, 2) + np.array([0, np.pi / 2])
        waves = tuple(
            (rng.uniform(1, 1.8), number * np.cos(angle), number * np.sin(angle), rng.uniform(0, 2 * np.pi))
            for number, angle in zip(numbers, angles, strict=True)
        )
        return Ground(kind, axis, level, waves=waves)
    return Ground(kind, axis, level)


def _hill(axis: Axis, level: float, rng: np.random.Generator) -> Ground:
    """Steep faces, with or without aprons at a ramp's gradient, in which a cutting's ramp leaves the road level."""
    face, height = rng.uniform(45, 65), rng.uniform(16, 26)
    kinks, rises = [face - 1.2 * height, face], [height, 0.0]
    if rng.random() < 0.5:
        apron = round(min(7.0, (axis.reach - face - 30) * GRADIENT), 1)
        kinks, rises = [*kinks, face + apron / GRADIENT], [height + apron, apron, 0.0]
    return Ground("hill", axis, level, kinks=np.r_[-np.flip(kinks), kinks], rises=np.r_[np.flip(rises), rises])


def break_lines(ground: Ground, kerb_at: float | None = None) -> list[shapely.Geometry]:
    """Across the road at a valley or a hill, else along it. Kerbs stand `kerb_at` m to either side of the axis."""
    end = ground.axis.reach + _BEYOND
    along = stations(-end, end, ground.kinks, 30.0 if kerb_at is None else 15.0)
    if len(ground.kinks):
        return [shapely.LineString(_surveyed(ground, s, _ACROSS)) for s in along]
    lines = [_surveyed(ground, along, t) for t in _ACROSS if t or kerb_at is None]
    if kerb_at is not None:
        pavement = [(0.0, 0.0), (0.05, KERB), (2.5, KERB), (4.0, 0.0)]  # beyond the kerb's foot, above the ground
        lines += [_surveyed(ground, along, side * (kerb_at + t), up) for side in (-1, 1) for t, up in pavement]
    return list(shapely.linestrings(lines))


def spot_heights(ground: Ground, rng: np.random.Generator, *, rough: bool) -> list[shapely.Geometry]:
    """Scattered, but with rows on the land's edges. A rough survey is dense by the road, where bumps would screen."""
    end = ground.axis.reach + _BEYOND
    grids = [(stations(-end, end, ground.kinks, 25.0), _ACROSS[np.abs(_ACROSS) > 20] if rough else _ACROSS, 3.0)]
    if rough:
        grids.append((stations(-end + 20, end - 20, ground.kinks, 6.0), np.arange(-18.0, 19, 6), 1.5))
    spots = []
    for along, across, scatter in grids:
        s, t = (values.ravel() for values in np.meshgrid(along, across))
        free = ~np.isin(s, ground.kinks) & (np.abs(s) < end)
        s = s + free * rng.uniform(-scatter, scatter, len(s))
        t = t + (np.abs(t) < _WIDE) * rng.uniform(-scatter, scatter, len(t))
        error = np.clip(rng.normal(0, ACCURACY / 2, len(s)), -ACCURACY, ACCURACY) if rough else 0.0
        spots += list(shapely.points(_surveyed(ground, s, t, error)))
    return spots


def _surveyed(ground: Ground, s: ArrayLike, t: ArrayLike, up: ArrayLike = 0.0) -> np.ndarray:
    return np.column_stack([ground.axis.xy(s, t), ground.at(s, t) + up])
