"""Lorient at chosen receivers: by gismap, by the oracle and by the peer."""

from typing import NamedTuple

import geopandas
import numpy as np
import pandas as pd
import shapely

import gismap
from benchmarks.lorient import lorient_study
from tests.oracle.pairs import Oracle

HEIGHT, FINENESS, LOUD = 4.0, 0.005, 45.0
PEER_CASES = {"flat_order0": (False, 0), "flat_order1": (False, 1), "dem_order0": (True, 0)}  # terrain, reflections


class Agreement(NamedTuple):
    count: int
    bias: float
    p95: float
    p99: float
    worst: float


def agreement(ours, reference):
    """Both must be silent at the same receivers."""
    heard = np.isfinite(reference)
    assert (np.isfinite(ours) == heard).all()
    errors = ours[heard] - reference[heard]
    return Agreement(len(errors), errors.mean(), *np.percentile(np.abs(errors), [95, 99, 100]))


def receivers(data):
    return pd.read_csv(data / "lorient" / "receivers.csv").to_numpy()


def awkward_receivers(data, count):
    """As many on a road's axis as in line with a facade, 3 m beyond its corner; none inside a building."""
    rng = np.random.default_rng(1)
    roads, buildings = (
        geopandas.read_file(data / "lorient" / name).geometry for name in ("ROADS2.shp", "buildings.shp")
    )
    on_axis = shapely.line_interpolate_point(rng.choice(roads.values, 3 * count), 0.5, normalized=True)
    sides = np.array([shapely.get_coordinates(outline)[:2] for outline in rng.choice(buildings.values, 6 * count)])
    steps = sides[:, 1] - sides[:, 0]
    in_line, built = shapely.points(sides[:, 1] + 3 * steps / np.hypot(*steps.T)[:, None]), buildings.union_all()
    return np.vstack([shapely.get_coordinates(p[~shapely.dwithin(built, p, 0.1)][:count]) for p in (on_axis, in_line)])


def study_at(data, xy, terrain, **noise):
    layer = geopandas.GeoDataFrame({"height": np.full(len(xy), HEIGHT)}, geometry=shapely.points(xy), crs="EPSG:2154")
    return lorient_study(data, terrain, layer, **noise)


def by_gismap(data, xy, terrain, **noise):
    return gismap.run(study_at(data, xy, terrain, **noise), threads=1).receivers["noise_laeq_day"].to_numpy()


def by_oracle(data, xy, terrain, fineness=FINENESS, **noise):
    return Oracle(lorient_study(data, terrain, **noise)).levels(xy, HEIGHT, fineness)


def against_peer(data, case):
    """Places, our levels and the peer's, where the peer gives 45 dB or more."""
    table, (terrain, reflections) = pd.read_csv(data / "lorient" / "peer_levels.csv"), PEER_CASES[case]
    table = table[table[case] >= LOUD]
    xy = table[["x", "y"]].to_numpy()
    return xy, by_gismap(data, xy, terrain, method="cnossos", reflections=reflections), table[case].to_numpy()
