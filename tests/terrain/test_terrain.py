import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS
from shapely import LineString, Point, Polygon

from gismap._catalogue import english
from gismap._notes import Notes
from gismap._read.inputs import Dem, Inputs
from gismap._scene import terrain_survey
from gismap._scene.terrain import Terrain, build_terrain


def build(shapes=(), dem=None, **others):
    layers = {
        name: gpd.GeoDataFrame({"feature": [str(i) for i in range(len(items))]}, geometry=list(items))
        for name, items in {"terrain": shapes, **others}.items()
        if len(items)
    }
    notes = Notes()
    terrain = build_terrain(Inputs(CRS(6677), layers, dem=dem), notes)
    return terrain, "\n".join([*notes.warnings, *map(english, notes.problems)])


def assert_sound_mesh(terrain):
    """No overlap and no hole: the triangles' areas add up to that of their hull."""
    corners = terrain.vertices[terrain.triangles, :2] - terrain.vertices[0, :2]
    hull = shapely.multipoints(corners.reshape(-1, 2)).convex_hull
    assert shapely.area(shapely.polygons(corners)).sum() == pytest.approx(hull.area, abs=hull.length * 2)
    edges = np.sort(terrain.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    assert np.unique(edges, axis=0, return_counts=True)[1].max() == 2


def hill(size=120, cell=2.0):
    x, y = np.meshgrid(np.arange(size) * cell, np.arange(size) * cell)
    return x, y, 20 * np.exp(-((x - 120) ** 2 + (y - 100) ** 2) / 60**2)


def test_no_terrain_is_flat_ground_at_zero():
    terrain, said = build()
    assert terrain.vertices.shape == terrain.triangles.shape == (0, 3)
    assert terrain.elevation_at([1, 2], [3, 4]).tolist() == [0, 0]
    assert terrain.covers([1e6], [0]).all()
    assert terrain.drape([[0, 0], [5, 5]]).tolist() == [[0, 0, 0], [5, 5, 0]]
    assert said == ""


def test_a_plane_is_reproduced():
    rng = np.random.default_rng(1)
    xy = np.vstack([rng.uniform(0, 500, (300, 2)), [[0, 0], [0, 500], [500, 0], [500, 500]]])
    terrain, said = build(shapely.points(np.column_stack([xy, xy @ [0.1, -0.03]])))
    x, y = rng.uniform(2, 498, (2, 40, 50))
    assert terrain.elevation_at(x, y) == pytest.approx(0.1 * x - 0.03 * y, abs=1e-9)
    assert said == ""
    assert_sound_mesh(terrain)


@pytest.mark.parametrize("seed", range(8))
def test_break_lines_are_edges_however_they_cross(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 200, (25, 3, 2)) if seed % 2 else rng.integers(0, 9, (25, 3, 2)) * 25.0
    lines = shapely.linestrings(np.concatenate([xy, np.full((25, 3, 1), 7.0)], axis=2))
    spots = shapely.points(rng.uniform([0, 0, 0], [200, 200, 20], (200, 3)))
    terrain, _ = build([*lines, *spots[shapely.distance(spots, shapely.multilinestrings(lines)) > 0.5]])
    on_lines = shapely.get_coordinates(shapely.segmentize(lines, 1.0))
    assert terrain.elevation_at(*on_lines.T) == pytest.approx(7, abs=0.03)
    assert_sound_mesh(terrain)


@pytest.mark.parametrize("case", ["TC05", "TC22", "TC23", "TC27"])
def test_triangles_are_kept_exactly(shared_data, case):
    faces = np.array(json.loads((shared_data / "iso-17534-4" / f"{case}.json").read_text())["terrain"]["triangles"])
    terrain, said = build(shapely.polygons(faces))
    weights = np.random.default_rng(0).dirichlet([1, 1, 1], 50)
    x, y, z = (weights @ faces).reshape(-1, 3).T
    assert terrain.elevation_at(x, y) == pytest.approx(z, abs=1e-9)
    assert said == ""


def test_triangles_overrule_a_spot_height_inside_them():
    face = Polygon([(0, 0, 1), (100, 0, 1), (0, 100, 1)])
    terrain, said = build([face, Point(20, 20, 9), Point(100, 100, 5), LineString([(10, 50, 1), (90, 50, 1)])])
    assert terrain.elevation_at([20, 100, 90], [20, 100, 50]) == pytest.approx([1, 5, 1])
    assert "feature 1 and the layer's triangles differ by up to 8.00 m" in said


def test_a_gap_between_triangles_is_filled_and_reported():
    terrain, said = build(
        [Polygon([(0, 0, 2), (10, 0, 2), (0, 10, 2)]), Polygon([(20, 0, 2), (30, 0, 2), (30, 10, 2)])]
    )
    assert terrain.elevation_at(15, 5) == pytest.approx(2)
    assert "200 m² between the triangles" in said


def test_lorient_passes_through_its_points(shared_data):
    points = gpd.read_file(shared_data / "lorient" / "dem.geojson").geometry.to_numpy()
    terrain, said = build(points)
    x, y, z = shapely.get_coordinates(points, include_z=True).T
    assert terrain.elevation_at(x, y) == pytest.approx(z, abs=1e-6)
    assert terrain.covers(x, y).all()
    assert said == ""
    assert_sound_mesh(terrain)


@pytest.mark.parametrize("turn", [0, 0.3, np.pi / 4])
def test_a_grid_gives_the_same_surface_in_any_order_and_place(turn):
    rng = np.random.default_rng(2)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    xyz = np.column_stack([np.mgrid[0:20, 0:20].reshape(2, -1).T * 7.5 @ rotation, rng.uniform(0, 5, 400)])
    shift = np.array([512345.6789, 6756825.4321, 100])
    here, there = build(shapely.points(xyz))[0], build(shapely.points(rng.permutation(xyz) + shift))[0]
    x, y = (rng.uniform(0, 140, (3000, 2)) @ rotation).T
    assert there.elevation_at(x + shift[0], y + shift[1]) - 100 == pytest.approx(here.elevation_at(x, y), abs=1e-6)


def test_outside_the_data_the_nearest_edge_goes_on():
    corners = [Point(0, 0, 0), Point(100, 0, 10), Point(100, 100, 30), Point(0, 100, 20)]
    terrain, said = build(corners, receivers=[Point(50, 50), Point(50, -300)])
    x, y = np.array([[50, -300], [4000, 25], [-700, 900], [-3000, -3000], [25, 90000]]).T
    assert terrain.elevation_at(x, y) == pytest.approx([5, 15, 20, 0, 22.5])
    assert (terrain.triangle_at(x, y) >= 0).tolist() == [True, True, True, True, False]
    assert not terrain.covers(x, y).any()
    assert "receivers: up to 300 m outside the terrain: feature 1" in said


def test_a_slightly_hollow_border_is_no_cliff():
    x = np.linspace(0, 1000, 21)
    border = np.column_stack([x, 0.2 * np.sin(np.pi * x / 1000), 40 * np.sin(np.pi * x / 1000)])
    terrain, _ = build(shapely.points([*border, (0, 500, 0), (1000, 500, 0)]))
    assert terrain.elevation_at(500, -50) == pytest.approx(40, abs=0.01)


def test_conflicting_heights_are_reported():
    terrain, said = build([LineString([(0, 50, 10), (100, 50, 10)]), LineString([(50, 0, 14), (50, 100, 14)])])
    assert terrain.elevation_at(50, 50) == pytest.approx(12)
    assert "2 features (0, 1) give different elevations at 1 place(s), up to 4.00 m apart at (50.0, 50.0)" in said


@pytest.mark.parametrize("shape", [Point(3, 4, 12), LineString([(0, 0, 10), (100, 0, 14)])])
def test_data_without_area_is_extended_level(shape):
    terrain, said = build([shape])
    assert terrain.elevation_at([50, 50], [200, -200]) == pytest.approx(12)
    assert "one point or one straight line" in said


def test_a_raster_is_simplified_within_the_stated_tolerance():
    x, y, z = hill()
    terrain, said = build(dem=Dem(x, y, z))
    assert np.abs(terrain.elevation_at(x, y) - z).max() <= 0.251
    assert len(terrain.vertices) < z.size / 20
    assert "within 0.25 m" in said
    moved, _ = build(dem=Dem(x[::-1] + 30000.123, y[::-1] - 70000.7, z[::-1] + 100))
    assert moved.elevation_at(x + 30000.123, y - 70000.7) - 100 == pytest.approx(terrain.elevation_at(x, y), abs=1e-6)


def test_a_raster_past_the_limits_states_what_was_reached(monkeypatch):
    monkeypatch.setattr(terrain_survey, "MOST_VERTICES", 30)
    x, y, z = hill()
    terrain, said = build(dem=Dem(x, y, z))
    assert f"within {np.abs(terrain.elevation_at(x, y) - z).max():.2f} m" in said
    assert said.startswith("doubt")


def test_a_dense_cloud_is_simplified_like_a_raster():
    x, y, z = hill(150)
    terrain, said = build(shapely.points(x.ravel(), y.ravel(), z.ravel()))
    assert np.abs(terrain.elevation_at(x, y) - z).max() <= 0.251
    assert "simplified from 22,500" in said


def test_a_hole_in_a_raster_is_filled_and_reported():
    x, y, _ = hill(30)
    z = 0.1 * x
    z[10:15, 10:20] = np.nan
    terrain, said = build(dem=Dem(x, y, z))
    assert terrain.elevation_at(x, y) == pytest.approx(0.1 * x)
    assert "50 of 900 raster cells have no data" in said
    assert "no elevation within the site" in build(dem=Dem(x, y, z * np.nan))[1]


def test_a_break_line_sharpens_a_raster_only_where_it_lies():
    x, y, _ = hill(30)
    terrain, _ = build([LineString([(10, 30, 3), (50, 30, 3)])], Dem(x, y, np.zeros_like(x)))
    assert terrain.elevation_at([31, 31, 31], [30, 34, 26]) == pytest.approx([3, 0, 0], abs=0.25)


def test_a_draped_line_follows_the_ground_between_its_vertices():
    rng = np.random.default_rng(3)
    terrain, _ = build(shapely.points(rng.uniform([0, 0, 0], [200, 200, 20], (150, 3))))
    line = np.array([[-50, 20], [150, 170], terrain.vertices[70, :2], [260, 30]])
    draped = terrain.drape(line)
    between = draped[:-1] + rng.uniform(size=(len(draped) - 1, 1)) * np.diff(draped, axis=0)
    assert terrain.elevation_at(between[:, 0], between[:, 1]) == pytest.approx(between[:, 2], abs=1e-6)
    assert LineString(draped).length == pytest.approx(LineString(line).length)


def test_threads_and_copies_give_the_same_answers():
    rng = np.random.default_rng(4)
    terrain, _ = build(shapely.points(rng.uniform(0, 100, (100, 3))))
    x, y = rng.uniform(-20, 120, (2, 5000))
    before = pickle.dumps(terrain)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda t: (t.elevation_at(x, y), t.covers(x, y)), [terrain, pickle.loads(before)] * 4))
    assert all(np.array_equal(answer, answers[0]) for answer in answers)
    terrain.drape([[0, 0], [9, 9]])
    assert pickle.dumps(terrain) == before


def test_a_mesh_may_wind_either_way():
    terrain = Terrain([(0, 0, 0), (0, 10, 0), (10, 0, 5)], [(0, 1, 2)])
    assert terrain.elevation_at([4, 20], [1, -1]) == pytest.approx([2, 5])
