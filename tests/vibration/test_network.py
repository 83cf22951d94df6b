"""A road counts once however it is drawn, and distinct roads add."""

from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely.ops import substring

from tests import scenes
from tests.vibration.helpers import AT_5_M, OUTER_LANE, Scene, beside, grid, roads

METHODS = ["pwri-original", "pwri-2012", "simulation"]
WEST, EAST = [(-900, 0), (0, 0)], [(0, 0), (900, 0)]


def one_road(distance):
    return AT_5_M - 2.0 * np.log2(np.maximum(distance - OUTER_LANE, 5) / 5)


def redrawn(layer, seed):
    """Cut at vertices and between them, reversed at random, and shuffled."""
    random = np.random.default_rng(seed)
    rows, pieces = [], []
    for row, line in enumerate(layer.geometry):
        vertices = shapely.line_locate_point(line, shapely.points(line.coords[1:-1] or np.empty((0, 2))))
        cuts = [0, line.length, *random.uniform(0, line.length, 2), *vertices[random.random(len(vertices)) < 0.5]]
        for start, end in pairwise(np.unique(cuts)):
            piece = substring(line, start, end)
            rows.append(row)
            pieces.append(piece.reverse() if random.random() < 0.5 else piece)
    cut = geopandas.GeoDataFrame(layer.drop(columns="geometry").iloc[rows].reset_index(drop=True), geometry=pieces)
    return cut.set_crs(layer.crs).sample(frac=1, random_state=seed).reset_index(drop=True)


@pytest.mark.parametrize(
    "lines",
    [
        [WEST, EAST],
        [WEST, [(0, 0), (0, 900)]],
        [[(-900, 0), (0, 0), (-600, 600)]],
        [WEST, [(900, 0), (0, 0)]],
        [list(shapely.Point(0, 0).buffer(30).exterior.coords)],
        [WEST, [(1, 0), (900, 0)]],
    ],
    ids=["join", "corner", "sharp bend", "head to head", "ring", "gap"],
)
def test_a_road_counts_once_at_its_nearest_point(lines):
    at = grid(60, 2.5)
    distance = shapely.distance(shapely.points(at), shapely.MultiLineString(lines))
    assert Scene(roads(*lines)).levels(at) == pytest.approx(one_road(distance), abs=0.01)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ([WEST, EAST], [[(0, -900), (0, 0)], [(0, 0), (0, 900)]]),
        ([WEST, EAST], [[(0, 0), (300, 900)]]),
        ([WEST, EAST], [[(-900, 20), (900, 20)]]),
        ([[(-900, 5), (0, 5), (30, 0)]], [[(30, 0), (0, -5), (-900, -5)]]),
    ],
    ids=["crossroads", "side road", "parallel", "that meet at a point"],
)
def test_distinct_roads_add_by_energy(one, other):
    at = grid(45, 5)
    each = [one_road(shapely.distance(shapely.points(at), shapely.MultiLineString(lines))) for lines in (one, other)]
    layer = roads(*one, *other)
    assert Scene(layer).levels(at) == pytest.approx(scenes.decibels(scenes.energy(each).sum(0)), abs=0.01)
    assert Scene(layer, summation="maximum").levels(at) == pytest.approx(np.max(each, axis=0), abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_two_one_way_lines_are_one_road(method):
    at = grid(45, 5)
    one_line = roads([(-900, 0), (900, 0)], lanes=4, median=3.5, light=2000.0, heavy=400.0)
    two_lines = roads([(-900, 5), (900, 5)], [(900, -5), (-900, -5)], oneway=True)
    assert Scene(two_lines, method=method).levels(at) == pytest.approx(Scene(one_line, method=method).levels(at))


def test_a_network_of_many_roads_is_reported():
    streets = roads(*([(0, y), (500, y)] for y in range(0, 600, 50)))
    assert Scene(streets).said("many quiet streets")
    assert not Scene(streets, summation="maximum").said("many quiet streets")


def test_a_main_road_that_turns_at_a_junction_is_one_road():
    layer = roads(WEST, [(0, 0), (0, 900)], EAST, light=[1000, 1000, 0], heavy=[200, 200, 0])
    assert Scene(layer).levels([(-5, 5)]) == pytest.approx(AT_5_M, abs=0.01)


def test_where_the_traffic_changes_there_is_no_bump_and_no_seam():
    scene = Scene(roads(WEST, EAST, heavy=[200, 20]))
    along = scene.levels([beside(20, x=x)[0] for x in np.arange(-50, 300, 0.5)])
    assert along[0] == pytest.approx(46.70, abs=0.01)
    assert along[-1] < along[0] - 3
    assert -0.15 < np.diff(along).min() <= np.diff(along).max() < 1e-9


def test_a_busy_road_leaves_the_reach_of_a_quiet_one_without_a_seam():
    scene = Scene(roads([(-900, 0), (900, 0)], [(0, 10), (0, 900)], light=[3000, 100], heavy=[600, 5], roughness=4))
    along = scene.levels([(10, y) for y in np.arange(30, 300.0)])
    assert along[0] > along[-1] + 10
    assert abs(np.diff(along)).max() < 0.5  # per metre


def town():
    curve = [(x, 40 + 0.002 * x * x) for x in np.linspace(-150, 150, 13)]
    streets = roads(
        [(-150, -60), (-50, -60), (0, -60), (60, -60), (60, 0), (150, 0)],
        [(-50, -150), (-50, -60), (-50, 45), (-60, 150)],
        [(0, -150), (0, -60)],
        [(60, -60), (150, -150)],
        [(100, 100), (100, 130), (80, 150)],
        [(100, 130), (120, 150)],
        curve,
        light=[1000, 1000, 80, 500, 300, 300, 900],
        heavy=[200, 200, 2, 60, 30, 30, 100],
        soil=None,
        ground_hz=None,
    )
    others = roads(
        [(x, y + 14) for x, y in curve], [(-150, -110), (-80, -100), (-70, -150)],
        structure=["viaduct", "embankment"], height=[8, 3], light=2500, heavy=500, speed=65, soil=None, ground_hz=None,
    )  # fmt: skip
    return {
        "roads": pd.concat([streets, others], ignore_index=True),
        "bridges": scenes.lines(
            [(x, y + 14) for x, y in curve[:7]], type="SC", width=8, clearance=7, spans="39; 39; 39; 39"
        ),
        "ground": scenes.boxes(
            (-200, -60, 20, 200), (-200, -200, 200, 70), g=0, soil=["sand", "clay"], ground_hz=[20, 9]
        ),
    }


@pytest.mark.parametrize("method", METHODS)
def test_splitting_reversing_reordering_and_moving_change_nothing(method):
    layers, at = town(), grid(170, 4) + 0.3
    expected = Scene(layers, method=method, samples=2000).levels(at)
    assert np.isfinite(expected).all()
    for seed, shift in enumerate([(0, 0), (0, 0), (12_345.678, -23_456.789)]):
        changed = layers | {"roads": redrawn(layers["roads"], seed)}
        moved = {name: layer.set_geometry(layer.translate(*shift)) for name, layer in changed.items()}
        assert Scene(moved, method=method, samples=2000).levels(at + shift) == pytest.approx(expected, abs=0.02)


def test_a_point_does_not_depend_on_its_tile():
    scene, at = Scene(town(), method="pwri-2012"), grid(300, 20)
    whole, parts = scene.compute(at), [scene.compute(part) for part in np.array_split(at[:, None], 150)]
    name = "vibration_l10_day"
    np.testing.assert_array_equal(np.concatenate([part.values[name] for part in parts]), whole.values[name])
    np.testing.assert_array_equal(np.concatenate([part.flags for part in parts]), whole.flags)


def test_redrawing_a_real_town_changes_nothing(shared_data):
    traffic = geopandas.read_file(shared_data / "lorient" / "ROADS2.shp")
    real = traffic.force_2d().to_frame("geometry")
    real = real.assign(light=traffic["TV_D"] - traffic["HV_D"], heavy=traffic["HV_D"], speed=traffic["LV_SPD_D"])
    at = np.random.default_rng(0).uniform(real.total_bounds[:2], real.total_bounds[2:], (20_000, 2))
    expected = Scene(real).levels(at)
    assert np.isfinite(expected).mean() > 0.5
    assert Scene(redrawn(real, 1)).levels(at) == pytest.approx(expected, abs=0.02, nan_ok=True)
