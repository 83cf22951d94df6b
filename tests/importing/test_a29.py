"""The zones of the national land data."""

import json
import shutil

import pytest
import shapely
from geopandas import GeoDataFrame
from pytest import approx

from gismap._errors import InputError
from tests.importing.japan import EAST, LAT, LON, NORTH, Study, area_of, positions, square, written


def zones(*rows):
    boxes = [
        shapely.box(LON + 100 * n * EAST, LAT, LON + 100 * (n + 1) * EAST, LAT + 100 * NORTH) for n in range(len(rows))
    ]
    return GeoDataFrame(list(rows), columns=["A29_004", "A29_005", "A29_008"], geometry=boxes, crs=6668)


@pytest.mark.parametrize(
    ("city", "count", "hectares", "sample", "place"),
    [
        (13104, 285, 1820.1, ("9", 62, "商業地域"), (35.70153, 139.74097)),
        (15204, 235, 1481.6, ("12", 11, "工業専用地域"), (37.64637, 138.93408)),
    ],
)
def test_real_files(shared_data, tmp_path, city, count, hectares, sample, place):
    code, of_code, name = sample
    study = Study(tmp_path / "out", shared_data / f"open-data/a29/A29-19_{city}.geojson")
    found = study.layer("zones")
    assert (len(found), area_of(found.geometry) / 1e4) == (count, approx(hectares, abs=0.06))
    assert found["land_use"][found["code"] == code].tolist() == of_code * [name]
    assert study.feature_at("zones", *place)[["code", "land_use"]].tolist() == ["9", "商業地域"]
    assert not [code for code in study.said if code.startswith("a29")]


@pytest.mark.parametrize(("encoding", "crs"), [("cp932", None), ("cp932", 4612), ("utf-8", 6677)])
def test_a_zipped_shapefile_beside_its_geojson(tmp_path, encoding, crs):
    layer = zones((21, "", "条件付き公開"), (8, "近隣商業地域", ""))
    (tmp_path / "in").mkdir()
    layer.to_crs(crs or 6668).to_file(tmp_path / "in/a.shp", encoding=encoding)
    for suffix in ("cpg",) if crs else ("cpg", "prj"):
        (tmp_path / f"in/a.{suffix}").unlink(missing_ok=True)
    written(tmp_path / "in/b.geojson", layer.to_json())
    study = Study(tmp_path / "out", tmp_path / shutil.make_archive(tmp_path / "a29", "zip", tmp_path / "in"))
    assert study.layer("zones")["land_use"].tolist() == ["田園住居地域", "近隣商業地域"]
    assert (study.count("a29.conditional"), study.count("import.repeats")) == (2, 2)


def test_unknown_and_contradicting_codes(tmp_path):
    layer = zones((99, "不明", None), (8, "田園住居地域", None), ("09", None, None)).rename(columns=str.lower)
    study = Study(tmp_path / "out", written(tmp_path / "a.json", layer.to_json(ensure_ascii=False), "cp932"))
    assert study.layer("zones")["land_use"].tolist() == ["none", "田園住居地域", "商業地域"]
    assert (study.count("a29.code_unknown"), study.count("a29.named_otherwise")) == (1, 1)


def test_gml_with_linked_curves(tmp_path):
    curves = "".join(
        f'<gml:Curve gml:id="{name}"><gml:posList>{positions(ring)}</gml:posList></gml:Curve>'
        for name, ring in (("exterior", square(0, 0, 100)), ("interior", square(10, 10, 50)))
    )
    rings = "".join(
        f'<gml:{name}><gml:curveMember xlink:href="#{name}"/></gml:{name}>' for name in ("exterior", "interior")
    )
    text = f"""<Dataset xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink"
        xmlns:schemaLocation="http://nlftp.mlit.go.jp/ksj/schemas/ksj-app KsjAppSchema-A29-v1_0.xsd">{curves}
        <gml:Surface gml:id="s"><gml:PolygonPatch>{rings}</gml:PolygonPatch></gml:Surface>
        <DesignatedArea><cda xlink:href="#s"/><dac>9</dac></DesignatedArea></Dataset>"""
    found = Study(tmp_path / "out", written(tmp_path / "a.xml", text)).layer("zones")
    assert (found["land_use"].tolist(), area_of(found.geometry)) == (["商業地域"], approx(7500, rel=1e-3))


def test_bad_files_are_refused(tmp_path):
    layer = zones((1, "", ""), (2, "", ""))
    layer.to_file(tmp_path / "a.shp")
    (tmp_path / "a.shp").write_bytes((tmp_path / "a.shp").read_bytes()[:-50])
    for path in (tmp_path / "a.shp", written(tmp_path / "a.geojson", layer.to_json()[:-20])):
        with pytest.raises(InputError, match="cut short"):
            Study(tmp_path / "out", path)
    in_metres = json.loads(layer.to_crs(6677).to_json()) | {"crs": None}
    with pytest.raises(InputError, match="no latitude and longitude"):
        Study(tmp_path / "out", written(tmp_path / "b.geojson", json.dumps(in_metres)))
