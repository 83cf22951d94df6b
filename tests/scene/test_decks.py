"""A deck is one body that carries all its lanes, however it was cut."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from gismap._scene.viaducts import outlines
from tests.scene.helpers import Built, bridge, road

AT = [(0, 12), (37, -20), (95, 30)]


def arc(start, end, radius=300.0):
    angle = np.linspace(start, end, int(abs(end - start) // 10) + 2) / radius
    return np.column_stack([radius * np.sin(angle), radius * (1 - np.cos(angle))])


@pytest.mark.parametrize("seed", range(3))
def test_spans_with_gaps_and_overlaps_on_a_curve_are_one_viaduct(seed):
    rng = np.random.default_rng(seed)
    spans = [
        arc(start + rng.uniform(-0.5, 0.5), end + rng.uniform(-0.5, 0.5))
        for start, end in pairwise(range(-200, 201, 40))
    ]
    pieces = [bridge(spans[number][:: rng.choice([-1, 1])]) for number in rng.permutation(len(spans))]
    roads = [road(arc(-200, 200), "viaduct")]
    whole, cut = Built(roads=roads, bridges=[bridge(arc(-200, 200))]), Built(roads=roads, bridges=pieces)
    (outline,) = outlines(cut.site.decks)
    ends = np.hypot(*(outline.end - outline.start)[~outline.is_side, :2].T)
    assert ends.sum() == pytest.approx(2 * 10, abs=0.1)
    for method in ("asj", "cnossos"):
        assert cut.noise(AT, method=method) == pytest.approx(whole.noise(AT, method=method), abs=0.3)


def test_a_deck_is_widened_for_a_lane_beyond_its_edge():
    built = Built(roads=[road([(-200, 3.5), (200, 3.5)], "viaduct")], bridges=[bridge([(-200, 0), (200, 0)])])
    assert built.site.decks[0].area().bounds == pytest.approx((-200, -5, 200, 3.5 + 1.625 + 1))
    assert built.doubts == {"lanes_beyond_deck"}


def test_a_deck_is_lengthened_for_a_road_that_ends_a_little_beyond_it():
    built = Built(roads=[road([(-201, 0), (200.5, 0)], "viaduct")], bridges=[bridge([(200, 0), (-200, 0)])])
    assert shapely.covers(built.site.decks[0].area().buffer(1e-6), shapely.points(built.lanes())).all()
    assert built.site.decks[0].axis[[0, -1], 0].tolist() == [200, -200]


def test_decks_that_touch_side_by_side_have_no_parapet_between_them():
    roads = [road([(-200 * way, 4 * way), (200 * way, 4 * way)], "viaduct", oneway=True) for way in (1, -1)]
    built = Built(roads=roads, bridges=[bridge([(-200, y), (200, y)], width=7.9) for y in (4, -4)])
    (outline,) = outlines(built.site.decks)
    assert np.abs(outline.start[outline.is_side, 1]) == pytest.approx(7.95)
