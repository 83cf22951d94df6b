"""`pwri-2012` on the map: earthworks, viaducts and roads beside them. Also measured levels, for every method."""

from math import hypot, log2
from math import log10 as lg

import numpy as np
import pytest

from gismap import InputError
from gismap._maps.model import Flag
from tests import scenes
from tests.vibration.helpers import AT_5_M, OUTER_LANE, Scene, beside, roads

TRAFFIC = 47 * lg(lg(250)) + 12 * lg(45)  # 1000 light and 200 heavy vehicles on two lanes
FLAT = TRAFFIC + 3.5 * lg(2) + 27.3 + 8.2 * lg(2.2) - 17.3 * lg(15)
AXIS = [(-300, 0), (300, 0)]


def pier(step=20, d=8.1):
    return TRAFFIC + 7.9 * lg(2) + d + 1.9 * lg(step) - 6.3 * lg(15)


def away(level, distance, of=None):
    return level - (0.073 * (of or level) - 2.3) * log2(max(distance, 5) / 5)


def bridge(**fields):
    return scenes.lines(AXIS, type="SC", width=10, clearance=7, **fields)


@pytest.mark.parametrize(
    ("structure", "edge", "term", "slope", "intercept"),
    [
        ("embankment", 4.25 + 1.8 * 4, -1.4 * 4 - 0.7, 0.081, -2.2),
        ("cutting", 4.25 + 1.2 * 4, -0.7 * 4 - 3.5, 0.187, -5.8),
        ("trench", 4.25 + 0.02 * 4, -4.1 * 4 + 6.6, 0.035, -0.5),
    ],
)
def test_an_earthworks_distance_starts_at_its_outer_edge(structure, edge, term, slope, intercept):
    scene = Scene(roads(AXIS, structure=structure, height=4), method="pwri-2012")
    level = FLAT + term
    expected = [level, level, level - 2 * (slope * level + intercept)]
    assert scene.levels(beside(0, 5, 20, start=edge)) == pytest.approx(expected)
    assert scene.flags(beside(20, start=edge)) == [0]
    assert [name.split()[0] for name in scene.notes.unverified_constants if name.startswith("vibration")] == [
        "vibration.range_2012",
        f"vibration.{structure}_2012",
    ]


@pytest.mark.parametrize("structure", ["embankment", "tunnel"])
def test_what_the_formula_cannot_take_is_at_grade_and_flagged(structure):
    scene = Scene(roads(AXIS, structure=structure), method="pwri-2012")
    assert scene.levels(beside(5)) == pytest.approx(FLAT)
    assert scene.flags(beside(5)) == [Flag.ROAD_NOT_AT_GRADE]


def test_a_viaduct_shakes_the_ground_from_its_nearest_pier():
    layers = {"roads": roads(AXIS), "bridges": bridge(spans="240; 40; 60; 260", joint_step=40, pier_columns=1)}
    scene = Scene(layers, method="pwri-2012")
    at = {(-20, 3): 3, (-20, 20): 20, (10, 0): 30, (-45, 10): hypot(15, 10), (300, -10): 10}
    assert scene.levels(list(at)) == pytest.approx([away(pier(40, 7.5), distance) for distance in at.values()])
    assert scene.flags(list(at)) == [0] * 5
    assert any("viaduct_2012" in name for name in scene.notes.unverified_constants)
    assert not scene.said("piers are unknown")


def test_unknown_piers_may_stand_anywhere():
    for layers in ({"roads": roads(AXIS), "bridges": bridge()}, roads(AXIS, structure="viaduct", height=8)):
        scene = Scene(layers, method="pwri-2012")
        assert scene.levels([(0, 20), (17, 20)]) == pytest.approx([away(pier(), 20)] * 2)
        assert scene.said("piers are unknown")
        assert scene.said("no 'joint_step'")


def test_a_road_can_describe_its_own_viaduct():
    scene = Scene(roads(AXIS, structure="viaduct", height=8, joint_step=5, pier_columns=1), method="pwri-2012")
    assert scene.levels([(0, 5)]) == pytest.approx(pier(5, 7.5))


def test_a_viaduct_and_the_road_beneath_add_and_fall_as_their_sum():
    both = roads(AXIS, AXIS, structure=["viaduct", "ground"], height=[8, np.nan], lanes=2)
    scene = Scene({"roads": both, "bridges": bridge(spans="20x30")}, method="pwri-2012")
    lower = FLAT - 27.3 + 21.4
    total = scenes.decibels(scenes.energy([pier(), lower]).sum())
    each = [away(pier(), 30, total), away(lower, 30 - OUTER_LANE, total)]
    assert scene.levels([(0, 5), (0, 30)]) == pytest.approx([total, scenes.decibels(scenes.energy(each).sum())])
    assert scene.said("along a viaduct")


def test_only_a_near_and_parallel_road_is_beside_a_viaduct():
    def level(line, **options):
        both = roads(AXIS, line, structure=["viaduct", "ground"], height=[8, np.nan], light=[0, 1000], heavy=[0, 200])
        return Scene(both, method="pwri-2012", **options).levels([np.mean(line, axis=0)])[0] - FLAT

    near, far, across = [(-200, 15), (200, 15)], [(-200, 25), (200, 25)], [(0, -10), (0, 10)]
    assert [level(near), level(far), level(across)] == pytest.approx([-5.9, 0, 0])
    assert [level(near, beside_viaduct=0), level(far, beside_viaduct=30)] == pytest.approx([0, -5.9])


@pytest.mark.parametrize("method", ["pwri-original", "pwri-2012", "simulation"])
def test_a_measured_level_is_met_and_corrects_the_other_periods(method):
    night = {"light_night": 500, "heavy_night": 60}
    plain = Scene(roads(**night), method=method)
    scene = Scene(roads(**night, measured_l10_day=53, measured_distance=12), method=method)
    assert scene.levels([(0, 12), (700, -12)]) == pytest.approx(53)
    shifts = [(scene.levels(beside(5), p) - plain.levels(beside(5), p))[0] for p in ("day", "night")]
    assert shifts[0] > 2
    assert shifts[1] == pytest.approx(shifts[0])
    assert scene.said("takes the mean correction")
    assert scene.said("a change of traffic will not change it")


def test_the_loss_with_distance_follows_the_anchored_level():
    scene = Scene(roads(measured_l10=62, measured_distance=OUTER_LANE + 10))
    assert scene.levels(beside(5, 10, 20)) == pytest.approx([65.1, 62, 58.9])
    assert scene.said("doubt:", "differs from the prediction by up to 14 dB")


def test_added_traffic_on_a_measured_road():
    road = roads(measured_l10=48, measured_distance=15, measured_light=800, measured_heavy=50)
    scene = Scene(road, method="pwri-2012")
    then = (800 + 13 * 50) * 500 / 3600 / 2
    assert scene.levels([(0, 15)]) == pytest.approx(48 + 47 * (lg(lg(250)) - lg(lg(then))))
    assert not scene.said("will not change it")


def test_a_measured_road_that_is_closed_has_no_vibration():
    road = roads(light=0, heavy=0, measured_l10=48, measured_distance=15, measured_light=800, measured_heavy=50)
    assert Scene(road).levels([(0, 15)]) == 0


def test_a_measurement_anchors_no_other_road():
    both = roads(AXIS, [(-300, 900), (300, 900)], measured_l10=[45, np.nan], measured_distance=[5, np.nan])
    assert Scene(both).levels([(0, 5), (0, 905)]) == pytest.approx([45, AT_5_M], abs=0.01)


def test_the_unmeasured_rest_of_a_road_is_reported():
    both = roads(AXIS, [(300, 0), (900, 0)], measured_l10=[45, np.nan], measured_distance=[5, np.nan])
    assert Scene(both).said("doubt:", "is not anchored")


def test_one_measured_level_for_day_and_night_is_doubted():
    assert Scene(roads(heavy_night=20, measured_l10=50, measured_distance=5)).said("doubt:", "by period")


@pytest.mark.parametrize("method", ["pwri-original", "simulation"])
@pytest.mark.parametrize(
    ("fields", "words"),
    [({}, "needs 'measured_distance'"), ({"measured_distance": 5, "light_night": 0, "heavy_night": 0}, "no traffic")],
)
def test_a_measurement_that_cannot_be_used_is_an_error(method, fields, words):
    with pytest.raises(InputError, match=words):
        Scene(roads(measured_l10=50, **fields), method=method)
