"""The ways in which OpenStreetMap's data comes, whole or not."""

import bz2
import gzip
import random
import zipfile

import osmium
import pytest
import shapely
from geopandas import GeoDataFrame
from osmium.osm import mutable

from gismap._errors import InputError
from tests.importing.osm_files import Imported, Map, box, degrees, document, from_text


def village(sign=1):
    town = Map(sign).way(sign * 1, [(0, -5), (100, -5)], "highway=primary")
    town.way(sign * 2, [(0, 0), (30, 0), (30, 30)]).way(sign * 3, [(0, 0), (0, 30), (30, 30)])
    return town.way(sign * 4, box(10, 10, 20, 20)).relation(sign, [sign * 2, sign * 3], [sign * 4], "building=yes")


def assert_is_village(site):
    assert site.roads.length.tolist() == pytest.approx([100], rel=0.002)
    assert site.buildings.area.tolist() == pytest.approx([800], rel=0.003)


def as_pbf(tmp_path, text):
    (tmp_path / "plain.osm").write_text(text)
    with osmium.SimpleWriter(str(tmp_path / "packed.pbf")) as writer:
        for item in osmium.FileProcessor(str(tmp_path / "plain.osm")):
            writer.add(item)
    return (tmp_path / "packed.pbf").read_bytes()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bounds", [None, (8.999, 49.999, 9.002, 50.001)])
@pytest.mark.parametrize("form", ["bz2", "utf-16", "pbf"])
def test_any_order_form_and_sign(tmp_path, sign, bounds, form):
    elements = village(sign).elements()
    random.Random(len(form)).shuffle(elements)
    text = document(elements)
    forms = {
        "bz2": bz2.compress(text.encode()),
        "utf-16": text.encode("utf-16"),
        "pbf": gzip.compress(as_pbf(tmp_path, text)),
    }
    assert_is_village(from_text(tmp_path, forms[form], bounds))


def test_josm_deletions(tmp_path):
    assert_is_village(village(-1).way(7, [(0, 50), (9, 50)], "highway=primary", 'action="delete"').imported(tmp_path))


def test_overpass_geometry(tmp_path):
    def line(points):
        return "".join('<nd lon="{}" lat="{}"/>'.format(*degrees(*at)) for at in points)

    way = f'<way id="1"><bounds minlat="1" minlon="1" maxlat="2" maxlon="2"/>{line([(0, -5), (100, -5)])}'
    rings = [(2, "outer", box(0, 0, 30, 30)), (3, "inner", box(10, 10, 20, 20))]
    members = "".join(f'<member type="way" ref="{ref}" role="{role}">{line(at)}</member>' for ref, role, at in rings)
    relation = f'<relation id="1">{members}<tag k="type" v="multipolygon"/><tag k="building" v="yes"/></relation>'
    assert_is_village(from_text(tmp_path, document([way, '<tag k="highway" v="primary"/></way>', relation])))


def test_a_gap_is_never_bridged(tmp_path):
    town = Map().way(1, [(0, 0), (10, 0), None, (50, 0), (70, 0), None, (90, 0)], "highway=primary")
    site = town.way(2, [(0, 5), (9, 5), (9, 9), None, (0, 5)], "building=yes").imported(tmp_path)
    assert site.roads.length.to_dict() == pytest.approx({"1-1": 10, "1-2": 20}, rel=0.003)
    assert not hasattr(site, "buildings")
    assert {"osm.lines_clipped", "osm.buildings_incomplete"} <= set(site.notes)


def test_bounds_keep_what_crosses_or_surrounds_them(tmp_path):
    town = Map().way(1, [(-9000, 0), (9000, 0)], "highway=primary").way(2, [(0, 9000), (9, 9000)], "highway=primary")
    town.way(3, box(-8000, -8000, 8000, 8000)[:3]).way(4, box(-8000, -8000, 8000, 8000)[2:])
    site = town.relation(1, [3, 4], [], "landuse=forest").imported(tmp_path, (8.999, 49.999, 9.001, 50.001))
    assert (site.roads.id.tolist(), site.ground.id.tolist()) == (["1"], ["r1"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (document(village().elements())[:-6], "cut short"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>', "entities"),
        (document([*village().elements(), "<remark>runtime error: Query timed out</remark>"]), "Overpass gave up"),
        (document(village().others), "none of their nodes"),
        (document(['<node id="1" lon="9" lat="north"/>']), "line 1"),
    ],
    ids=["cut", "entity", "remark", "no nodes", "place"],
)
def test_bad_xml(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        from_text(tmp_path, text)


def test_a_pbf_file_cut_short(tmp_path):
    with osmium.SimpleWriter(str(tmp_path / "whole.pbf")) as writer:
        for node in range(1, 18_001):
            writer.add_node(mutable.Node(id=node, location=degrees(node % 100, node // 100)))
        for way in range(1, 9001):
            writer.add_way(mutable.Way(id=way, nodes=[2 * way - 1, 2 * way], tags={"highway": "service"}))
    data = (tmp_path / "whole.pbf").read_bytes()
    starts = [at - 4 for at in range(len(data)) if data.startswith(b"\n\x07OSMData", at)]
    assert len(starts) == 5  # three blocks of nodes, and two of ways
    for end in (*starts, starts[-1] + 2, starts[-1] + 9, len(data) - 1):
        with pytest.raises(InputError, match="cut short"):
            from_text(tmp_path, data[:end])


def test_geofabrik(tmp_path):
    def shape(kind, points):
        return kind([degrees(*at) for at in points])

    line, square = shape(shapely.LineString, [(0, -5), (100, -5)]), shape(shapely.Polygon, box(0, 0, 30, 30))
    road = {"ref": "B 1", "oneway": "T", "maxspeed": 0, "layer": 2, "bridge": "T", "tunnel": "F"}
    layers = {
        "roads": (5113, "primary", road, line),
        "railways": (6101, "rail", {"layer": 0}, line),
        "buildings_a": (1500, "building", {"type": "house"}, square),
        "water_a": (8200, "water", {}, square),
        "pois_a": (2082, "school", {}, square),
    }
    for name, (code, fclass, more, geometry) in layers.items():
        row = {"osm_id": "7", "code": code, "fclass": fclass, "name": "Straße", **more, "geometry": geometry}
        GeoDataFrame([row], crs=4326).to_file(tmp_path / f"gis_osm_{name}_free_1.shp")
    with zipfile.ZipFile(tmp_path / "free.shp.zip", "w") as archive:
        archive.writestr("README", "Made from OpenStreetMap by Geofabrik")
        for path in tmp_path.glob("gis_osm*"):
            archive.write(path, path.name)
    site = Imported(tmp_path / "free.shp.zip", tmp_path / "out")
    assert site.roads[["name", "oneway", "structure", "layer"]].to_numpy().tolist() == [["Straße", True, "viaduct", 2]]
    assert "speed" in site.roads.assumed["7"]
    start, end = site.roads.geometry["7"].coords
    assert start[0] > end[0]
    assert (site.buildings.use.tolist(), site.ground.cover.tolist()) == (["house"], ["paved"])
    assert not {"import.unknown_files", "osm.no_tunnels"} & set(site.notes)
