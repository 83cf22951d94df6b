"""Stated units and weightings. Expected values are from the definitions: 1 ft = 0.3048 m, 1 mile = 1609.344 m."""

import random

import numpy as np
import pandas as pd
import pytest

from gismap._read.cells.numbers import unit_factor
from gismap._read.schema import OCTAVES, layer_specs
from tests import scenes
from tests.read.samples import LINE, X, Y, bare_road, house, layer, problems, read, road, written

MPH_60 = 96.56064
FLOWS = {"light_day": 1000, "heavy_day": 100, "light_night": 200, "heavy_night": 20}
LEVELS = dict(zip(OCTAVES, (95, 92, 88, 85, 82, 78, 72, 65), strict=True))


def street(**fields):
    return bare_road(**FLOWS | fields)


def fan(name="lw_{}", cell=lambda level: level, **fields):
    return scenes.points((X, Y), height=2, **{name.format(hz): cell(level) for hz, level in LEVELS.items()} | fields)


@pytest.mark.parametrize(
    ("spellings", "unit", "factor"),
    [
        (["foot", "Feet", "ft.", "international foot", "Foot_Intl", "フィート"], "m", 0.3048),
        (["US survey foot", "Foot_US", "ftUS", "us-ft", "ft (US)", "US survey feet"], "m", 1200 / 3937),
        (["inch", "in"], "m", 0.0254),
        (["yard", "yd"], "m", 0.9144),
        (["dm", "decimetre"], "m", 0.1),
        (["centimetre", "センチ", "㎝"], "m", 0.01),
        (["millimeter", "ミリメートル"], "m", 0.001),
        (["Meter", "ｍ", "m a.s.l.", ""], "m", 1),
        (["mi/h", "MPH", "miles per hour"], "km/h", 1.609344),
        (["veh/15 min", "台/15分", "per 15 minutes"], "vehicles/h", 4),
        (["veh/h", "台/時", "vehicles/hour", "/h", "Kfz/h", "台", "vehicles", "vehs"], "vehicles/h", 1),
        (["veh/day", "台/日", "veh/24h", "/day"], "vehicles/day", 1),
        (["kg", "mph", "-", "()", "degree"], "m", None),
        (["veh/day", "台/24時間", "%", "pcu/h"], "vehicles/h", None),
    ],
)
def test_spellings_of_units(spellings, unit, factor):
    assert [unit_factor(text, unit) for text in spellings] == [factor and pytest.approx(factor, rel=1e-9)] * len(
        spellings
    )


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize("name", ["SPEED_MPH", "SpeedMph", "speedmph", "speed (mi/h)", "Speed in mph", "mph_speed"])
def test_a_speed_in_mph(name, mapped):
    inputs, warnings = read(roads={"data": street(**{name: 60}), "fields": {"speed": name} if mapped else {}})
    assert inputs.layers["roads"]["speed_day"][0] == pytest.approx(MPH_60)
    assert "converted to km/h" in warnings and "doubt" not in warnings


@pytest.mark.parametrize(
    ("name", "value"), [("HEIGHT_FT", 25), ("HeightFt", 25), ("height_cm", 762), ("高さcm", 762), ("height [ft]", 25),
                        ("height_in_m", 7.62), ("HEIGHTFT", 25), ("height_fee", 25), ("height_in", 300)],
)  # fmt: skip
def test_a_height_with_its_unit_in_the_name(name, value):
    assert layer("buildings", house(**{name: value}))["height"][0] == pytest.approx(7.62)


@pytest.mark.parametrize(
    ("field", "name", "factor"),
    [
        ("speed", "AVG_MPH_2019", 1.609344), ("speed", "SPEED_FT", 1), ("speed", "昼間12時間平均旅行速度", 1),
        ("speed", "speed_24h", 1), ("speed", "V (2019)", 1), ("speed", "V (day)", 1),
        ("median", "MED_LEFT", 1), ("median", "MED_MIN", 1), ("median", "IN_STRIP", 1),
        ("light_day", "Q_6h_18h", 1), ("light_day", "Q_17H", 1), ("light_day", "Q_VEH_DAY", 1),
        ("light_day", "Q_12H", 1 / 12), ("light_day", "昼間12時間小型車", 1 / 12), ("light_day", "Q (veh/min)", 60),
    ],
)  # fmt: skip
def test_what_is_a_unit_in_a_mapped_name(field, name, factor):
    given = street(speed=50, **{name: 24}).drop(columns=field, errors="ignore")
    inputs, warnings = read(roads={"data": given, "fields": {field: name}})
    assert inputs.layers["roads"]["speed_day" if field == "speed" else field][0] == pytest.approx(24 * factor)
    assert "is no unit" not in warnings


@pytest.mark.parametrize(
    ("field", "name"),
    [("speed", "V (kg)"), ("speed", "V (furlongs/fortnight)"), ("light_day", "Q (veh/day)"), ("light_day", "AADT"),
     ("light_day", "Q_per_day"), ("light_day", "Q_24h"), ("heavy_day", "HGV_PCT"), ("gradient", "incline (deg)")],
)  # fmt: skip
def test_a_mapped_unit_that_cannot_be_converted(field, name):
    given = street(speed=50, **{name: 24})
    assert f'the column "{name}" is read as {field}, but' in problems(roads={"data": given, "fields": {field: name}})


def test_a_remark_in_brackets_is_doubted_until_confirmed():
    source = {"data": house(**{"H (roof)": 9}), "fields": {"height": "H (roof)"}}
    assert '"roof" is no unit' in read(buildings=source)[1]
    assert "is no unit" not in read(buildings=source | {"units": {"height": "m"}})[1]


def test_flows_and_shares():
    roads = layer("roads", bare_road(speed=50, total_15min="250台", **{"heavy (%)": 20})).iloc[0]
    assert (roads["light_day"], roads["heavy_day"]) == pytest.approx((800, 200))
    # The generic profile has 90 % of a day's traffic in the 16 hours of the day.
    roads = layer(
        "roads", bare_road(speed=50, heavy_fraction=0.1, profile="generic", **{"total (veh/day)": 16000})
    ).iloc[0]
    assert (roads["light_day"], roads["heavy_day"]) == pytest.approx((810, 90))
    assert layer("walls", scenes.lines(LINE, height=2, **{"absorption (%)": 80}))["absorption"][0] == 0.8
    assert layer("roads", street(speed=50, light_24h=17600))["light_day"][0] == 1000
    assert layer("roads", road(**{"light (night)": 7}))["light_night"][0] == 7


def test_units_cover_periods_and_relatives_but_not_defaults():
    given = street(speed=60, speed_night=30, speed_heavy=50, **{"speed_medium (km/h)": 70})
    source = {"data": given, "units": {"speed": "mph", "light": "veh/30min"}, "defaults": {"speed_mopeds": 40}}
    roads = layer("roads", source).iloc[0]
    names = ["speed_day", "speed_night", "speed_heavy_day", "speed_medium_day", "speed_mopeds_day", "heavy_night"]
    assert roads[names].tolist() == pytest.approx([MPH_60, 48.28032, 80.4672, 70, 40, 40])
    source["units"] = {"speed": "mph", "speed_heavy": "km/h"}
    assert layer("roads", source)["speed_heavy_day"][0] == 50
    by_column = {"data": street(LIMIT=60), "fields": {"speed": "LIMIT"}, "units": {"limit": "mph"}}
    assert layer("roads", by_column)["speed_day"][0] == pytest.approx(MPH_60)


def test_a_unit_is_applied_once_wherever_it_is_stated():
    rng = random.Random(1)
    for _ in range(25):
        in_cell, in_name, in_column, in_study = (rng.random() < 0.5 for _ in range(4))
        fields = {"speed_mph" if in_name else "speed": "60 mph" if in_cell else 60}
        fields |= {"speed_unit": "mph"} if in_column else {}
        inputs, warnings = read(roads={"data": street(**fields), "units": {"speed": "mph"} if in_study else {}})
        stated = in_cell or in_name or in_column or in_study
        assert inputs.layers["roads"]["speed_day"][0] == pytest.approx(MPH_60 if stated else 60)
        assert "doubt" not in warnings


def test_units_in_conflict():
    inputs, warnings = read(roads={"data": street(speed="50 km/h"), "units": {"speed": "mph"}})
    assert inputs.layers["roads"]["speed_day"][0] == 50
    assert 'speed is in "km/h" in feature 1, and not in "mph"' in warnings
    given = street(SPEED_MPH=60)
    assert 'says "MPH", but units gives "km/h"' in problems(roads={"data": given, "units": {"speed": "km/h"}})
    inputs, warnings = read(roads={"data": given, "units": {"SPEED_MPH": "km/h"}})
    assert inputs.layers["roads"]["speed_day"][0] == 60
    assert "as units says" in warnings
    assert '"speed_heavy" is read in km/h, though' in read(roads=street(SPEED_MPH=60, speed_heavy=50))[1]


def test_mistakes_in_units():
    assert 'Did you mean "speed"?' in problems(roads={"data": road(), "units": {"sped": "mph"}})
    assert '"ft" cannot be converted for speed' in problems(roads={"data": road(), "units": {"speed": "ft"}})
    assert "give it as aadt" in problems(roads={"data": road(), "units": {"light": "veh/day"}})
    assert "has no effect" in read(roads={"data": street(), "units": {"speed": "mph"}, "defaults": {"speed": 30}})[1]


def test_a_column_of_units():
    def two(**fields):
        return scenes.lines(LINE, [(X, Y + 50), (X + 300, Y + 50)], speed=60, **FLOWS, **fields)

    assert layer("roads", two(SpeedUnits=["mph", "km/h"]))["speed_day"].tolist() == pytest.approx([MPH_60, 60])
    assert 'the unit "leagues" in feature 2' in problems(roads=two(speed_unit=["mph", "leagues"]))
    assert layer("buildings", house(height=25, unit="ft"))["height"][0] == pytest.approx(7.62)
    assert layer("buildings", house(height=25, units=12, unit="B"))["height"][0] == 25


def test_a_row_of_units(tmp_path):
    table = written(tmp_path / "points.csv", f"x,y,H\nm,m,ft\n{X},{Y},10\n")
    source = {"path": table, "crs": road().crs.to_string(), "fields": {"height": "H"}}
    assert layer("receivers", source)["height"][0] == pytest.approx(3.048)


@pytest.mark.parametrize(
    ("name", "cell"), [("spans_ft", "100; 200"), ("spans", "100; 200 ft"), ("spans_ft", "100ft;200ft")]
)
def test_spans_in_feet(name, cell):
    bridge = scenes.lines(LINE, type="sc", width=8, clearance=5, **{name: cell})
    assert layer("bridges", bridge)["spans"][0] == pytest.approx((30.48, 60.96))


@pytest.mark.parametrize(("unit", "per_foot"), [("ft", 1), ("m", 1200 / 3937)])
def test_coordinates_with_a_unit_in_a_crs_of_feet(unit, per_foot):
    def place(**columns):
        source = {"data": pd.DataFrame(columns, index=[0]), "crs": "EPSG:2263"}
        point = layer("receivers", source, {"crs": "EPSG:32618"}, roads=None).geometry[0]
        return point.x, point.y

    stated = place(**{f"x ({unit})": 1_000_000 * per_foot, f"Y_{unit}": 200_000 * per_foot})
    assert stated == pytest.approx(place(x=1_000_000, y=200_000), abs=0.001)


def test_nodata_in_heights():
    source = {"data": house(height=99.9, storeys=2), "units": {"height": "ft"}}
    assert layer("buildings", source)["height"][0] == pytest.approx(30.44952)
    assert layer("buildings", source | {"nodata": [2, 99.9]})["height"][0] == 6
    spots = scenes.points((X, Y), (X + 9, Y), (X, Y + 9), (X + 9, Y + 9), elevation=[50, 51, 52, -1000])
    assert sorted(layer("terrain", {"data": spots, "nodata": -1000}).geometry.z) == [50, 51, 52]


@pytest.mark.parametrize(
    "source",
    [
        fan("lw_{} (dBA)"), fan("LWA_{}"), fan("{} Hz dB(A)"), fan("Lw{}dBA"), fan("lw_{} [dB(A)]"), fan("lw_{} (A)"),
        fan("LwA {} Hz (dB)"), fan(cell="{} dBA".format), fan(unit="dB(A)"), fan("lw_{} (dBA)", lwa=97.7),
        fan("lw_{} (dB)", weighting="A"), {"data": fan(), "units": {"lw": "dBA"}},
        {"data": fan("B{} dBA"), "fields": {f"lw_{hz}": f"B{hz} dBA" for hz in OCTAVES}},
    ],
)  # fmt: skip
def test_a_weighted_bands(source):
    found = layer("noise_sources", source).iloc[0]
    assert [found["weighting"], *(found[f"lw_{hz}_day"] for hz in OCTAVES)] == ["A", *LEVELS.values()]


def test_a_weighted_bands_by_a_row_of_units(tmp_path):
    rows = [["x", "y", "63", "125", "250", "500", "1k", "2k", "4k", "8k"], ["m", "m", *["dB(A)"] * 8]]
    text = "\n".join(",".join(map(str, row)) for row in [*rows, [X, Y, *LEVELS.values()]])
    found = layer("noise_sources", {"path": written(tmp_path / "fan.csv", text), "crs": road().crs.to_string()})
    assert found.iloc[0][["weighting", "lw_2000_day"]].tolist() == ["A", 78]


@pytest.mark.parametrize("source", [fan(), fan("lw_{} (dB)"), fan("lw_{} (dBZ)"), fan(**{"Lw dB(A)": 88})])
def test_unweighted_bands_stay_so(source):
    assert layer("noise_sources", source)["weighting"][0] == "Z"


def test_weightings_that_cannot_be():
    assert "contradicts" in problems(noise_sources=fan("lw_{} (dBA)", weighting="Z"))
    assert "contradicts" in problems(noise_sources=fan("lw_{} (dB lin)", weighting="A"))
    assert "only some bands" in problems(noise_sources=fan(lw_63="80 dBA"))
    assert "in dB(C) in feature 1, but must be unweighted or A" in problems(noise_sources=fan("LWC_{}"))
    assert "must be A-weighted" in problems(noise_sources=scenes.points((X, Y), lwa="90 dB(C)"))
    assert "must be unweighted" in problems(lowfreq_sources=scenes.points((X, Y), frequency=20, power="90 dBA"))
    tone = {"data": scenes.points((X, Y), frequency=20, LWA=90), "fields": {"power": "LWA"}}
    assert "must be unweighted" in problems(lowfreq_sources=tone)
    bands = {f"{name} Hz dB(A)": 60 for name in layer_specs()["deck_vibration"].fields if name[0].isdigit()}
    bridges = scenes.lines(LINE, id=7, type="SC", width=8, clearance=5)
    table = pd.DataFrame({"bridge": [7], "position": "joint", **bands})
    assert "must be unweighted" in problems(deck_vibration=table, bridges=bridges)


def test_a_terrain_in_feet():
    spots = [(X, Y), (X + 9, Y), (X, Y + 9)]
    for source in (
        scenes.points(*spots, ELEV_FT=[100, 200, 300]),
        {"data": scenes.points(*spots, elev=[100, 200, 300]), "units": {"elevation": "ft"}},
    ):
        assert np.allclose(layer("terrain", source).geometry.z, [30.48, 60.96, 91.44])


def test_a_measured_level_with_its_weighting():
    receivers = layer("receivers", scenes.points((X, Y), **{"measured_noise_laeq_day dB(A)": 60}))
    assert receivers["measured_noise_laeq_day"][0] == 60
    assert "must be unweighted" in problems(receivers=scenes.points((X, Y), measured_lowfreq_spl="60 dBA"))
