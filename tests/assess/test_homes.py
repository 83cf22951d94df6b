"""Facade receivers, and the counts of dwellings and people."""

import numpy as np
import pandas as pd
import pytest
import shapely

from gismap._catalogue import english
from tests import scenes
from tests.assess.ramp import houses, road, run, warned, zone

pytestmark = pytest.mark.usefixtures("ramp_noise")


def places(facades):
    return sorted(
        zip(facades.geometry.x.round(2), facades.geometry.y.round(2), facades["height"].round(2), strict=True)
    )


def test_a_receiver_before_each_wall_on_each_storey():
    facades = run({"buildings": scenes.boxes((0, 20, 20, 28), height=7.0)})._layers["facades"]
    plan = [(5, 19.5), (15, 19.5), (5, 28.5), (15, 28.5), (-0.5, 24), (20.5, 24)]
    assert places(facades) == sorted((*xy, height) for xy in plan for height in (1.2, 4.2))
    settings = {"facade_spacing": 30, "facade_distance": 2}
    sparse = run({"buildings": scenes.boxes((0, 20, 20, 28), height=3.0)}, settings)._layers["facades"]
    assert places(sparse) == [(-2, 24, 1.2), (10, 18, 1.2), (10, 30, 1.2), (22, 24, 1.2)]


@pytest.mark.parametrize("gap", [0, 0.3])
def test_none_on_a_shared_wall_but_above_a_lower_neighbour(gap):
    pair = scenes.boxes((0, 20, 8, 28), (8 + gap, 20, 16, 28), height=[9.0, 3.0])
    facades = run({"buildings": pair})._layers["facades"]
    assert places(facades[facades.geometry.x.between(7, 9)]) == [(8.5, 24, 4.2), (8.5, 24, 7.2)]


def test_courtyards_curves_and_jagged_walls():
    yard = shapely.box(0, 20, 30, 50) - shapely.box(10, 30, 20, 40)
    tower = shapely.Point(100, 40).buffer(8, quad_segs=30)
    steps = shapely.union_all([shapely.box(200 + n, 20 + n, 220, 40) for n in range(12)]).simplify(0)
    saw = shapely.union_all([shapely.box(300 + n, 20 + n % 2, 301 + n, 30) for n in range(12)]).simplify(0)
    results = run({"buildings": scenes.layer([yard, tower, steps, saw], height=3.0)})
    facades = results._layers["facades"]
    assert (facades["building"] == "1").sum() == 12 + 4 and facades.within(shapely.box(10, 30, 20, 40)).sum() == 4
    assert (facades["building"] == "2").sum() == 5
    assert results._layers["buildings"]["noise_laeq_day"][3] >= 80 - 20.5 / 2


def test_a_building_with_no_free_wall_is_not_assessed():
    inner = shapely.box(10, 30, 20, 40)
    results = run(
        {"buildings": scenes.layer([shapely.box(0, 20, 30, 50) - inner, inner], height=6.0, dwellings=[4, 3])}
    )
    assert results._layers["buildings"]["status"].tolist() == ["over", "not assessed"]
    assert results._findings.assessment.homes.dwellings_not_assessed == 3
    assert warned(results, "3 dwellings have no free wall")


def test_counts_by_hand():
    # Type A beside two lanes: 60 dB by day and 55 by night. Day = 80 - y / 2; night = day - 10 + x / 100.
    cases = {
        "at both limits": (500, 40, 1),
        "just over by day": (0, 39.98, 2),
        "over by night": (700, 42, 4),
        "over both": (0, 20, 8),
        "50 m from the edge": (100, 53.5, 16),
        "farther, over 45 dB by night": (900, 60, 32),
        "out of range": (0, 700, 64),
    }
    x, y, dwellings = np.array(list(cases.values())).T
    buildings = houses(*zip(x, y, strict=True), dwellings=dwellings, population=3 * dwellings, name=list(cases))
    results = run({"buildings": buildings, "zones": zone()})
    layer, findings = results._layers["buildings"], results._findings.assessment
    assert layer["status"].tolist() == ["meets", "over", "over", "over", "meets", "over", "meets"]
    assert layer["excess_noise_laeq_day"][:2].tolist() == [0, 0.01]
    assert vars(findings.roadside) | {"road": english(findings.roadside.road)} == {
        "within_m": 50, "road": "(all roads)", "dwellings": 31, "meets_both": 17, "meets_day_only": 4,
        "meets_night_only": 2, "meets_neither": 8, "no_limit": 0, "not_assessed": 0,
        "meets_both_pct": pytest.approx(1700 / 31),
    }  # fmt: skip
    assert [entry.dwellings_over for entry in findings.criteria.values()] == [10, 44]
    assert (findings.homes.dwellings_over, findings.homes.people_over) == (46, 138)
    day = results._tables["exposure"].query("level == 'noise_laeq_day' and dwellings > 0")
    assert dict(zip(day["band"], day["dwellings"], strict=True)) == {
        "over 45 to 50": 32, "over 50 to 55": 16, "over 55 to 60": 5, "over 60 to 65": 2, "over 65 to 70": 8,
        "no source in range": 64,
    }  # fmt: skip
    assert results._tables["zones"]["dwellings_over"].tolist() == [10, 44]


def test_flats_count_on_their_own_storey_and_a_house_once():
    buildings = houses((0, 42), (20, 42), height=12.0, dwellings=[10, 1])  # 59, 60, 61 and 62 dB
    results = run({"buildings": buildings, "zones": zone()})
    table = results._tables["dwellings"]
    assert table["dwellings"].tolist() == [2, 3, 2, 3, 1]
    assert table["noise_laeq_day"].tolist() == [59, 60, 61, 62, 62]
    assert results._layers["buildings"]["dwellings_over"].tolist() == [5, 1]


def test_a_home_near_two_roads_counts_once_with_the_trunk_road():
    roads = pd.concat([road(name="street"), road(60, name="highway", trunk=True)], ignore_index=True)
    table = run({"roads": roads, "buildings": houses((0, 10), (0, -30), (0, 90))})._tables["roadside"]
    assert table[["road", "dwellings"]].to_numpy().tolist() == [["(all roads)", 3], ["highway", 2], ["street", 1]]


def test_homes_without_a_limit_are_not_counted_as_meeting_one():
    results = run({"buildings": houses((0, 10)), "zones": scenes.boxes((100, 0, 200, 100), area_type="A")})
    roadside = results._findings.assessment.roadside
    assert (roadside.no_limit, roadside.meets_both) == (1, 0)
    assert warned(results, "1 dwellings lie where no limit holds")


def test_dwellings_are_estimated_and_it_is_said_how():
    rows = [  # use, side, height, dwellings, population; expected dwellings and people
        ("工場", 20, 6, 3, None, 3, 6.6),
        ("", 20, 6, None, 11, 5, 11),
        ("工場", 20, 6, None, None, 0, 0),
        ("411", 20, 6, None, None, 1, 2.2),
        ("Apartments", 20, 12, None, None, 20, 44),
        ("", 4, 3, None, None, 0, 0),
        ("", 10, 6, None, None, 1, 2.2),
        ("寮", 20, 6, None, None, 10, 22),
    ]
    use, side, height, dwellings, population, *expected = zip(*rows, strict=True)
    boxes = [(30 * n, 20, 30 * n + own, 20 + own) for n, own in enumerate(side)]
    layers = {"buildings": scenes.boxes(*boxes, use=use, height=height, dwellings=dwellings, population=population)}
    results = run(layers)
    np.testing.assert_allclose(results._layers["buildings"][["dwellings", "people"]].T, expected)
    said = " ".join(map(english, results._findings.assessment.homes.estimation))
    for words in (
        "3 dwellings in 1 building are as given",
        "11 dwellings in 3 buildings are from the size",
        "not known: 寮",
    ):
        assert words in said
    assert warned(results, "21 dwellings in 3 buildings are from the use") and not warned(results, "as given")
    settings = {"dwelling_area": 40, "people_per_dwelling": 1, "building_uses": {"寮": "none"}}
    assert run(layers, settings)._layers["buildings"]["people"].tolist() == [3, 11, 0, 1, 40, 0, 1, 0]


@pytest.mark.parametrize(
    ("assessment", "settings", "assessed"),
    [
        ({}, {}, [True, True, True]),
        ({"facades": "homes"}, {}, [True, False, True]),
        ({"facade_reach": 50}, {}, [True, True, False]),
        ({}, {"grid": {"bounds": [10, 0, 50, 100], "cell_size": 20}}, [False, True, True]),
        ({}, {"grid": {"bounds": [100, 0, 150, 100], "cell_size": 50}}, [False, False, False]),
    ],
)
def test_which_buildings_are_assessed(assessment, settings, assessed):
    results = run({"buildings": houses((0, 10), (20, 10), (40, 70), dwellings=[1, 0, 1])}, assessment, **settings)
    assert (results._layers["buildings"]["status"] != "not assessed").tolist() == assessed


def test_the_reach_counts_from_main_roads():
    alley, buildings = road(100, lanes=1), houses((0, 10), (0, 90))
    both = pd.concat([road(), alley], ignore_index=True)
    for roads, assessed in ((both, [True, False]), (alley, [False, True])):
        results = run({"roads": roads, "buildings": buildings}, {"facade_reach": 20})
        assert (results._layers["buildings"]["status"] != "not assessed").tolist() == assessed


def test_facades_can_be_turned_off():
    results = run({"buildings": houses((0, 10)), "receivers": scenes.points((50, 50))}, {"facades": "none"})
    assert not results._layers and results._findings.assessment.homes is None


def test_vibration_is_that_of_the_nearest_corner():
    turned = shapely.Polygon([(0, 10), (8, 18), (0, 26), (-8, 18)])
    layers = {"buildings": scenes.layer(turned, height=6.0), "receivers": scenes.points((0, 10), (0, 14))}
    results = run(layers, vibration={"enabled": True})
    corner, farther = results.receivers["vibration_l10_day"]
    assert results._layers["buildings"]["vibration_l10_day"][0] == round(corner, 2) > farther + 0.5


def random_town(seed, count=150):
    rng = np.random.default_rng(seed)
    x, y, width, depth = rng.uniform([-150, 6, 1, 1], [150, 150, 25, 25], (count, 4)).T
    fields = {
        "height": rng.uniform(1, 30, count),
        "dwellings": rng.integers(0, 40, count) / rng.choice([1, 1, 3], count),
        "population": rng.integers(0, 90, count),
    }
    buildings = scenes.boxes(*zip(x, y, x + width, y + depth, strict=True), **fields)
    return buildings.set_geometry(buildings.rotate(rng.uniform(0, 90)))


@pytest.mark.parametrize("seed", range(4))
def test_dwellings_and_people_are_conserved(seed):
    buildings = random_town(seed)
    zones = scenes.boxes((-100, 0, 0, 120), (0, 0, 100, 120), area_type=["A", "C"])
    results = run({"buildings": buildings, "zones": zones}, {"facade_reach": 120}, noise={"max_distance": 90})
    totals = pytest.approx([buildings["dwellings"].sum(), buildings["population"].sum()])
    tables, layer = results._tables, results._layers["buildings"]
    for table in (layer, tables["dwellings"], *(rows for _, rows in tables["exposure"].groupby("level"))):
        assert table[["dwellings", "people"]].sum().tolist() == totals
    assert tables["zones"]["dwellings"].sum() == pytest.approx(2 * buildings["dwellings"].sum())
    near = layer["dwellings"][layer.distance(road().geometry[0]) <= 54].sum()
    assert tables["roadside"].iloc[0, 1] == pytest.approx(near) == tables["roadside"].iloc[1:, 2:8].sum().sum()
    facades = results._layers["facades"]
    point, building = layer.sindex.query(facades.geometry, "intersects")
    heights = buildings["height"].to_numpy()[layer["id"].astype(int) - 1]
    assert (facades["height"].to_numpy()[point] > heights[building]).all()


def test_batches_change_nothing_and_a_long_list_is_not_written(monkeypatch):
    layers = {"buildings": random_town(9)}
    whole = run(layers, vibration={"enabled": True})
    monkeypatch.setattr("gismap._assess.building_levels.BATCH", 700)
    monkeypatch.setattr("gismap._assess.building_levels.MOST_LISTED", 1000)
    batched = run(layers, vibration={"enabled": True})
    pd.testing.assert_frame_equal(whole._tables["dwellings"], batched._tables["dwellings"])
    assert "facades" not in batched._layers and warned(batched, "not written as a layer")
