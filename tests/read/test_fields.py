import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from gismap._read.schema import OCTAVES, layer_specs
from tests import scenes
from tests.read.samples import LINE, X, Y, bare_road, house, layer, problems, read, road, saved, written

THREE_PERIODS = {"periods": {"day": (6, 18), "evening": (18, 22), "night": (22, 6)}}
BANDS = [name for name in layer_specs()["deck_vibration"].fields if name[0].isdigit()]


def houses(**fields):
    count = len(next(iter(fields.values())))
    return scenes.boxes(*[(X + 20 * i, Y + 20, X + 20 * i + 10, Y + 30) for i in range(count)], **fields)


@pytest.mark.parametrize(
    "name", ["HEIGHT", " Height ", "高さ", "ｈｅｉｇｈｔ", "measuredHeight", "height (m)", "高さ（m）", "\ufeffheight"]
)
def test_a_field_is_found_however_it_is_spelt(name):
    assert layer("buildings", house(**{name: 7.5}))["height"][0] == 7.5


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12), (" 12.5 ", 12.5), ("12,5", 12.5), ("１２．５", 12.5), ("12 m", 12), ("12ｍ", 12),
        ("1.25E+01", 12.5),
        ("1250 cm", 12.5), ("50 ft", 15.24), ("'12", 12), ('="12"', 12), ("12\xa0m", 12), ("+12", 12), ("12,500", 12.5),
    ],
)  # fmt: skip
def test_numbers_as_people_type_them(text, value):
    assert layer("buildings", house(height=text))["height"][0] == pytest.approx(value)


def test_speeds_with_units():
    roads = layer("roads", road(speed="50 km/h", **{"speed_heavy [mph]": 25}))
    assert (roads["speed_day"][0], roads["speed_heavy_day"][0]) == pytest.approx((50, 40.2336))


@pytest.mark.parametrize("text", ["tall", "12 kg", "10-12", "1 2", "12..5", "inf", "#DIV/0!", "1e999"])
def test_what_is_no_number_is_refused(text):
    assert f'height is "{text}" in feature 1' in problems(buildings=house(height=text))


def test_a_heading_with_another_unit_is_refused():
    assert '"veh/day" is not vehicles/h' in problems(roads=bare_road(speed=50, heavy=1, **{"light (veh/day)": 9000}))


@pytest.mark.parametrize("count", ["1,200", "1.200"])
def test_a_mark_that_could_be_either_is_not_guessed(count):
    assert "decimals or thousands" in problems(roads=road(light=count))
    as_thousands, as_decimal = (",", ".") if "." in count else (".", ",")
    assert layer("roads", {"data": road(light=count), "decimal": as_thousands})["light_day"][0] == 1200
    assert layer("roads", {"data": road(light=count), "decimal": as_decimal})["light_day"][0] == 1.2


def test_other_cells_settle_the_mark():
    assert layer("roads", road(light="1.200", speed="42,5"))["light_day"][0] == 1200
    assert layer("roads", road(light="1,200", speed="42.5"))["light_day"][0] == 1200
    assert layer("roads", road(light="1 200"))["light_day"][0] == 1200


def test_blanks_and_no_data_take_the_default_and_are_reported():
    given = houses(height=["", None, "-9999", "N/A", "5", "0"])
    inputs, warnings = read(buildings={"data": given, "defaults": {"height": 8}})
    assert inputs.layers["buildings"]["height"].tolist() == [8, 8, 8, 8, 5, 8]
    assert "height of -9999 is read as not given: 2 features (3, 6)" in warnings
    assert "height = 8 (the study's default) in 5 features" in warnings
    assert "no height or storeys for 5 features" in problems(buildings=given)


def test_storeys_come_before_the_studys_default_height():
    given = houses(height=[5, None, None], storeys=[9, 4, None])
    inputs, warnings = read(buildings={"data": given, "defaults": {"height": 8}})
    assert inputs.layers["buildings"]["height"].tolist() == [5, 12, 8]
    assert "storeys × 3 m in feature 2" in warnings
    assert "(the study's default) in feature 3" in warnings


def test_the_defaults_of_a_layer_take_one_line():
    lines = [line for line in read(roads=road(light_night=100))[1].splitlines() if "roads" in line]
    assert len(lines) == 1
    assert all(part in lines[0] for part in ("lanes = 2", "lane_width = 3.25 m"))


def test_all_problems_are_listed_at_once(tmp_path):
    text = problems(
        roads=road(speed=900, lanes=2.5, structure="floating", oneway="perhaps"),
        buildings=house(tall=3),
        walls=scenes.points((X, Y), height=2),
        ground=tmp_path / "absent.shp",
        zones=saved(house(area_type="A"), tmp_path / "zones.shp"),
        receivers={"data": scenes.points((X + 90_000, Y))},
        recievers=house(),
    ).splitlines()
    expected = ["speed is 900", "whole number", "embankment", "yes or no", "no height", "needs lines", "not exist",
                "do not overlap", 'Did you mean "receivers"']  # fmt: skip
    assert [sum(part in line for line in text) for part in expected] == [1] * len(expected)
    assert len(text) == len(expected)


def test_mapping_beats_the_fields_own_name():
    source = {"data": house(height=3, Roof=9), "fields": {"height": "roof"}}
    assert layer("buildings", source)["height"][0] == 9


def test_wrong_mappings_and_defaults():
    source = {"data": house(h=3), "fields": {"hieght": "h", "height": "tall"}, "defaults": {"absorption": 2, "us": 1}}
    text = problems(buildings=source)
    assert '"hieght" is not a field of this layer. Did you mean "height"?' in text
    assert 'no column "tall" for height. The columns are "h"' in text
    assert "absorption is 2 in the study's defaults" in text
    assert 'Did you mean "use"?' in text


def test_two_columns_for_one_field():
    assert "could each be height" in problems(buildings=house(height=3, HEIGHT=9))
    assert '"高さ" is not used: height is read from "height"' in read(buildings=house(height=3, 高さ=9))[1]


def test_a_misspelt_or_unusable_column_is_pointed_out():
    warnings = read(roads=road(lane=4, light_evening=5))[1]
    assert '"lane" is not used. Did you mean "lanes"?' in warnings
    assert 'no such period: "light_evening"' in warnings


@pytest.mark.filterwarnings("ignore")
def test_names_that_a_shapefile_cut_short(tmp_path):
    given = road(light_night=50, heavy_night=5, speed_heavy=45, junction_distance=30)
    roads = layer("roads", saved(given, tmp_path / "a.shp"))
    assert roads[["light_night", "heavy_night", "speed_heavy_day", "junction_distance"]].iloc[0].tolist() == [
        50,
        5,
        45,
        30,
    ]
    clashing = saved(road(speed_heavy_day=50, speed_heavy_night=60), tmp_path / "b.shp")
    assert '"speed_he_1" was cut short' in problems(roads=clashing)
    mapped = {"path": clashing, "fields": {"speed_heavy_day": "speed_heav", "speed_heavy_night": "speed_he_1"}}
    assert layer("roads", mapped)["speed_heavy_night"][0] == 60
    zones = saved(house(用途地域="商業地域"), tmp_path / "c.shp", encoding="utf-8")
    assert layer("zones", zones)["land_use"][0] == "商業地域"


def test_japanese_names_and_choices():
    given = bare_road(
        小型車_昼間=900,
        小型車_夜間="１００台",
        大型車=20,
        速度=50,
        車線数="４車線",
        道路構造="盛土",
        高さ=2,
        一方通行="有",
    )
    roads = layer("roads", given).iloc[0]
    assert roads[["light_day", "light_night", "lanes", "structure", "oneway"]].tolist() == [
        900,
        100,
        4,
        "embankment",
        True,
    ]


def test_noisemodelling_names():
    flows = {f"{kind}_{p}": n + i for kind, n in (("LV", 100), ("HGV", 10), ("MV", 5)) for i, p in enumerate("DEN")}
    given = bare_road(**flows, LV_SPD=50, HGV_SPD_N=40, PVMT="NL05", JUNC_TYPE=2, JUNC_DIST=15, PM_STUD=0.2, TS_STUD=4)
    roads = layer("roads", given, THREE_PERIODS).iloc[0]
    assert roads[["light_evening", "heavy_night", "medium_day", "speed_heavy_night"]].tolist() == [101, 12, 5, 40]
    assert roads[["speed_heavy_day", "surface", "junction", "studs_pct"]].tolist() == [50, "NL05", "roundabout", 20]


def test_lorient_with_its_own_names(shared_data):
    names = {"roads": "ROADS2.shp", "buildings": "buildings.shp", "ground": "ground_type.shp"}
    names |= {"terrain": "dem.geojson", "receivers": "receivers.csv"}
    inputs, _ = read({"folder": shared_data / "lorient", **THREE_PERIODS}, **names)
    original, roads = geopandas.read_file(shared_data / "lorient" / "ROADS2.shp"), inputs.layers["roads"]
    assert inputs.crs.to_epsg() == 2154
    assert np.allclose(roads["light_evening"], original["TV_E"] - original["HV_E"])
    assert np.array_equal(roads["speed_heavy_night"], original["HV_SPD_N"])
    assert not roads.has_z.any()
    assert [len(inputs.layers[name]) for name in ("ground", "terrain", "receivers")] == [27, 1362, 2004]


@pytest.mark.parametrize(
    ("fields", "day", "night"),
    [
        ({"light": 800, "heavy": 200, "heavy_night": 30}, (800, 200), (800, 30)),
        ({"total": 1000, "heavy": 200}, (800, 200), (800, 200)),
        ({"total": 1000, "heavy_pct": 20, "heavy_pct_night": 50}, (800, 200), (500, 500)),
        ({"light": 800, "heavy_pct": 20}, (800, 200), (800, 200)),
        ({"light": 800, "heavy": 200, "total_night": 100, "heavy_pct": 10}, (800, 200), (90, 10)),
        ({"total": 1000, "heavy_pct": 20, "medium": 50, "motorcycles": 10}, (790, 150), (790, 150)),
        # The profile in layers/roads.toml has 10 % of the day's traffic from 22 to 6.
        ({"aadt": 16000, "heavy_pct": 10, "profile": "generic"}, (810, 90), (180, 20)),
    ],
)
def test_ways_to_give_traffic(fields, day, night):
    roads = layer("roads", bare_road(speed=50, **fields)).iloc[0]
    assert (roads["light_day"], roads["heavy_day"]) == pytest.approx(day)
    assert (roads["light_night"], roads["heavy_night"]) == pytest.approx(night)


def test_the_files_share_beats_a_default_count():
    inputs, warnings = read(roads={"data": bare_road(total=1000, heavy_pct=20, speed=50), "defaults": {"heavy": 0}})
    assert inputs.layers["roads"]["heavy_day"][0] == 200
    assert "study's default" not in warnings


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"light": 100, "speed": 50}, "no heavy traffic"),
        ({"light_day": 100, "heavy": 1, "speed": 50}, "no traffic in the period night"),
        ({"total": 100, "heavy": 200, "speed": 50}, "more than the total"),
        ({"light": 100, "heavy": 1}, "no speed"),
        ({"light": 100, "heavy": 1, "speed": 0}, "speed is 0"),
        ({"light": -5, "heavy": 1, "speed": 50}, "light is -5"),
    ],
)
def test_traffic_that_cannot_be_used(fields, message):
    assert message in problems(roads=bare_road(**fields))


def test_traffic_that_looks_wrong():
    assert "write 15, not 0.15" in read(roads=bare_road(total=100, heavy_pct=0.15, speed=50))[1]
    assert "Check the unit" in read(roads=road(light=45000))[1]
    assert "not the sum of the classes" in read(roads=road(total=5000))[1]
    assert (
        "aadt is spread by our own profile (90% day, 10% night)"
        in read(roads=bare_road(aadt=9, heavy_pct=5, speed=9, profile="generic"))[1]
    )


def test_a_road_without_traffic_needs_no_speed():
    assert (layer("roads", road(light=0, heavy=0, speed=0)).filter(like="speed_") > 0).all(axis=None)


def test_absorption_by_octave():
    wall = layer("walls", scenes.lines(LINE, height=2, absorption=0.5, absorption_63=0.1)).iloc[0]
    assert [wall[f"absorption_{band}"] for band in OCTAVES] == [0.1] + [0.5] * 7
    bands = {f"absorption_{band}": index / 10 for index, band in enumerate(OCTAVES)}
    assert layer("walls", scenes.lines(LINE, height=2, **bands))["absorption"][0] == pytest.approx(0.4)


def test_a_sources_power_by_period():
    bands = {f"lw_{band}": 80 for band in OCTAVES}
    source = layer("noise_sources", scenes.points((X, Y), **bands, lwa_night=60)).iloc[0]
    assert (source["lw_63_day"], source["lwa_night"]) == (80, 60)
    assert np.isnan([source["lwa_day"], source["lw_63_night"], source["height"]]).all()
    del bands["lw_250"]
    assert "no lw_250" in problems(noise_sources=scenes.points((X, Y), **bands))
    assert "no lwa or lw_63" in problems(noise_sources=scenes.points((X, Y), height=1))


@pytest.mark.parametrize("spans", ["100;100;100", "100, 100, 100", "100,100,100", "3x100", "100+2×100 m", [[100] * 3]])
def test_spans(spans):
    bridge = scenes.lines(LINE, type="sc", width=8, clearance=5, spans=spans)
    assert layer("bridges", bridge).iloc[0][["id", "type", "spans"]].tolist() == ["1", "SC", (100, 100, 100)]


def test_deck_vibration_needs_every_band_or_a_record(tmp_path):
    bridges = scenes.lines(LINE, id=7, type="SC", width=8, clearance=5)
    table = pd.DataFrame(
        {"bridge": [7.0], "position": "Joint", **{f"{band} Hz".replace(".", ","): 60 for band in BANDS}}
    )
    assert layer("deck_vibration", table, bridges=bridges).iloc[0][["bridge", "position", "1.25"]].tolist() == [
        "7",
        "joint",
        60,
    ]
    assert "band 31.5 Hz is missing" in problems(deck_vibration=table.drop(columns="31,5 Hz"), bridges=bridges)
    (tmp_path / "data").mkdir()
    record = written(tmp_path / "data" / "pass.csv", "0,0")
    rows = pd.DataFrame({"bridge": [7], "position": "span", "record": "data\\pass.csv"})
    assert layer("deck_vibration", rows, {"folder": tmp_path}, bridges=bridges)["record"][0] == str(record)
    assert "no such file" in problems(deck_vibration=rows, bridges=bridges)


def test_receivers_keep_their_order_and_their_measurements():
    given = scenes.points(
        (X, Y), (X, Y), (X + 5, Y), id=["b", None, "a"], Measured_Noise_LAeq_Day=["61,5", "", "70 dB"]
    )
    receivers = layer("receivers", given)
    assert receivers["id"].tolist() == ["b", "2", "a"]
    assert np.array_equal(receivers["measured_noise_laeq_day"], [61.5, np.nan, 70], equal_nan=True)


def test_the_callers_frame_is_not_changed():
    given = scenes.layer(shapely.MultiPoint([(X, Y, 1), (X + 1, Y, 2)]), height=-9999.0).to_crs(4326)
    before = given.copy(deep=True)
    read(receivers={"data": given, "z": "height"})
    assert given.equals(before)


def test_the_hash_follows_the_content(tmp_path):
    def hashes(light):
        path = saved(road(light=light), tmp_path / "roads.shp")
        return [read(roads=source)[0].files["roads"].sha256 for source in (path, road(light=light))]

    first, again, other = hashes(1), hashes(1), hashes(2)
    assert first == again
    assert first[0] != other[0] and first[1] != other[1]


@pytest.mark.filterwarnings("ignore")
def test_a_name_cut_down_to_another_name_is_doubted(tmp_path):
    given = bare_road(total=900, 大型車混入率=15, speed=50)
    assert (
        "read as heavy, but may be speed_heavy or heavy_pct"
        in read(roads=saved(given, tmp_path / "a.shp", encoding="utf-8"))[1]
    )
    assert layer("roads", saved(given, tmp_path / "b.shp", encoding="CP932"))["heavy_day"][0] == 135


def test_every_surface_in_the_drop_down_can_be_computed():
    surfaces = layer_specs()["roads"].fields["surface"].suggestions
    roads = scenes.roads(*[[(0, 10 * i), (50, 10 * i)] for i in range(len(surfaces))], surface=surfaces)
    assert len(surfaces) > 15
    assert np.isfinite(scenes.noise({"roads": roads}, [(25, -20)])).all()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"light_night": None, "heavy_night": None}, "the same hourly traffic in every period is used for feature 1"),
        ({"light": 0, "heavy": 0, "light_night": 0, "heavy_night": 0}, "there is no traffic on feature 1"),
        ({"light_night": 0, "heavy_night": 0}, "there is no traffic in the period night on feature 1"),
        ({"light": 6000}, "up to 3,100 vehicles an hour in each lane"),
        ({"tunnel": "yes"}, 'the column "tunnel" is not used'),
        ({"bridge": "yes"}, 'the column "bridge" is not used'),
        ({"Elevation": 12.0}, 'the column "Elevation" is not used'),
    ],
)
def test_usual_mistakes_in_roads_are_doubted(fields, message):
    sound = {"light_night": 100, "heavy_night": 20}
    assert "doubt" not in read(roads=road(**sound))[1]
    assert f"doubt: roads: {message}" in read(roads=road(**sound | fields))[1]


def test_with_aadt_the_remedy_is_a_share_of_heavy_vehicles():
    assert "fields = { heavy_pct =" in problems(roads=bare_road(aadt=9000, lorries=8, speed=50))
    assert "fields = { heavy =" in problems(roads=bare_road(light=900, lorries=80, speed=50))
