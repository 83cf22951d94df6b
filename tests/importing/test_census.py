"""The traffic census through the import. Expected values are the data folder's facts, or worked out by hand."""

import csv
import io
import tomllib
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from geopandas import GeoDataFrame

from gismap import InputError, Study
from gismap._import import kinds
from gismap._import.harvest import Harvest, Origin
from gismap._import.job import import_sources
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._read.study_layers import read_inputs

FLOWS = ["light_day", "heavy_day", "light_night", "heavy_night"]
CLOCK = [*range(7, 24), *range(7)]
WIDE = str.maketrans("0123456789", "０１２３４５６７８９")
SHIBUYA, HACHIOJI, OSAKA = (139.70, 35.66), (139.32, 35.66), (135.50, 34.69)
YOKOHAMA, NEUSS = (139.62, 35.46), (6.69, 51.20)


def unit(key, road_type, route, light, heavy=0, *, night=1.0, ways=(1, 2), observed=1):
    """So many vehicles an hour each way from 7 to 19 h, and `night` times as many in the other hours."""
    rows = []
    for way in ways:
        for vehicle, flow in ((1, light), (2, heavy)):
            later = "     " if night is None else round(flow * night)
            totals = [12 * flow, "     " if night is None else 12 * (flow + later)]
            start = [*key.split("/"), road_type, route, observed, 0, 2, 20211005, 1, way, vehicle]
            rows.append([*start, *[flow] * 12, *[later] * 12, *totals])
    return rows


def hourly(*units, year="令和３"):
    header = ["都道府県指定市コード", "交通量調査単位区間番号", "道路種別", "路線番号"]
    header += [f"{year}年度調査交通量観測・非観測の別", "個別調査観測値活用の別", "１２・２４時間観測の別"]
    header += ["交通量観測年月日", "天候", "上り・下りの別", "車種区分"]
    header += [f"時間帯別自動車類交通量（台／時）／{hour}時台".translate(WIDE) for hour in CLOCK]
    header += ["昼間１２時間自動車類交通量（台）", "２４時間自動車類交通量（台）", "", ""]
    return "".join(",".join(map(str, row)) + "\r\n" for row in [header, *(row for rows in units for row in rows)])


def line(north=0.0, east=0.0, place=SHIBUYA, back=False):
    """About 180 m eastward; the offsets are in m."""
    x, y = place[0] + east / 90_000, place[1] + north / 111_000
    return shapely.LineString([(x, y), (x + 0.002, y)][:: -1 if back else 1])


def own_layer(*lines, **columns):
    return GeoDataFrame(columns, geometry=list(lines), crs=4326)


class Site:
    def __init__(self, folder, monkeypatch):
        self.sources, self.out, self.monkeypatch = folder / "in", folder / "out", monkeypatch
        self.sources.mkdir()

    def table(self, text, name="zkntrf13.csv", encoding="cp932"):
        (self.sources / name).write_bytes(text.encode(encoding))

    def own(self, *lines, **columns):
        own_layer(*lines, **columns).to_file(self.sources / "roads.geojson")

    def streets(self, *roads):
        """As from OpenStreetMap: each is a line, its class, its ref and further fields."""
        rows = [
            {"id": str(number), "geometry": shape, "road_class": kind, "ref": ref, "name": "", "oneway": False}
            | (more[0] if more else {})
            for number, (shape, kind, ref, *more) in enumerate(roads)
        ]
        harvest = Harvest(Origin.OSM, {"roads": GeoDataFrame(rows, crs=4326)})
        (self.sources / "streets").write_text("-")
        kind = kinds.Kind(lambda file: file.place.name == "streets", lambda *_: harvest)
        self.monkeypatch.setattr(kinds, "KINDS", [kind, *kinds.KINDS])

    def run(self, *others, layer="roads"):
        found = []
        progress = Progress()
        progress.warn = found.append
        import_sources([self.sources, *others], self.out, None, None, None, progress)
        self.said = {note.message.code: note.warning for note in found}
        table = pyogrio.read_dataframe(self.out / "site.gpkg", layer=layer)
        return table if "counted_on" in table or layer != "roads" else table.assign(counted_on="")


@pytest.fixture
def site(tmp_path, monkeypatch):
    return Site(tmp_path, monkeypatch)


@pytest.fixture
def tokyo(shared_data):
    return shared_data / "open-data" / "census" / "zkntrf13.csv"


def test_tokyos_table_alone(site, tokyo):
    table = site.run(tokyo, layer="traffic").set_index("id")
    assert len(table) == 863
    assert table.index.str[6:].nunique() == 728
    assert (table["assumed"] == "light_night, heavy_night").sum() + (table["assumed"] == "light, heavy").sum() == 664
    assert "(10 here)" in site.said["census.table_only"]
    for key, flows, whole_day in (
        ("13100/22040", [2631.1, 265.6, 1371.0, 105.5], 58_160),
        ("13000/15070", [1459.8, 512.4, 391.5, 434.1], 38_160),
    ):
        assert table.loc[key, FLOWS].tolist() == pytest.approx(flows, abs=0.06)
        assert table.loc[key, FLOWS] @ np.array([16, 16, 8, 8]) == pytest.approx(whole_day, abs=0.5)
        assert table.loc[key, "assumed"] == ""
    route_1 = table.loc["13100/10010"]
    assert route_1["assumed"] == "light_night, heavy_night"
    whole_day = route_1[FLOWS] @ np.array([16, 16, 8, 8])
    assert whole_day / (16_019 + 2131) == pytest.approx(1.50, abs=0.03)  # formats.md, for national roads
    night_share = 8 * (route_1["light_night"] + route_1["heavy_night"]) / whole_day
    assert abs(10 * np.log10(night_share / 0.173)) < 1  # dB; one road is not the median road


def test_a_road_drawn_later_takes_its_row(site):
    site.table(hourly(unit("13100/10", 3, 1, 100, 10)))
    site.run(layer="traffic")
    written = tomllib.loads((site.out / "study.toml").read_text(encoding="utf-8"))
    assert "bounds" not in written["grid"]
    written["layers"]["roads"] = {"data": own_layer(line(), id=["13100/10"], speed=[50])}
    notes = Notes()
    inputs = read_inputs(Study(**written, folder=site.out), notes)
    notes.raise_problems()
    roads = inputs.layers["roads"]
    assert roads[FLOWS].iloc[0].tolist() == [200, 20, 200, 20]
    assert not [warning for warning in notes.warnings if warning.startswith("traffic")]


def test_nights_of_tokyo_that_are_hidden_are_estimated_within_2_db(site, tokyo):
    header, *rows = (text.split(",") for text in tokyo.read_text(encoding="cp932").splitlines())
    night = {}
    for row in rows:
        if row[23].strip():
            key = f"{row[0]}/{row[1]}"
            night[key] = night.get(key, 0) + sum(map(int, row[26:34])) / 8 * (4.5 if row[10] == "2" else 1)
    hidden = set(np.random.default_rng(1).choice(sorted(night), 50, replace=False))
    rows = [[*row[:23], *[" "] * 12, row[35], " "] if f"{row[0]}/{row[1]}" in hidden else row for row in rows]
    site.table("".join(",".join(row) + "\n" for row in [header, *rows]))
    table = site.run(layer="traffic").set_index("id").loc[sorted(hidden)]
    errors = 10 * np.log10((table["light_night"] + 4.5 * table["heavy_night"]) / table.index.map(night))
    assert 0.1 < np.sqrt(np.mean(errors**2)) < 2
    assert abs(errors.mean()) < 0.5


@pytest.mark.parametrize(("encoding", "year"), [("cp932", "平成２７"), ("utf-8-sig", "令和３"), ("utf-8", "令和3")])
def test_the_key_is_area_and_number(site, encoding, year):
    units = unit("1000/10", 3, 5, 100, 10, night=0.5), unit("1100/10", 3, 5, 300, 30)
    site.table(hourly(*units, year=year), "any name.txt", encoding)
    table = site.run(layer="traffic").set_index("id")
    assert table.loc["01000/10", FLOWS].tolist() == [175, 17.5, 100, 10]
    assert table.loc["01100/10", FLOWS].tolist() == [600, 60, 600, 60]


def test_light_and_heavy_nights_come_from_their_own_kind_of_road(site):
    def counted(number, road_type, light_night, heavy_night):
        light = unit(f"13100/{number}", road_type, 1, 100 * number, night=light_night)[::2]
        return light + unit(f"13100/{number}", road_type, 1, 0, 10 * number, night=heavy_night)[1::2]

    national = [counted(number, 3, 0.2, 0.8) for number in range(1, 6)]
    urban = [counted(number, 2, 0.5, 0.5) for number in range(6, 11)]
    short = [unit(f"13100/{20 + road_type}", road_type, 1, 500, 50, night=None) for road_type in (1, 3, 6)]
    site.table(hourly(*national, *urban, *short))
    table = site.run(layer="traffic").set_index("id")
    assert table.loc["13100/23", FLOWS].tolist() == [800, 95, 200, 80]
    assert table.loc["13100/21", FLOWS].tolist() == [875, 87.5, 500, 50]  # from the nearest kind
    assert "night of 1 road is estimated from such roads in Tokyo" in site.said["census.night_of_tokyo"]


def test_a_table_that_is_cut_within_a_section_is_refused(site):
    first = hourly(unit("13100/10", 3, 1, 100, 10))
    whole = hourly(unit("13100/10", 3, 1, 100, 10), unit("13100/20", 3, 1, 100, 10))
    rows = np.cumsum([len(text) for text in whole[len(first) :].splitlines(keepends=True)]) + len(first)
    cuts = {*np.random.default_rng(0).integers(len(first) + 1, len(whole) - 2, 25), rows[0], rows[2], len(whole) - 3}
    for cut in cuts - {rows[1] - 2, rows[1] - 1, rows[1]}:  # there it looks like a one-way road
        site.table(whole[:cut])
        with pytest.raises(InputError, match="cut short"):
            site.run()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [(",100,100,", ",100,many,", "line 2 has .many. under"), ("車種区分", "x", "no column 車種区分")],
)
def test_a_table_that_was_edited(site, old, new, said):
    site.table(hourly(unit("13100/10", 3, 1, 100, 10)).replace(old, new, 1))
    with pytest.raises(InputError, match=said):
        site.run()


def test_the_newer_survey_wins_and_a_copy_adds_nothing(site):
    site.table(hourly(unit("13100/10", 3, 1, 900), year="平成２７"), "a.csv")
    for name in ("b.csv", "c.csv"):
        site.table(hourly(unit("13100/10", 3, 1, 100)), name)
    assert site.run(layer="traffic")["light_day"].tolist() == [200]
    assert "2015" in site.said["census.older_left_out"]


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.geojson", "roads.zip"])
def test_own_roads_by_section(site, tmp_path, name):
    site.table(
        hourly(
            unit("13100/10010", 3, 1, 100, 10),
            unit("13100/40010", 4, 3, 300, 30, ways=[2]),
            unit("13100/60010", 6, 9, 50, 5, observed=2),
        )
    )
    roads = own_layer(
        *(line(), line(100), line(110, back=True), line(200), line(300), line(400)),
        区間番号=["13100/10010", "13100-10010", "13100/10010", "13100/40010", "13100/60010", "13100/77777"],
        oneway=["no", "yes", "yes", "yes", "no", "no"],
        車線数=[6, 3, 3, 2, 2, 2],
        速度=["30 mph", "60", "60", "40", "40", "40"],
        構造=["高架", *["平面"] * 5],
        name=["甲州街道", *[""] * 5],
    ).to_crs(6677)
    if name.endswith(".zip"):
        roads.to_file(tmp_path / "roads.shp", encoding="cp932")
        with zipfile.ZipFile(site.sources / name, "w") as archive:
            for part in tmp_path.glob("roads.*"):
                archive.write(part, part.name)
    else:
        roads.to_file(site.sources / name, **({"encoding": "cp932"} if name.endswith(".shp") else {}))
    before = sorted(site.sources.iterdir())
    roads = site.run()
    assert sorted(site.sources.iterdir()) == before
    assert roads["light_day"][:5].tolist() == [200, 100, 100, 300, 100]
    assert roads["assumed"].tolist() == ["", "", "", "", "light, heavy", "light, heavy"]
    assert roads["counted_on"].tolist()[::5] == ["section 13100/10010", ""]
    first = roads.iloc[0]
    assert (first["lanes"], first["structure"], first["name"]) == (6, "viaduct", "甲州街道")
    assert first["speed"] == pytest.approx(48.28, abs=0.01)
    assert "13100/77777" in site.said["census.sections_unknown"]


def test_own_counts_come_first_and_doubts_are_told(site):
    site.table(hourly(unit("13100/10010", 3, 1, 100, 10), unit("13100/40010", 4, 3, 300, ways=[1])))
    own = {name: [7, None, None, None] for name in FLOWS}
    sections = [*["13100/10010"] * 3, "13100/40010"]
    site.own(line(), line(100), line(115), line(300), section=sections, aadt=[None, 5, 5, 5], **own)
    assert site.run()["light_day"].tolist() == [7, 200, 200, 300]
    assert "aadt is not taken" in site.said["census.own_flows_left_out"]
    assert "(2, 3)" in site.said["census.side_by_side"]
    assert "feature 4" in site.said["census.one_direction"]


def test_another_kind_of_section_is_not_ours(site):
    site.own(line(), section=["AB 12"])
    with pytest.raises(InputError, match="none of the files"):
        site.run()


def section_table(shared_data, year, *rows):
    """Each row gives the cells of the columns that start and end so."""
    path = shared_data / "open-data" / "census" / f"kasyo-columns-{year}.csv"
    names = [text.split(",")[0].removesuffix(".1") for text in path.read_text(encoding="utf-8-sig").splitlines()[1:]]

    def cell(row, name):
        fits = (value for (start, end), value in row.items() if name.startswith(start) and name.endswith(end))
        return next(fits, " ")

    text = io.StringIO()
    csv.writer(text).writerows([names, *([cell(row, name) for name in names] for row in rows)])
    return text.getvalue()


def basic(number, key, twelve, whole_day=(" ", " "), name="一般国道５号", observed=1):
    area, unit_number = key.split("/")
    return {
        ("交通調査基本区間番号", ""): int(number),
        ("道路種別", ""): number[2],
        ("路線", "路線番号"): int(number[3:7]),
        ("路線", "路線名"): name,
        ("交通量", "／都道府県指定市コード"): int(area),
        ("交通量", "／調査単位区間番号"): unit_number,
        ("", "観測・非観測の別"): observed,
        ("昼間１２時間自動車類交通量（上下", "小型車（台）"): twelve[0],
        ("昼間１２時間自動車類交通量（上下", "大型車（台）"): twelve[1],
        ("２４時間自動車類交通量（上下", "小型車（台）"): whole_day[0],
        ("２４時間自動車類交通量（上下", "大型車（台）"): whole_day[1],
        ("昼間１２時間平均旅行速度", ""): 22.5,
        ("指定最高速度", ""): 50,
        ("車線数", ""): 4,
    }


@pytest.mark.parametrize(("year", "era"), [(2021, "令和３"), (2015, "平成２７")])
def test_the_section_table(site, shared_data, year, era):
    rows = [
        basic("01300050010", "01100/10010", (1, 1)),
        basic("01300050020", "01100/10020", (12_000, 1200), (16_000, 2400)),
        basic("01300050030", "01100/10030", (12_000, 1200), observed=2),
        basic("01300050040", "01100/10040", (" ", " "), observed=" "),
    ]
    site.table(section_table(shared_data, year, *rows), "kasyo01.csv")
    site.table(hourly(unit("1100/10010", 3, 5, 100, 10), year=era))
    lines = [line(100 * row, place=(141.35, 43.06)) for row in range(4)]
    site.own(*lines, census=[1300050010, 1300050020, 1300050030, 1300050040], lanes=[2, None, None, None])
    roads = site.run()
    assert roads[FLOWS].iloc[0].tolist() == [200, 20, 200, 20]
    assert 16 * roads["light_day"][1] + 8 * roads["light_night"][1] == pytest.approx(16_000, abs=0.5)
    assert 16 * roads["heavy_day"][1] + 8 * roads["heavy_night"][1] == pytest.approx(2400, abs=0.5)
    assert roads["assumed"][:3].tolist() == ["", "light_night, heavy_night", "light, heavy"]
    assert roads["counted_on"][3] == "national route 5: median of 3 sections"
    assert (roads["lanes"][:2].tolist(), roads["speed"][1], roads["name"][1]) == ([2, 4], 50, "一般国道５号")
    assert "no real one" in site.said["census.section_table_untried"]


def test_an_expressway_is_joined_by_its_name(site, shared_data):
    rows = [
        basic("13200300010", "13100/5010", (40_000, 4000), (60_000, 8000), name="高速３号渋谷線"),
        basic("13200030010", "13100/5020", (1000, 100), name="高速八重洲線"),
    ]
    site.table(section_table(shared_data, 2021, *rows))
    site.streets((line(), "motorway", "3", {"name": "首都高速3号渋谷線", "oneway": True}))
    road = site.run().iloc[0]
    assert 16 * road["light_day"] + 8 * road["light_night"] == pytest.approx(30_000, abs=0.5)


ROUTES = hourly(
    *(unit(f"13100/{10_000 + flow}", 3, 246, flow) for flow in (100, 500, 600)),
    unit("13000/10010", 3, 246, 50),
    unit("13100/10020", 3, 3, 70),
    unit("13100/5010", 2, 3, 2000),
    unit("13100/60010", 6, 246, 20),
    unit("13100/60020", 6, 412, 30),
)


def test_a_route_is_its_type_and_number(site):
    site.table(ROUTES)
    joined = [("trunk", "246"), ("secondary", "246"), ("trunk", "999;246;412"), ("secondary", "412")]
    others = [("motorway", "3"), ("trunk", "E3"), ("trunk_link", "246"), ("service", "246"), ("tertiary", "412")]
    site.streets(*((line(100 * row), *road) for row, road in enumerate(joined + others)))
    roads = site.run()
    assert roads["light_day"][:4].tolist() == [1000, 40, 1000, 60]
    assert (roads["counted_on"] != "").tolist() == [True] * 4 + [False] * 5
    assert roads["assumed"][:4].str.contains("light").tolist() == [True, False, True, False]
    assert "national route 246 (3 sections, -7 to +1 dB" in site.said["census.by_route"]
    assert "census.expressways_unknown" in site.said
    assert "census.near_border" not in site.said


def test_the_sites_own_area_and_prefecture_come_first(site):
    site.table(ROUTES)
    site.table(hourly(unit("14000/10010", 3, 246, 999)), "zkntrf14.csv")
    site.streets(*((line(place=place), "trunk", "246") for place in (SHIBUYA, HACHIOJI, YOKOHAMA)))
    assert site.run()["light_day"].tolist() == [1000, 100, 1998]


@pytest.mark.parametrize("place", [OSAKA, YOKOHAMA, NEUSS])
def test_tokyos_census_stays_in_tokyo(site, place):
    site.table(ROUTES)
    site.streets((line(place=place), "trunk", "246"))
    assert site.run()["counted_on"].tolist() == [""]
    assert "prefecture 13" in site.said["census.other_place"]


def test_no_road_matches(site):
    site.table(ROUTES)
    site.streets((line(), "residential", ""))
    site.run()
    assert "census.nothing_joined" in site.said


def test_the_lines_of_a_road_add_up_to_its_count(site):
    """Carriageways with or without frontage roads, under a viaduct of another route."""
    site.table(ROUTES)
    random, roads, places = np.random.default_rng(3), [], []
    for place in range(8):
        for back in (False, True):
            for offset in (5, 15)[: random.integers(1, 3)]:
                shape = line(200 * place + (-offset if back else offset), back=back)
                roads.append((shape, "trunk", "246", {"oneway": True, "lanes": random.integers(1, 4)}))
                places.append(place)
    site.streets(*roads, (line(), "trunk", "3", {"structure": "viaduct"}))
    *flows, above = site.run()["light_day"]
    assert np.bincount(places, flows) == pytest.approx([1000] * 8, abs=0.05)
    assert above == 140
    assert "census.shared" in site.said


def test_an_own_street_does_not_replace_the_viaduct_above_it(site):
    site.table(ROUTES)
    site.own(line(), section=["13100/10500"])
    site.streets((line(3), "motorway", "3", {"structure": "viaduct"}), (line(-3), "trunk", "246"))
    assert site.run()[["source", "road_class"]].to_numpy().tolist() == [["own", "trunk"], ["osm", "motorway"]]


def test_an_own_carriageway_leaves_the_other_one_and_a_side_street(site):
    site.table(ROUTES)
    site.own(line(), section=["13100/10500"], oneway=["yes"])
    x, y = line().coords[0]
    side_street = shapely.LineString([(x + 0.001, y), (x + 0.001, y + 0.0001)])  # 11 m long
    halves = [(line(north, back=back), "trunk", "246", {"oneway": True}) for north, back in ((1, False), (-8, True))]
    site.streets(*halves, (side_street, "residential", ""))
    roads = site.run()
    assert roads["road_class"].tolist() == ["trunk", "trunk", "residential"]
    assert np.sign(np.diff(roads.geometry[1].xy[0])) == -1
