"""The import as a whole: sources together, the options, archives, and what is said to be guessed."""

import gzip
import io
import shutil
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pytest
from geopandas import GeoDataFrame
from pyproj import Transformer
from pytest import approx
from shapely import LineString

from gismap import load_study
from gismap._cli import main
from gismap._notes import Notes
from gismap._read import read_inputs
from tests.importing.japan import EAST, LAT, LON, NORTH, block, city, dem, feature, written
from tests.importing.osm_files import box, document, tags_of
from tests.importing.test_census import hourly, unit

ROAD = [(-50, 0), (50, 0)], "highway=primary"
HOUSE = box(-40, 20, -30, 30), "building=house"
OPPOSITE = box(30, -30, 40, -20), "building=yes|building:levels=3"


def osm(*ways, lon=LON, lat=LAT):
    """Each way is its points in metres, and its tags."""
    nodes, lines = {}, []
    for number, (points, tags) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{nodes.setdefault(point, len(nodes) + 1)}"/>' for point in points)
        lines.append(f'<way id="{number}">{refs}{tags_of(tags)}</way>')
    places = [
        f'<node id="{ref}" lon="{lon + x * EAST:.7f}" lat="{lat + y * NORTH:.7f}"/>' for (x, y), ref in nodes.items()
    ]
    return document(places + lines)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def bounds(west, south, east, north):
    return ["--bounds", LON + west * EAST, LAT + south * NORTH, LON + east * EAST, LAT + north * NORTH]


def layer(name, folder="out"):
    return pyogrio.read_dataframe(f"{folder}/site.gpkg", layer=name).set_index("id")


def settings(folder="out"):
    return tomllib.loads(Path(folder, "study.toml").read_text(encoding="utf-8"))


def put(name, text):
    written(Path(name), text)


TOWN = osm(ROAD, HOUSE, OPPOSITE)


@pytest.fixture
def gismap(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that has in/town.osm, and returns what it said."""
    monkeypatch.chdir(tmp_path)
    put("in/town.osm", TOWN)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        said = " ".join("".join(capsys.readouterr()).split())
        assert end.value.code == code, said
        return said

    return run


@pytest.fixture
def imported(gismap):
    return lambda *options: gismap("import", "in", "--out", "out", *options)


@pytest.fixture
def refused(gismap):
    def run(*arguments):
        said = gismap("import", *arguments, "--out", "refused", code=2)
        assert not Path("refused").exists()
        return said

    return run


def test_plateau_comes_before_openstreetmap(imported):
    put("in/z.gml", city(feature("b:Building", "surveyed", block(-39, 21, 10, 0, 9))))
    imported()
    assert layer("buildings")["source"].to_dict() == {"surveyed": "plateau", "3": "osm"}
    credit = settings()["layers"]["buildings"]["credit"]
    assert "PLATEAU" in credit and "OpenStreetMap" in credit


@pytest.mark.parametrize(
    ("usage", "expected"),
    [
        (411, ["building_part", "411", "building_part"]),
        (461, ["building_part", "", "building_part"]),
        (412, ["412", "412", "building_part"]),
        (401, ["401", "401", "401"]),
    ],
)
def test_a_house_in_parts_is_one_home(imported, usage, expected):
    sizes = {"a": (0, 6, 4), "b": (6, 8, 7), "c": (14, 3, 3)}
    parts = [feature("b:BuildingPart", name, block(x, 20, side, 0, top)) for name, (x, side, top) in sizes.items()]
    put("in/a.gml", city(feature("b:Building", "whole", *parts, usage=usage)))
    imported()
    assert layer("buildings")["use"][["a", "b", "c", "2"]].tolist() == [*expected, "house"]


def test_counts_come_before_defaults(imported):
    put("in/town.osm", osm((ROAD[0], "highway=trunk|ref=246"), ([(0, 0), (0, 50)], "highway=residential")))
    written(Path("in/zkntrf13.csv"), hourly(unit("13100/22040", 3, 246, 100, 10)), "cp932")
    imported()
    counted, guessed = (row for _, row in layer("roads").iterrows())
    assert (counted.light_day, counted.heavy_night) == (200, 20)
    assert "light" not in counted.assumed and "light, heavy" in guessed.assumed


def test_default_flows_and_their_marks(imported):
    tags = ["primary", "primary|oneway=yes", "primary_link|oneway=yes", "primary|lanes=2|maxspeed=100"]
    put("in/town.osm", osm(*(([(0, 40 * n), (99, 40 * n)], f"highway={own}") for n, own in enumerate(tags))))
    imported()
    roads = layer("roads")
    assert (roads.light_day + roads.heavy_day).tolist() == approx([1741, 1741 / 2, 1741 / 8, 1741], abs=0.02)
    assert roads["lanes"].tolist() == [4, 2, 1, 2]
    marks = [set(text.split(", ")) - {"light", "heavy"} for text in roads["assumed"]]
    assert marks == [{"lanes", "speed"}] * 3 + [{"speed_heavy"}]
    assert roads["assumed"].str.contains("light, heavy").all()


def test_only_a_stated_height_is_no_guess(imported):
    put("in/town.osm", osm(ROAD, HOUSE, OPPOSITE, (box(0, 20, 10, 30), "building=yes|height=12")))
    imported()
    assert layer("buildings")["assumed"].tolist() == ["height", "height", ""]


def test_the_houses_beside_a_straight_road_are_on_the_map(imported):
    assert "lies beyond" not in imported()
    west, south, east, north = settings()["grid"]["bounds"]
    assert len(layer("buildings").cx[west:east, south:north]) == 2
    assert north - south >= 60


def test_bounds_within_the_data(imported):
    assert "lies beyond" not in imported(*bounds(-20, -10, 20, 10))
    x, y = Transformer.from_crs(4326, 6677, always_xy=True).transform(LON, LAT)
    assert settings()["grid"]["bounds"] == approx([x - 20, y - 10, x + 20, y + 10], abs=5.1)


def test_bounds_beyond_the_data_are_doubted(imported):
    """The road and 50 m beside it end at 100 m east."""
    assert "75% of the site lies beyond the files that have roads" in imported(*bounds(0, -10, 400, 10))


def test_the_land_between_two_downloads_is_doubted(imported):
    put("in/other.osm", osm(ROAD, HOUSE, OPPOSITE, lon=LON + 0.1))
    assert "lies beyond the files that have roads" in imported()


def test_bounds_west_and_south(imported):
    put("in/town.osm", osm(ROAD, HOUSE, lon=-70.6, lat=-33.4))
    imported("--bounds", -70.601, -33.401, -70.599, -33.399)
    assert settings()["crs"] == "EPSG:32719"


def test_a_chosen_crs(imported):
    imported("--crs", "EPSG:32654")
    middle = layer("roads").geometry.iat[0].centroid
    assert (middle.x, middle.y) == approx(Transformer.from_crs(4326, 32654).transform(LAT, LON), abs=0.1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (bounds(8000, 8000, 9000, 9000), "no source has anything within"),
        (bounds(50, -50, -50, 50), "cannot be"),
        (["--bounds", 35.6, 139.6, 35.7, 139.7], "cannot be"),
        (["--crs", "EPSG:4326"], "not in metres"),
        (["--crs", "EPSG:3857"], "true to scale"),
        (["--crs", "EPSG:6669"], "true to scale"),
        (["nowhere.osm"], "no such file or folder"),
    ],
)
def test_unfit_options(refused, options, expected):
    assert expected in refused("in", *options)


def test_sources_of_two_places(refused):
    put("in/dem.xml", dem(np.zeros((4, 4)), west=LON + 1))
    assert "do not overlap" in refused("in")


def test_nothing_is_overwritten(gismap):
    put("out/site.gpkg", "mine")
    assert "left as it is" in gismap("import", "in", "--out", "out", code=2)
    assert "is a file" in gismap("import", "in", "--out", "in/town.osm", code=2)
    assert "cannot be written" in gismap("import", "in", "--out", "in/town.osm/below", code=1)
    files = {path.as_posix(): path.read_text() for path in Path().rglob("*") if path.is_file()}
    assert files == {"out/site.gpkg": "mine", "in/town.osm": TOWN}


def test_an_earlier_import_is_no_source(gismap, imported):
    gismap("import", "in", "--out", "in/first")
    imported()
    assert layer("roads")["source"].tolist() == ["osm"]


def test_edited_defaults(gismap, imported, refused):
    imported()
    table = Path("out/defaults.toml").read_text(encoding="utf-8")
    put("mine.toml", table.replace("day = 1741", "day = 100").replace("\nhouse = 7", "\nhouse = 5"))
    gismap("import", "in", "--out", "again", "--defaults", "mine.toml")
    assert (layer("roads", "again")["light_day"]["1"], layer("buildings", "again")["height"]["2"]) == (88, 5)
    assert Path("again/defaults.toml").read_bytes() == Path("mine.toml").read_bytes()
    for old, new, expected in [
        ("roads.primary", "roads.primry", "no road has the class primry"),
        ("roads.primary", "roads.primary_link", "no road has the class primary_link"),
        ("day = 1741", "day = 1741, evening = 900", "has the period evening"),
        ("day = 1741,", "", "lacks roads.primary.flow.day"),
        ("day = 1741", "day = -1", "roads.primary.flow.day"),
        ("day = 1741", "day = ", "not valid TOML"),
    ]:
        put("mine.toml", table.replace(old, new))
        assert expected in refused("in", "--defaults", "mine.toml")


@pytest.mark.parametrize("member", ["地図/渋谷.osm", "../../town.osm"])
def test_nested_zips_and_the_same_file_twice(imported, member):
    Path("in/外.zip").write_bytes(zipped({"内.zip": zipped({member: TOWN, ".": "nameless"})}))
    assert "2 of the buildings are in more than one file" in imported("in/town.osm")
    assert (len(layer("roads")), len(layer("buildings"))) == (1, 2)
    assert sorted(path.name for path in Path().rglob("*.osm")) == ["town.osm"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.osm": content})])
def test_truncated_files_and_bombs(refused, pack):
    Path("cut").write_bytes(pack(TOWN.encode())[:-30])
    assert "cut short" in refused("cut")
    Path("bomb").write_bytes(pack(document([" " * 51_000_000]).encode()))
    assert "200 times its size" in refused("bomb")


def test_an_empty_folder(refused):
    Path("empty").mkdir()
    assert "hold no file" in refused("empty")


def test_init_points_to_import(gismap):
    assert "gismap import in --out" in gismap("init", "in")


def test_names_stay_text_in_the_study(gismap):
    folder = "町 'a' & #[b]"
    shutil.copy("in/town.osm", "in/again.osm")
    put("in/x'''[grid].txt", "of no kind")
    gismap("import", "in", "--out", folder)
    assert settings(folder)["name"] == folder


def test_an_estimated_night_of_the_census_alone_stays_a_guess(gismap):
    put("counts.csv", hourly(unit("13100/22040", 3, 246, 100, 10), unit("13100/10010", 3, 1, 90, 9, night=None)))
    gismap("import", "counts.csv", "--out", "out")
    lines = [LineString([(0, y), (100, y)]) for y in (0, 50)]
    drawn = GeoDataFrame({"id": ["13100/22040", "13100/10010"], "speed": 50}, geometry=lines, crs=settings()["crs"])
    drawn.assign(assumed=["", "speed"]).to_file("out/site.gpkg", layer="roads")
    roads = read_inputs(load_study("out/study.toml"), Notes()).layers["roads"]
    assert roads["assumed"].tolist() == ["", "speed, light_night, heavy_night"]
