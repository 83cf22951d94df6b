"""Columns that are passed over, set aside, or read in OpenStreetMap's sense."""

import pandas as pd
import pytest

from gismap._catalogue import english
from gismap._cli.check import _layers
from gismap._publish.record_file import as_json
from gismap._read.schema import OCTAVES
from tests import scenes
from tests.read.samples import LINE, X, Y, bare_road, house, layer, problems, read

FLOWS = {"light_day": 1000, "heavy_day": 100, "light_night": 200, "heavy_night": 20}
BANDS = {f"lw_{hz}": 80 for hz in OCTAVES}


def street(**fields):
    return bare_road(**{"speed": 60} | FLOWS | fields)


def doubts(**layers):
    return "\n".join(line for line in read(**{"roads": street()} | layers)[1].splitlines() if line.startswith("doubt"))


def spots(**fields):
    return scenes.points((X, Y), (X + 9, Y), (X, Y + 9), **fields)


@pytest.mark.parametrize("empty", [0, None, -9999, "0"])
@pytest.mark.parametrize("name", ["Contour", "ELEV", "Z", "height", "標高"])
def test_the_elevation_that_varies_is_preferred(name, empty):
    inputs, warnings = read(terrain=spots(Elevation=[empty] * 3, **{name: [100, 102, 100]}))
    assert inputs.layers["terrain"].geometry.z.tolist() == [100, 102, 100]
    assert f'"Elevation" holds only zeros or blanks, so elevation is read from "{name}"' in warnings


def test_two_columns_of_elevations():
    differing = spots(elevation=[5, 6, 7], Contour=[100, 102, 100])
    assert '"Contour" is not used: elevation is read from "elevation"' in doubts(terrain=differing)
    assert not doubts(terrain={"data": differing, "fields": {"elevation": "Contour"}})
    assert not doubts(terrain={"data": differing, "ignore": ["contour"]})
    assert not doubts(terrain=spots(elevation=[30.5, 61, 0], ELEV_FT=[100, 200, 0], Z=0))


def test_elevations_of_zero():
    assert "Z is 0 everywhere" in doubts(terrain=spots(elevation=0, level=[3, 4, 5]))
    with_z = scenes.points((X, Y, 3), (X + 9, Y, 4), (X, Y + 9, 5), elevation=0)
    assert layer("terrain", with_z).geometry.z.tolist() == [3, 4, 5]


def by_default(data, **defaults):
    return {"data": data, "defaults": defaults}


@pytest.mark.parametrize(
    ("name", "source", "column"),
    [
        ("buildings", by_default(house(BLDG_HEIGHT=20), height=8), "BLDG_HEIGHT"),
        ("buildings", by_default(house(NumFloors=7), height=8), "NumFloors"),
        ("buildings", house(storeys=2, 建物の高さ=20), "建物の高さ"),
        ("roads", by_default(bare_road(**FLOWS, speed_limit=80), speed=50), "speed_limit"),
        ("roads", by_default(bare_road(**FLOWS, maxspeed="30 mph"), speed=50), "maxspeed"),
        ("roads", street(NUM_LANES=6), "NUM_LANES"),
        ("roads", street(bus=30), "bus"),
        ("terrain", spots(elevation=1, ContourElev=[1, 2, 3]), "ContourElev"),
        ("receivers", scenes.points((X, Y), mic_height=4), "mic_height"),
        ("receivers", scenes.points((X, Y), ELEV_FT=40), "ELEV_FT"),
        ("walls", scenes.lines(LINE, height=2, base_height=3), "base_height"),
        ("walls", scenes.lines(LINE, height=2, min_height=3), "min_height"),
        ("walls", scenes.lines(LINE, height=32, 地盤高=30), "地盤高"),
        ("walls", scenes.lines(LINE, height=2, alpha_100=0.3), "alpha_100"),
        ("noise_sources", scenes.points((X, Y), **BANDS, **{"lw_31.5": 99}), "lw_31.5"),
        ("noise_sources", scenes.points((X, Y), **BANDS, **{"16 kHz": 99}), "16 kHz"),
        ("noise_sources", scenes.points((X, Y), lwa=90, **{"1k": 80}), "1k"),
    ],
)
def test_a_meaningful_column_is_doubted_until_it_is_ignored(name, source, column):
    source = source if isinstance(source, dict) else {"data": source}
    assert f'"{column}"' in doubts(**{name: source})
    assert not doubts(**{name: source | {"ignore": [column.upper()]}})


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("buildings", by_default(house(height=9, BLDG_HEIGHT=20, 高さ=9, Shape_Area=100, YEAR_2000=1), height=8)),
        ("buildings", by_default(house(height_source="lidar", BLDG_HEIGHT=None), height=8)),
        ("roads", street(speed_limit=80, maxspeed=80, maxheight=4.2, bus_route=12, bus="yes", bridge="F", tunnel="F")),
        ("roads", street(SPEED_MPH=37, bike_lanes=2, Shape_Leng=300, osm_id=5, code=5113, fclass="primary")),
        ("terrain", spots(elevation=[1, 2, 3], contour_type=[1, 2, 1])),
        ("roads", street(speed_source="sign")),
        ("walls", scenes.lines(LINE, height=2, base_height=0, base="concrete")),
        ("noise_sources", scenes.points((X, Y), **BANDS, cost_2000=5, L50=60, unit="AHU-1")),
    ],
)
def test_innocent_columns(name, source):
    assert not doubts(**{name: source})


def test_classes_in_a_traffic_table():
    roads = bare_road(id="a", speed=50)
    table = pd.DataFrame({"id": "a", "period": ["day", "night"], "小型車": [900, 90], "大型車": [100, 10]})
    assert 'not read: "二輪"' in doubts(roads=roads, traffic=table.assign(二輪=[50, 5]))
    census = table.assign(乗用車=[700, 70], 小型貨物=[200, 20], バス=[40, 4], 普通貨物=[60, 6])
    assert not doubts(roads=roads, traffic=census)


def test_ignore():
    given = street(hv="see report", lanes=4)
    assert 'set ignore = ["hv"]' in problems(roads=given)
    assert layer("roads", {"data": given, "ignore": ["HV", "Lanes"]})["lanes"][0] == 2
    assert 'ignore: there is no column "hgv"' in doubts(roads={"data": street(), "ignore": ["hgv"]})
    both = {"data": street(n=4), "ignore": ["N"], "fields": {"lanes": "n"}}
    assert "is in ignore, and in fields" in problems(roads=both)


def test_the_usual_values_of_open_street_map():
    tags = {"oneway": "B", "hgv": "no", "junction": "circular", "surface": "sett", "lanes": 0, "flow": 1200}
    inputs, warnings = read(roads=street(**tags))
    found = inputs.layers["roads"].iloc[0][["oneway", "heavy_day", "junction", "surface", "lanes", "flow"]]
    assert found.tolist() == [False, 100, "roundabout", "NL11", 2, ""]
    told = ['"B" is read as no', '"hgv" is not used', "as roundabout", "as NL11", "lanes of 0", '"flow" is not used']
    assert [part for part in told if part not in warnings] == []
    assert 'no noise method has the surface "gravel"' in doubts(roads=street(surface="gravel"))
    assert layer("roads", street(surface="paved"))["surface"][0] == ""


@pytest.mark.parametrize(
    ("fields", "oneway", "turned"),
    [
        ({"oneway": "F", "fclass": "primary"}, True, False),
        ({"oneway": "T", "fclass": "primary"}, True, True),
        ({"oneway": -1}, True, True),
        ({"oneway": "reversible"}, False, False),
        ({"oneway": "F"}, False, False),
        ({"oneway": "T"}, True, False),
    ],
)
def test_the_way_that_traffic_runs(fields, oneway, turned):
    given = street(gradient=4, **fields)
    found = layer("roads", given).iloc[0]
    assert (found["oneway"], found["gradient"]) == (oneway, -4 if turned else 4)
    assert found.geometry.coords[0] == LINE[turned]
    assert given.geometry[0].coords[0] == LINE[0]


def test_check_lists_the_columns_briefly():
    given = bare_road(**FLOWS, SPEED_MPH=60, hgv=3, **{f"note{index}": "x" for index in range(200)})
    inputs, _ = read(roads={"data": given, "ignore": ["hgv"]})
    _, used, unused, ignored = map(english, _layers(inputs))
    assert '(5): "SPEED_MPH" as speed [MPH], light_day [vehicles/h]' in used
    assert 'not used (200): "note0"' in unused and len(unused) < 300
    assert 'ignored (1): "hgv"' in ignored
    assert "columns" not in as_json(inputs.files["roads"])
