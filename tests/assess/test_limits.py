"""Which limit holds where, and for which hours. The expected limits are those of the published tables."""

import numpy as np
import pandas as pd
import pytest

from gismap import InputError
from tests import scenes
from tests.assess.ramp import STRIP, limits_at, road, run, warned, zone

pytestmark = pytest.mark.usefixtures("ramp_noise")
FAR = {"receivers": scenes.points((0, 60))}


def strips(**fields):
    """A zone for each value, 100 m wide from x = 0 on."""
    count = len(next(iter(fields.values())))
    return scenes.boxes(*[(100 * n, -500, 100 * n + 100, 500) for n in range(count)], **fields)


def in_strips(count, y):
    return [(100 * n + 50, y) for n in range(count)]


GENERAL = [(50, 40), (55, 45), (55, 45), (60, 50)]


@pytest.mark.parametrize(
    ("limits", "fields", "from_edge", "expected"),
    [
        ("japan", {}, 50.1, GENERAL),
        ("japan", {}, 50, [(50, 40), (60, 55), (65, 60), (65, 60)]),
        ("japan", {"lanes": 1, "lane_width": 8.0}, 10, [(50, 40), (55, 45), (55, 45), (65, 60)]),
        ("japan", {"trunk": True}, 15, [(70, 65)] * 4),
        ("japan", {"expressway": True}, 15, [(70, 65)] * 4),
        ("japan", {"trunk": True}, 15.1, [(50, 40), (60, 55), (65, 60), (65, 60)]),
        ("japan", {"trunk": True, "lanes": 4, "lane_width": 2.0}, 20, [(70, 65)] * 4),
        ("japan", {"trunk": True, "lanes": 4, "lane_width": 2.0}, 20.1, [(50, 40), (60, 55), (65, 60), (65, 60)]),
        ("japan", {"trunk": True, "land_width": 20.0}, 21, [(70, 65)] * 4),
        ("japan", {"trunk": True, "structure": "tunnel"}, 5, GENERAL),
        ("japan-request", {"lanes": 1, "lane_width": 8.0}, 10, [(65, 55), (65, 55), (65, 55), (75, 70)]),
        ("japan-request", {}, 10, [(70, 65), (70, 65), (75, 70), (75, 70)]),
        ("japan-request", {"trunk": True}, 10, [(75, 70)] * 4),
        ("japan-request", {}, 51, [(0, 0)] * 4),
    ],
)
def test_japanese_noise_limits(limits, fields, from_edge, expected):
    layers = {"roads": road(**fields), "zones": strips(area_type=["AA", "A", "B", "C"])}
    assert limits_at(in_strips(4, -4 - from_edge), layers, {"limits": limits}) == expected


def test_bands_count_from_the_toe_of_an_embankment():
    roads = road(trunk=True, structure="embankment", height=5.0)  # 4 m of lanes, 1 m of shoulder and 9 m of slope
    assert limits_at([(0, 29), (0, 29.1)], {"roads": roads, "zones": zone()}) == [(70, 65), (60, 55)]


def test_the_width_of_the_roadside_is_a_setting():
    assert limits_at([(0, 24), (0, 25)], {"zones": zone()}, {"roadside_width": 20}) == [(60, 55), (55, 45)]


def test_vibration_limits_hold_for_local_hours():
    layers, on = {"zones": strips(area_type=["A", "B", "C"])}, {"vibration": {"enabled": True}}
    periods = {"day": (8, 19), "night": (19, 8)}
    found = limits_at(in_strips(3, 10), layers, level="vibration_l10", periods=periods, **on)
    assert found == [(65, 60), (65, 60), (70, 65)]
    criteria = run({**layers, **FAR}, periods=periods, **on)._findings.assessment.criteria
    assert [entry.hours_match for entry in criteria.values()] == [False, False, True, True]


def test_land_use_by_name_however_it_is_written():
    uses = [
        "第一種低層住居専用地域",
        "第１種 中高層住居専用",
        "田園住居地域",
        "準住居地域",
        "商業地域",
        "工業専用地域",
        "aa",
    ]
    found = limits_at(in_strips(7, 100), {"zones": strips(land_use=uses)})
    assert [day for day, _ in found] == [55, 55, 55, 55, 60, 0, 50]


@pytest.mark.parametrize(("codes", "expected"), [("a29", [60, 65, 0]), ("plateau", [60, 60, 65])])
def test_the_two_code_lists_differ(codes, expected):
    found = limits_at(in_strips(3, 30), {"zones": strips(land_use=[1.0, 8.0, 12.0])}, {"land_use_codes": codes})
    assert [day for day, _ in found] == expected


def test_the_code_list_is_never_guessed():
    with pytest.raises(InputError, match=r"8 is 近隣商業地域 .* but 田園住居地域 in PLATEAU.*land_use_codes") as error:
        run({"zones": strips(land_use=["1", "8"]), **FAR})
    assert len(error.value.problems) == 1
    assert limits_at(in_strips(2, 30), {"zones": strips(land_use=["1", "07"])}) == [(60, 55), (65, 60)]


@pytest.mark.parametrize(
    ("use", "settings"), [("市街化調整区域", {}), ("21", {"land_use_codes": "plateau"}), ("99", {})]
)
def test_an_unknown_land_use_is_named_with_its_remedy(use, settings):
    zones = strips(land_use=["商業地域", use], id=["z1", "z2"])
    with pytest.raises(InputError, match=rf"zones, feature z2: the land use '{use}' is unknown.*assessment.land_uses"):
        run({"zones": zones, **FAR}, settings)
    mapped = {**settings, "land_uses": {use: "AA", "商業地域": "none"}}
    assert limits_at(in_strips(2, 100), {"zones": zones}, mapped) == [(0, 0), (50, 40)]


def test_area_type_wins_over_land_use_and_own_limits_over_both():
    zones = strips(area_type=["AA", "C", ""], land_use=["商業地域", "", ""], limit_night=[None, 41.5, 33])
    assert limits_at(in_strips(3, 30), {"zones": zones}) == [(50, 40), (65, 41.5), (0, 33)]
    own = strips(area_type=["A"], vibration_limit=[57.0])
    assert limits_at([(50, 9)], {"zones": own}, level="vibration_l10", vibration={"enabled": True}) == [(57, 57)]


def test_a_zone_that_says_nothing_is_refused():
    with pytest.raises(InputError, match="no area_type, land_use or own limit for feature 2"):
        run({"zones": strips(area_type=["A", ""]), **FAR})


def test_land_outside_the_zones():
    zones = {"zones": strips(area_type=["A"])}
    assert limits_at([(-50, 100)], zones) == [(0, 0)]
    assert limits_at([(-50, 100)], zones, {"unzoned": "C"}) == [(60, 50)]
    assert limits_at([(-50, 30)], {}) == [(65, 60)]
    assert warned(run(FAR), "no zones layer", "area type B")
    with pytest.raises(InputError, match=r"assessment.unzoned: 'D' is not an area type"):
        run(FAR, {"unzoned": "D"})


def test_overlapping_zones():
    def overlapping(width, second):
        return {"zones": scenes.boxes((0, 0, 100, 200), (100 - width, 0, 200, 200), area_type=["A", second]), **FAR}

    with pytest.raises(InputError, match=r"different limits overlap: features 1 and 2 by 4,000 m² near x = 90"):
        run(overlapping(20, "C"))
    assert warned(run(overlapping(20, "A")), "overlap", "first zone")
    assert warned(run(overlapping(0.2, "C")), "overlap", "first zone")
    assert not warned(run(overlapping(0, "C")), "overlap")
    assert limits_at([(99.9, 100), (100.1, 100)], overlapping(0.2, "C")) == [(55, 45), (60, 50)]


def test_it_runs_only_with_zones_or_its_table():
    import gismap

    def assessed(layers, **settings):
        study = scenes.study({"roads": road(), **FAR, **layers}, vibration={"enabled": False}, **settings)
        return gismap.run(study)._findings.assessment is not None

    assert assessed({"zones": zone()}) and assessed({}, assessment={})
    assert not assessed({}) and not assessed({"zones": zone()}, assessment={"enabled": False})


def test_periods_are_joined_to_the_hours_of_the_limit():
    periods = {"day": (6, 18), "evening": (18, 22), "night": (22, 6)}
    results = run({"roads": road(light_evening=100.0), "zones": zone(), **FAR}, periods=periods, grid=STRIP)
    level = 10 * np.log10((12 * 10**5.0 + 4 * 10**4.0) / 16)
    assert results.receivers["excess_noise_laeq_day"][0] == pytest.approx(level - 55, abs=0.005)
    assert results.rasters["assessed_noise_laeq_day"].array[20, 0] == pytest.approx(level, abs=1e-4)
    assert results.rasters["excess_noise_laeq_day"].array[20, 0] == pytest.approx(level - 55, abs=1e-4)
    assert results._findings.assessment.criteria["noise_laeq_day"].hours_match


def test_a_period_is_found_by_its_hours_not_by_its_name():
    periods = {"day": (8, 9), "hiru": (6, 22), "night": (22, 6)}
    results = run({"roads": road(light_hiru=100.0), "zones": zone(), **FAR}, periods=periods)
    assert results.receivers["excess_noise_laeq_day"][0] == 40 - 55


def test_other_hours_are_never_compared_in_silence():
    results = run({"zones": zone(), **FAR}, periods={"day": (7, 19), "rush": (8, 9)}, grid=STRIP)
    findings = results._findings.assessment
    assert warned(results, "limit is for 6 to 22 h", "level for 7 to 19 h")
    assert not findings.criteria["noise_laeq_day"].hours_match
    assert warned(results, "noise_laeq_night is not compared", "22 to 6 h")
    assert "noise_laeq_night" in findings.not_compared
    assert "suitability" not in results.rasters


def test_who_needs_an_evening_for_lden():
    results = run({"zones": strips(land_use=["whatever"]), **FAR}, {"limits": "who"})
    assert warned(results, "noise_lden is not compared", "evening")
    assert results.receivers[["limit_noise_laeq_night", "excess_noise_laeq_night"]].to_numpy().tolist() == [[45, -5]]


OWN = """
title = "County"
area_types = ["quiet", "mixed"]
usual_type = "mixed"
[[rules]]
area_types = ["quiet"]
limits = { noise_laeq_day = 48 }
[[rules]]
area_types = ["mixed"]
limits = { noise_laeq_day = 58, noise_laeq_night = 52 }
[[rules]]
road = { within = 10 }
limits = { noise_laeq_day = 74 }
"""


def test_own_limit_set(tmp_path):
    (tmp_path / "own.toml").write_text(OWN, encoding="utf-16")
    settings = {"limits": "own.toml", "land_uses": {"park": "quiet"}}
    layers = {"zones": strips(land_use=["park", "Mixed"])}
    assert limits_at([*in_strips(2, 20), (50, 14)], layers, settings, folder=tmp_path) == [(48, 0), (58, 52), (74, 0)]
    ranks = run(layers, settings, folder=tmp_path, grid=STRIP).rasters["suitability"].array[::-1, 0]
    assert ranks[[5, 6, 8, 22, 31, 32]].tolist() == [200, 100, 200, 2, 2, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (OWN, "", "own.toml: it has no .*rules"),
        ("title", "titel", "own.toml: titel: unknown key. Did you mean 'title'"),
        ('["quiet"]', '["calm"]', "the area type 'calm' is not in area_types"),
        ("noise_laeq_day = 48", "noise_leaq_day = 48", "'noise_leaq_day' is not a map.*noise_laeq_day"),
        ("= 48", '= "loud"', '"loud" cannot be used'),
        ("within", "whithin", "unknown key. Did you mean 'within'"),
        ("= 48", "= 48 dB", "not valid TOML"),
        ('usual_type = "mixed"', "", "Give a zones layer, or set assessment.unzoned"),
    ],
)
def test_faults_in_an_own_limit_set(tmp_path, old, new, message):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    with pytest.raises(InputError, match=message):
        run(FAR, {"limits": "own.toml"}, folder=tmp_path)


def test_an_unknown_limit_set():
    with pytest.raises(InputError, match="'japn' is neither one of japan-request, japan, who nor a file"):
        run(FAR, {"limits": "japn"})


def test_doubtful_roads_are_pointed_out():
    roads = pd.concat([road(lanes=4), road(200, trunk=True, oneway=True, land_width=5.0)], ignore_index=True)
    results = run({"roads": roads, **FAR})
    assert warned(results, "feature 1", "not marked as trunk")
    assert warned(results, "feature 2", "half of a divided road")
    assert warned(results, "land_width of feature 2 is raised")
