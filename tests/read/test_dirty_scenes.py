"""Random untidy scenes, run to the end."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import affinity

import gismap
from tests import scenes

LEVELS = ["noise_laeq_day", "noise_laeq_night"]


def clean_scene(rng):
    def line():
        return shapely.LineString(rng.uniform(-120, 120, (rng.integers(2, 5), 2)))

    def footprint():
        x, y = rng.uniform(-100, 100, 2)
        block = shapely.box(x, y, x + rng.uniform(8, 40), y + rng.uniform(8, 40))
        return affinity.rotate(block - block.buffer(-6) if rng.random() < 0.3 else block, rng.uniform(0, 90))

    def tenths(low, high, count):
        return rng.integers(10 * low, 10 * high, count) / 10

    return {
        "roads": scenes.layer(
            [line() for _ in range(3)], light=tenths(50, 900, 3), heavy=tenths(1, 90, 3), speed=tenths(30, 80, 3)
        ),
        "walls": scenes.layer([line() for _ in range(3)], height=tenths(1, 5, 3)),
        "buildings": scenes.layer([footprint() for _ in range(12)], height=rng.permutation(12) + 3.5),
        "receivers": scenes.points(*rng.uniform(-150, 150, (25, 2)), height=tenths(1, 9, 25)),
    }


def disguise(name, frame, rng):
    """The same layer as an untidy file might hold it."""
    spellings = [str, "{} ".format, lambda v: str(v).replace(".", ","), lambda v: str(v).replace("1", "１")]
    columns = {
        rng.choice([key.upper(), f" {key}", key.title()]): [spellings[rng.integers(4)](value) for value in frame[key]]
        for key in frame.columns.drop("geometry")
    }

    def reshaped(shape):
        ways = [shapely.reverse, lambda s: shapely.force_3d(s, 77), lambda s: shapely.GeometryCollection([s])]
        if shape.geom_type == "LineString":
            ways.append(lambda s: shapely.MultiLineString(list(zip(s.coords[:-1], s.coords[1:], strict=True))))
            ways.append(lambda s: shapely.LineString(np.repeat(s.coords, 2, axis=0)))
        return ways[rng.integers(len(ways))](shape)

    dirty = scenes.layer([reshaped(shape) for shape in frame.geometry], **columns)
    if name != "receivers":
        void = shapely.Polygon([(0, 0), (0, 0), (0, 0)]) if name == "buildings" else shapely.LineString([(5, 5)] * 2)
        junk = dirty.iloc[[0, 0]].set_geometry([None, void], crs=dirty.crs)
        dirty = pd.concat([dirty, junk, dirty.iloc[[1]]]).sample(frac=1, random_state=rng)
    return dirty.to_crs(rng.choice([6677, 4326, 3857, 32654]))


@pytest.mark.parametrize("seed", range(6))
def test_an_untidy_scene_gives_the_levels_of_the_clean_one(seed):
    rng = np.random.default_rng(seed)
    clean = clean_scene(rng)
    dirty = {name: disguise(name, frame, rng) for name, frame in clean.items()}
    settings = {"crs": 6677, "noise": {"method": ("asj", "cnossos")[seed % 2]}, "vibration": {"enabled": False}}
    expected, found = (gismap.run(scenes.study(layers, **settings), threads=1).receivers for layers in (clean, dirty))
    assert found[LEVELS].to_numpy() == pytest.approx(expected[LEVELS].to_numpy(), abs=0.1, nan_ok=True)


def wild_scene(rng):
    """On a coarse lattice, so that things coincide, touch, cross and collapse all the time."""

    def corners(count):
        return rng.integers(-5, 6, (count, 2)) * 10.0

    def several(make, count):
        return [make(corners(rng.integers(3, 6))) for _ in range(count)]

    structures = ["ground", "ground", "embankment", "cutting", "trench", "viaduct", "tunnel"]
    layers = {
        "roads": scenes.layer(
            several(shapely.LineString, 3),
            light=rng.choice([0, 1, 900], 3),
            heavy=rng.choice([0, 100], 3),
            speed=rng.choice([5, 60, 160], 3),
            lanes=rng.integers(1, 5, 3),
            structure=["ground", *rng.choice(structures, 2)],
            height=rng.choice([0.5, 6], 3),
        ),
        "walls": scenes.layer(
            several(shapely.LineString, 2) + several(shapely.Polygon, 1), height=rng.choice([0.1, 3], 3)
        ),
        "buildings": scenes.layer(several(shapely.Polygon, 4), height=rng.choice([3, 3, 30], 4)),
        "ground": scenes.layer(several(shapely.Polygon, 3), g=rng.choice([0, 0.5, 1], 3)),
        "terrain": scenes.layer(
            [*several(shapely.LineString, 2), *shapely.points(corners(4))], elevation=rng.integers(0, 5, 6)
        ),
        "noise_sources": scenes.points(*corners(2), lwa=90, height=rng.choice([0, 3], 2)),
        "lowfreq_sources": scenes.points(*corners(1), power=120, frequency=16, height=3),
    }
    layers = {name: frame for name, frame in layers.items() if name == "roads" or rng.random() < 0.7}
    for name in {"noise_sources", "lowfreq_sources"} & set(layers) if "buildings" in layers else ():
        # A source indoors is an error, so put it above every roof.
        layers[name].loc[layers[name].dwithin(layers["buildings"].convex_hull.union_all(), 1), "height"] = 50
    return layers | {"receivers": scenes.points(*corners(25), height=rng.choice([0, 1.2, 3], 25))}


@pytest.mark.parametrize("seed", range(12))
def test_a_wild_scene_gives_a_level_or_a_reason_everywhere(seed):
    layers = wild_scene(np.random.default_rng(seed))
    results = gismap.run(scenes.study(layers, noise={"method": ("asj", "cnossos")[seed % 2]}), threads=1)
    receivers = results.receivers
    assert len(receivers) == 25
    for column in {*LEVELS, "vibration_l10_day", "lowfreq_spl"} & set(receivers):
        levels, flags = receivers[column], receivers[f"{column.split('_')[0]}_flags"]
        assert (levels.between(-100, 160) | (levels.isna() & flags.astype(bool))).all(), column
