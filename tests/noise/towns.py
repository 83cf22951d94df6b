"""Seeded random towns, about 300 m across."""

import numpy as np
import shapely
from shapely import affinity

from tests.scenes import boxes, layer, lines, points, roads


def town(seed, hills=False, decks=False, count=12):
    """Layers, and receivers outside the buildings: the first on a road's axis, the second in line with a wall."""
    rng = np.random.default_rng(seed)
    stations = np.linspace(-150, 150, 5)
    streets = [np.c_[stations, y + rng.uniform(-12, 12, 5)] for y in (-60, 50)] + [
        np.c_[rng.uniform(-12, 12, 5), stations]
    ]
    walls = [streets[0][1:3] + np.array([0, 6]), streets[1][2:] - np.array([0, 5])]
    taken, houses = shapely.union_all([shapely.LineString(line) for line in streets + walls]).buffer(5), []
    for x, y in rng.uniform(-130, 130, (70, 2)):
        house = affinity.rotate(shapely.box(x, y, x + rng.uniform(6, 25), y + rng.uniform(6, 14)), rng.uniform(0, 180))
        if not house.intersects(taken):
            houses, taken = [*houses, house], taken.union(house.buffer(1))
    layers = {
        "roads": roads(*streets, light=rng.uniform(200, 2000, 3), gradient=0.0),
        "buildings": layer(houses, height=rng.uniform(3, 14, len(houses)), absorption=rng.uniform(0, 0.4, len(houses))),
        "walls": lines(*walls, height=rng.uniform(0.8, 4, 2), absorption=[0.0, 0.8]),
        "ground": boxes((-140, -40, -20, 30), (-60, -130, 120, 0), (20, 70, 140, 140), cover=["soft", "hard", "grass"]),
    }
    if hills:
        xy = np.vstack([rng.uniform(-170, 170, (40, 2)), 200 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])])
        layers["terrain"] = points(
            *np.c_[xy, 5 * np.sin(xy[:, 0] / 50) * np.cos(xy[:, 1] / 60) + rng.uniform(0, 1, 44)]
        )
    if decks:
        layers["bridges"] = lines(streets[2][1:4], type="PC", width=9.0, clearance=6.0, parapet=1.0)
    at = np.vstack([streets[0][1:3].mean(axis=0), walls[0][1] + 0.1 * (walls[0][1] - walls[0][0])])
    at = np.vstack([at, rng.uniform(-140, 140, (4 * count, 2))])
    return layers, at[~shapely.dwithin(shapely.union_all(houses), shapely.points(at), 0.3)][:count]
