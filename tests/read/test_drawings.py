"""CAD layers, closed lines as footprints, and the units of coordinates."""

import re

import geopandas
import pytest
import shapely

from tests import scenes
from tests.read.samples import X, Y, layer, problems, read, saved, written


def polyline(cad_layer, points, closed=False, z=0, scale=1):
    xy = "|".join(f"10|{(X + x) * scale}|20|{(Y + y) * scale}" for x, y in points)
    return f"0|LWPOLYLINE|8|{cad_layer}|100|AcDbEntity|100|AcDbPolyline|90|{len(points)}|70|{closed:d}|38|{z}|{xy}"


def along(cad_layer, y, **keys):
    return polyline(cad_layer, [(0, y), (300, y)], **keys)


def square(cad_layer, x, y, side, **keys):
    return polyline(cad_layer, [(x, y), (x + side, y), (x + side, y + side), (x, y + side)], closed=True, **keys)


def drawing(path, *entities, unit=6, header="", encoding="utf-8", **keys):
    text = f"0|SECTION|2|HEADER|{header}9|$INSUNITS|70|{unit}|0|ENDSEC|0|SECTION|2|ENTITIES|{'|'.join(entities)}"
    written(path, f"{text}|0|ENDSEC|0|EOF|".replace("|", "\r\n"), encoding)
    return {"path": path, "crs": 6677, "defaults": {"height": 3}, **keys}


def offsets(walls):
    return sorted(round(wall.coords[0][1] - Y, 3) for wall in walls.geometry)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [".dxf", ".gpkg", ".shp"])
def test_cad_layers(tmp_path, suffix):
    source = drawing(tmp_path / "site.dxf", along("ROAD", 0), along("WALL", 8), along("BOUNDARY", 15))
    if suffix != ".dxf":
        source["path"] = saved(geopandas.read_file(source["path"]), tmp_path / f"site{suffix}")
    inputs, warnings = read(walls=source)
    assert offsets(inputs.layers["walls"]) == [8]
    assert inputs.layers["walls"]["feature"].tolist() == ["2"]
    assert 'the CAD layer "WALL" is read, and not "ROAD", "BOUNDARY"' in warnings
    inputs, warnings = read(walls=source | {"layer": ["wall", "BOUNDARY"]})
    assert offsets(inputs.layers["walls"]) == [8, 15]
    assert "CAD layer" not in warnings
    assert '"ROAD", "WALL", "BOUNDARY"' in problems(walls=source | {"layer": ["WALL", "FENCE"]})


@pytest.mark.parametrize("names", [("L1", "L2"), ("RETAINING_WALL", "NB"), ("WALL", "WALL_OLD")])
def test_a_drawing_that_is_taken_whole_is_doubted(tmp_path, names):
    source = drawing(tmp_path / "a.dxf", along(names[0], 8), along(names[1], 15), along(names[1], 20))
    assert f'all its CAD layers are read as one: "{names[1]}" (2), "{names[0]}" (1)' in read(walls=source)[1]


def test_what_qgis_has_merged_is_no_drawing():
    merged = scenes.lines([(X, Y + 8), (X + 9, Y + 8)], [(X, Y + 9), (X + 9, Y + 9)], height=2, layer=["walls", "new"])
    inputs, warnings = read(walls=merged)
    assert len(inputs.layers["walls"]) == 2
    assert "CAD" not in warnings


@pytest.mark.parametrize(
    ("name", "encoding", "header"),
    [
        ("遮音壁", "cp932", "9|$DWGCODEPAGE|3|ANSI_932|"),
        ("遮音壁", "utf-8", "9|$ACADVER|1|AC1027|9|$DWGCODEPAGE|3|ANSI_932|"),
        (r"\U+906E\U+97F3\U+58C1", "ascii", ""),
    ],
)
def test_japanese_cad_layers(tmp_path, name, encoding, header):
    source = drawing(tmp_path / "a.dxf", along(name, 8), along("0", 15), header=header, encoding=encoding)
    assert offsets(layer("walls", source | {"layer": "遮音壁"})) == [8]


def annotation(cad_layer):
    at = f"8|{cad_layer}|10|{X}|20|{Y + 40}"
    corners = f"10|{X}|20|{Y + 50}|10|{X + 5}|20|{Y + 50}|10|{X + 5}|20|{Y + 55}"
    return [
        f"0|TEXT|{at}|30|0|40|1|1|H=3",
        f"0|DIMENSION|{at}|11|{X + 2}|21|{Y + 40}|13|{X + 9}|23|{Y + 30}|14|{X}|24|{Y + 30}",
        f"0|HATCH|8|{cad_layer}|2|SOLID|70|1|91|1|92|2|72|0|73|1|93|3|{corners}|97|0",
        f"0|LINE|{at}|67|1|11|{X + 50}|21|{Y + 40}",
    ]


def test_annotation_is_neither_wall_nor_terrain(tmp_path):
    spot = f"0|POINT|8|A|10|{X}|20|{Y + 30}|30|12"
    source = drawing(tmp_path / "a.dxf", along("A", 8, z=10), spot, *annotation("A"), along("A", 20, z=11))
    inputs, warnings = read(walls=source, terrain={"path": source["path"], "crs": 6677})
    assert offsets(inputs.layers["walls"]) == [8, 20]
    assert set(shapely.get_coordinates(inputs.layers["terrain"].geometry, include_z=True)[:, 2]) == {10, 11, 12}
    assert not re.search("doubt: (walls|terrain)", warnings)


def test_closed_lines_are_footprints(tmp_path):
    corners = [(60, 20), (70, 20), (70, 30), (60, 30), (60, 20)]
    sides = [polyline("B", corners[i : i + 2], z=9) for i in range(4)]
    nearly = polyline("B", [(40, 20), (50, 20), (50, 30), (40, 30), (40, 20.02)], z=7)
    source = drawing(tmp_path / "a.dxf", square("B", 0, 20, 30, z=8), square("B", 10, 30, 10, z=8), nearly, *sides)
    inputs, warnings = read(buildings=source | {"z": "height"})
    buildings = inputs.layers["buildings"]
    assert buildings.area.tolist() == pytest.approx([800, 100, 100])
    assert [shape.exterior.coords[0][2] for shape in buildings.geometry] == [8, 7, 9]
    assert "as a courtyard, lying within another outline: feature 2" in warnings
    assert "doubt: buildings" not in warnings


def test_a_tower_and_a_plot_are_no_courtyards(tmp_path):
    tower = drawing(tmp_path / "a.dxf", square("B", 0, 20, 30, z=8), square("B", 10, 30, 10, z=30), z="height")
    assert "courtyard" not in read(buildings=tower)[1]
    plot = drawing(tmp_path / "b.dxf", square("B", 0, 20, 99), *(square("B", 5 + 20 * i, 30, 9) for i in range(4)))
    assert "feature 1: the outline runs round other outlines" in read(buildings=plot)[1]


def test_open_lines_are_named(tmp_path):
    three_sides = polyline("B", [(40, 20), (50, 20), (50, 30), (40, 30)])
    assert "feature 1: the layer needs polygons or closed" in problems(
        buildings=drawing(tmp_path / "a.dxf", three_sides)
    )
    both = drawing(tmp_path / "b.dxf", square("B", 0, 20, 9), three_sides)
    assert "an open line is no polygon: feature 2" in read(buildings=both)[1]


@pytest.mark.parametrize(("unit", "metres"), [(4, 0.001), (5, 0.01), (1, 0.0254), (2, 0.3048)])
def test_a_drawings_unit(tmp_path, unit, metres):
    source = drawing(tmp_path / "a.dxf", along("A", 8, z=4 / metres, scale=1 / metres), unit=unit, z="height")
    inputs, warnings = read(walls=source)
    assert inputs.layers["walls"].geometry[0].coords[0] == pytest.approx((X, Y + 8, 4))
    assert "and is converted" in warnings
    assert "doubt: walls" not in warnings


@pytest.mark.parametrize("unit", [1, 4])
def test_a_template_that_says_another_unit_than_was_drawn_in(tmp_path, unit):
    source = drawing(tmp_path / "a.dxf", along("A", 8), unit=unit)
    inputs, warnings = read(walls=source)
    assert offsets(inputs.layers["walls"]) == [8]
    assert "so it is not converted" in warnings
    assert "the drawing" not in read(walls=source | {"units": {"xy": "m"}})[1]


def test_the_studys_units():
    in_mm = scenes.points((X * 1000, (Y + 9) * 1000, 10))
    source = {"data": in_mm, "z": "height", "units": {"xy": "mm", "z": "ft"}}
    assert layer("receivers", source).geometry[0].coords[0] == pytest.approx((X, Y + 9, 3.048))
    assert "Z is read as metres" in read(receivers=source | {"units": {"xy": "mm"}})[1]
    assert "no unit of length" in problems(receivers=source | {"units": {"xy": "kg"}})
    assert "the geometry has no Z" in problems(receivers={"data": scenes.points((X, Y)), "units": {"z": "ft"}})


@pytest.mark.parametrize("crs", ["EPSG:2263", "EPSG:2263+6360"])
def test_feet_are_not_converted_twice(crs):
    point = scenes.layer(shapely.Point(1_000_000, 200_000, 100), lwa=90).set_crs(crs, allow_override=True)
    inputs, _ = read(roads=None, noise_sources={"data": point, "z": "elevation", "units": {"xy": "ft", "z": "ft"}})
    expected = point.force_2d().set_crs(2263, allow_override=True).to_crs(inputs.crs)[0]
    assert inputs.layers["noise_sources"].geometry[0].coords[0] == pytest.approx(
        (expected.x, expected.y, 30.48), abs=0.01
    )
