import struct

import geopandas
import numpy as np
import pyogrio.raw
import pytest
import shapely
from shapely import LineString, MultiLineString, MultiPolygon, Point, Polygon, box

import gismap
from tests import scenes
from tests.read.samples import layer, problems, read

ROAD = scenes.roads([(0, -20), (100, -20)])


def repaired(name, geometry, z=None, **fields):
    inputs, warnings = read(**{"roads": ROAD, name: {"data": scenes.layer(geometry, **fields), "z": z}})
    return inputs.layers[name], warnings


def from_wkb(path, wkb, **fields):
    columns = [np.array([value]) for value in fields.values()]
    pyogrio.raw.write(path, np.array([wkb], object), columns, list(fields), geometry_type="Unknown", crs="EPSG:6677")
    return path


def test_untidy_lines_and_the_layer_of_repairs():
    line = LineString([(0, 0), (0, 0), (50, 0)])
    geometry = [
        line, None, LineString(), LineString([(7, 7), (7, 7)]), line.reverse(),
        MultiLineString([[(0, 5), (9, 5)], [(20, 5), (30, 5)]]),
        shapely.GeometryCollection([Point(1, 1), LineString([(0, 9), (9, 9)])]),
    ]  # fmt: skip
    inputs, warnings = read(roads=scenes.layer(geometry, light=1, heavy=1, speed=50))
    roads, repairs = inputs.layers["roads"], inputs.repairs
    assert roads["feature"].tolist() == ["1", "6", "6", "7"]
    assert roads.geometry[0] == LineString([(0, 0), (50, 0)])
    assert roads.index.tolist() == [0, 1, 2, 3]
    assert "having no geometry: 2 features (2, 3)" in warnings
    assert sorted(repairs["feature"]) == ["2", "3", "4", "5", "6", "7"]
    assert repairs.set_index("feature").geometry["4"] == Point(7, 7)
    assert repairs.crs == inputs.crs


def test_two_flows_on_one_line_are_both_kept():
    line = LineString([(0, 0), (50, 0)])
    roads, warnings = repaired("roads", [line, line], light=[1, 2], heavy=1, speed=50)
    assert len(roads) == 2
    assert "lies exactly on another; both are counted" in warnings
    roads, warnings = repaired("roads", [line, line.reverse()], light=1, heavy=1, speed=50, oneway=True)
    assert len(roads) == 2
    assert "exactly on another" not in warnings


@pytest.mark.parametrize("wkt", ["Z (0 0 3, 9 0 4)", "ZM (0 0 3 7, 9 0 4 8)", "M (0 0 7, 9 0 8)", "(0 0, 9 0)"])
def test_z_counts_only_when_it_is_asked_for_and_m_never(wkt):
    line = shapely.from_wkt(f"LINESTRING {wkt}")
    assert repaired("walls", line, height=2)[0].geometry[0].wkt == "LINESTRING (0 0, 9 0)"
    if "Z" in wkt:
        assert repaired("walls", line, z="elevation")[0].geometry[0].wkt == "LINESTRING Z (0 0 3, 9 0 4)"
        assert 'set z = "height" or "elevation"' in problems(roads=ROAD, walls=scenes.layer(line))
    else:
        assert "the geometry has no Z" in problems(
            roads=ROAD, walls={"data": scenes.layer(line, height=2), "z": "height"}
        )


def test_z_on_some_features_only():
    lines = [LineString([(0, 0, 3), (9, 0, 4)]), LineString([(0, 5), (9, 5)])]
    assert repaired("walls", lines, z="height", height=[None, 2])[0].geometry[1].wkt == "LINESTRING Z (0 5 2, 9 5 2)"
    assert "no Z for feature 2" in repaired("walls", lines, z="elevation", height=2)[1]
    assert "Z is -7777" in problems(roads=ROAD, receivers={"data": scenes.points((0, 0, -7777)), "z": "elevation"})
    assert "Z is not used" in repaired("receivers", Point(0, 0, 4))[1]


@pytest.mark.filterwarnings("ignore")
def test_a_curve(tmp_path):
    arc = struct.pack("<BII6d", 1, 8, 3, -500, 0, 0, 500, 500, 0)
    line = layer("walls", from_wkb(tmp_path / "a.gpkg", arc, height=2), roads=ROAD).geometry[0]
    assert line.length == pytest.approx(500 * np.pi, abs=0.05)
    assert line.distance(Point(0, 0)) > 499.97


@pytest.mark.filterwarnings("ignore")
def test_a_tin(tmp_path):
    corners = [0, 0, 1, 90, 0, 2, 0, 90, 3, 0, 0, 1]
    tin = struct.pack("<BII", 1, 1016, 1) + struct.pack("<BIII12d", 1, 1017, 1, 4, *corners)
    terrain = layer("terrain", from_wkb(tmp_path / "a.gpkg", tin, id=1), roads=ROAD)
    assert shapely.get_coordinates(terrain.geometry, include_z=True).ravel().tolist() == corners


@pytest.mark.parametrize("cap", ["flat", "square", "round"])
@pytest.mark.parametrize(
    "axis",
    [
        [(0, 0), (80, 30)],
        [(0, 0), (40, 0), (40, 25)],
        [(50 * np.cos(t), 50 * np.sin(t)) for t in np.linspace(0, 2, 30)],
    ],
)
def test_a_wall_drawn_as_a_strip_becomes_its_centre_line(axis, cap):
    walls, warnings = repaired("walls", LineString(axis).buffer(0.15, cap_style=cap), height=2)
    assert len(walls) == 1
    assert shapely.hausdorff_distance(walls.geometry[0], LineString(axis), densify=0.1) < 0.3
    assert walls.length[0] == pytest.approx(LineString(axis).length, abs=0.6)
    assert "centre line" in warnings


def test_a_wall_drawn_round_a_yard_becomes_its_outline():
    walls, warnings = repaired("walls", box(0, 0, 30, 20), height=2)
    assert walls.geometry[0].equals(box(0, 0, 30, 20).exterior)
    assert "its outline" in warnings


def test_invalid_footprints_and_courtyards():
    bow_tie, courtyard = Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), box(20, 0, 50, 30) - box(30, 10, 40, 20)
    flat = Polygon([(60, 0), (70, 0), (65, 0)])
    buildings, warnings = repaired("buildings", [bow_tie, courtyard, flat], height=5, dwellings=[4, 9, 0])
    assert buildings.area.tolist() == [25, 25, 800]
    assert buildings["dwellings"].tolist() == [2, 2, 9]
    assert "invalid polygon is mended: feature 1" in warnings
    assert "having no area: feature 3" in warnings


def test_the_higher_of_overlapping_footprints_stays():
    podium, tower, annex, hidden = box(0, 0, 30, 30), box(10, 10, 20, 20), box(25, 0, 40, 10), box(2, 2, 4, 4)
    neighbour = box(-10, 0, 0, 30)
    buildings, _ = repaired(
        "buildings",
        [podium, tower, annex, hidden, neighbour, podium],
        height=[9, 40, 3, 2, 5, 9],
        population=[1, 2, 4, 8, 16, 1],
    )
    assert buildings.area.tolist() == [800, 100, 100, 300]
    assert buildings["population"].tolist() == [9, 2, 4, 16]


def test_the_faces_of_a_solid_give_its_footprint():
    corners = [(0, 0), (10, 0), (10, 8), (0, 8)]
    faces = [Polygon([(*corner, z) for corner in corners]) for z in (20, 26)]
    faces += [
        Polygon([(*a, 20), (*b, 20), (*b, 26), (*a, 26)])
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
    ]
    buildings, _ = repaired("buildings", MultiPolygon(faces), z="elevation")
    assert buildings.area.tolist() == [80]
    assert set(shapely.get_coordinates(buildings.geometry, include_z=True)[:, 2]) == {26}


def test_overlapping_ground_keeps_its_order():
    ground, _ = repaired("ground", [box(0, 0, 9, 9), box(-50, -50, 50, 50)], g=[0.2, None], cover=[None, "Grass"])
    assert ground.area.tolist() == [81, 10_000]
    assert ground["cover"].tolist() == ["", "grass"]
    assert "no cover or g" in problems(roads=ROAD, ground=scenes.boxes((0, 0, 9, 9), kind="lawn"))


def test_a_road_through_a_building_is_pointed_out():
    buildings = scenes.boxes((40, -25, 50, -15), height=5)
    inputs, warnings = read(roads=ROAD, buildings=buildings)
    assert "runs through a building" in warnings
    assert inputs.repairs.geometry[0].intersects(buildings.geometry[0])
    assert "runs through" not in read(roads=ROAD.assign(structure="tunnel"), buildings=buildings)[1]


def test_terrain_from_the_field_or_from_z():
    geometry = [
        LineString([(0, 0, 0), (9, 0, 0)]),
        Point(5, 5, 7),
        LineString([(0, 9, 1), (9, 9, 2)]),
        Point(3, 3),
        Point(4, 4, -9999),
    ]
    terrain, warnings = repaired("terrain", geometry, elevation=[10, None, 50, None, None])
    assert shapely.get_coordinates(terrain.geometry, include_z=True)[:, 2].tolist() == [10, 10, 7, 1, 2]
    assert "having no elevation: 2 features (4, 5)" in warnings
    assert "no elevation or Z" in problems(roads=ROAD, terrain=scenes.points((0, 0), level=3))
    assert "Z is 0 everywhere" in repaired("terrain", Point(0, 0, 0), level=3)[1]


def test_repairs_are_written_as_a_layer(tmp_path):
    bow_tie = scenes.layer(Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), id="odd", height=5)
    gismap.run(
        scenes.study({"roads": ROAD, "buildings": bow_tie, "receivers": scenes.points((5, 30))}), tmp_path / "out"
    )
    repairs = geopandas.read_file(tmp_path / "out" / "repairs.geojson").to_crs(scenes.CRS)
    assert repairs.iloc[0][["layer", "feature", "repair"]].tolist() == [
        "buildings",
        "odd",
        "an invalid polygon is mended",
    ]
    assert repairs.geometry[0].distance(Point(5, 5)) < 0.1
