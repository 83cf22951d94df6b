"""One count for the several lines of a road."""

import pandas as pd
import pytest
import shapely

from tests import scenes
from tests.read.counts import Joined
from tests.read.samples import X, Y

COUNT = pd.DataFrame({"id": ["A"], "light": 1000, "heavy": 100})


def line(start, end, north=0):
    return [(X + start, Y + north), (X + end, Y + north)]


def roads(*lines, **fields):
    return scenes.lines(*lines, id="A", speed=60, **fields)


def by_direction(*labels):
    count = len(labels)
    return pd.DataFrame(
        {"id": "A", "direction": labels, "light": [700, 300][:count], "heavy": 9, "speed": [50, 70][:count]}
    )


DIVIDED = (line(0, 600), line(600, 0, 15))


@pytest.mark.parametrize(
    ("lines", "oneway", "light", "codes"),
    [
        (DIVIDED, True, [500, 500], {"shared_equally"}),
        ((line(0, 600), line(600, 0)), True, [500, 500], {"shared_equally"}),
        ((line(0, 600), line(0, 600, 15)), True, [500, 500], {"shared_equally"}),
        ((line(0, 200), line(200, 600), line(600, 0, 15)), True, [500] * 3, {"shared_equally"}),
        ((line(-300, 0), *DIVIDED), [False, True, True], [1000, 500, 500], {"shared_equally"}),
        ((line(0, 600), line(300, 0, 15)), True, [500, 500], {"shared_equally", "carriageway_alone"}),
        ((line(0, 600),), True, [1000], set()),
        ((line(0, 30), line(30, 60), line(60, 600)), True, [1000] * 3, set()),
        ((line(0, 300), line(600, 300)), False, [1000] * 2, set()),
        (DIVIDED, False, [1000] * 2, {"side_by_side"}),
        ((line(0, 600), line(600, 0, 120)), True, [1000] * 2, {"side_by_side"}),
    ],
)
def test_lines_with_one_id(lines, oneway, light, codes):
    joined = Joined(COUNT, roads(*lines, oneway=oneway))
    assert (joined.roads["light_day"].tolist(), joined.codes) == (light, codes)


def test_lines_with_ids_of_their_own_keep_their_counts():
    table = pd.DataFrame({"id": ["A", "B"], "light": 1000, "heavy": 100})
    joined = Joined(table, roads(*DIVIDED, oneway=True).assign(id=["A", "B"]))
    assert (joined.roads["light_day"].tolist(), joined.codes) == ([1000, 1000], set())


def test_both_carriageways_in_one_feature_in_degrees():
    road = roads(DIVIDED[0], oneway=True)
    road.geometry = [shapely.MultiLineString(DIVIDED)]
    assert set(Joined(COUNT, road.set_crs(roads(*DIVIDED).crs).to_crs(4326)).roads["light_day"]) == {500}


@pytest.mark.parametrize(
    ("labels", "light", "speed"),
    [
        (("WB", "EB"), [300, 700], [70, 50]),
        (("上り", "下り"), [500, 500], [56, 56]),
        (("NB", "SB"), [500, 500], [56, 56]),
    ],
)
def test_a_count_by_direction(labels, light, speed):
    joined = Joined(by_direction(*labels), roads(*DIVIDED, oneway=True))
    assert (joined.roads["light_day"].tolist(), joined.doubts) == (light, set())
    assert joined.roads["speed_day"].tolist() == pytest.approx(speed)


def test_directions_that_do_not_fit_the_lines():
    joined = Joined(by_direction("EB"), roads(*DIVIDED, oneway=True))
    assert (joined.roads["light_day"].tolist(), joined.doubts) == ([700, 700], {"one_direction_only"})
    assert Joined(by_direction("EB", "WB"), roads(DIVIDED[0], oneway=True)).doubts == {"two_ways_on_one"}
