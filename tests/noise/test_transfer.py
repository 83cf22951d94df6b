"""Other traffic needs no new tracing, unless it was traced too lightly for that."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gismap
from gismap._maps.noise import sweeper
from gismap._maps.tiling import workers
from tests.noise.helpers import METHODS, noise_study
from tests.scenes import boxes, points, roads

LINES = [[(-400, 0), (0, 0)], [(0, 0), (400, 0)], [(-400, 90), (400, 90)]]
AT = [(x, y) for x in (-150, -10, 25, 200) for y in (12, 45, 80)]


@pytest.fixture
def traced(monkeypatch, tmp_path):
    """The number of receivers for which lanes were traced, call by call."""
    counts = []
    trace = sweeper.Sweeper.roads
    monkeypatch.setattr(
        sweeper.Sweeper, "roads", lambda self, at, *more: counts.append(len(at)) or trace(self, at, *more)
    )
    monkeypatch.setattr(workers, "WORTH_KEEPING", 0.0)
    monkeypatch.setattr("gismap._maps.tiling.cache.cache_folder", lambda name: tmp_path)
    return counts


def study(method="asj", house_height=8.0, scenarios=None, **fields):
    layers = {
        "roads": roads(*LINES, id=["west", "east", "north"], **fields),
        "buildings": boxes(*((x, 20, x + 25, 32) for x in range(-200, 220, 40)), height=house_height),
        "receivers": points(*AT, height=2.0),
    }
    return noise_study(layers, {"scenarios": scenarios or {}}, method=method)


def levels(own, out=None):
    return gismap.run(own, out=out, threads=1).receivers["noise_laeq_day"].to_numpy()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "change",
    [{"light": [1000.0, 2000.0, 700.0]}, {"speed": [60.0, 50.0, 70.0]}, {"heavy": 50.0}],
    ids=["one of two joined roads", "speeds", "heavy vehicles"],
)
def test_a_rerun_with_other_traffic_traces_nothing(traced, tmp_path, method, change):
    before = levels(study(method), tmp_path / "before")
    traced.clear()
    after = levels(study(method, **change), tmp_path / "after")
    assert not traced
    assert np.abs(after - before).max() > 0.5
    assert_allclose(after, levels(study(method, **change)), atol=0.2)


@pytest.mark.parametrize("first", [0.0, 1.0])
def test_a_road_that_grows_from_next_to_nothing_is_traced_again(traced, tmp_path, first):
    levels(study(light=[1000.0, 1000.0, first], heavy=[200.0, 200.0, 0.0]), tmp_path / "before")
    assert_allclose(levels(study(), tmp_path / "after"), levels(study()), atol=1e-6)


def test_a_faint_road_in_many_rows_that_grows_is_not_missed(traced, tmp_path):
    def with_lane(flow):
        rows = [[(x, 150), (x + 4, 150)] for x in range(-400, 400, 4)]
        layer = roads(LINES[2], *rows, light=[3000.0] + [flow] * len(rows), heavy=0.0)
        others = roads(*([(x, -300), (x + 1, -300)] for x in range(-400, 400, 3)), light=1.0, heavy=0.0)
        return noise_study(
            {"roads": pd.concat([layer, others], ignore_index=True), "receivers": points(*AT, height=2.0)}
        )

    levels(with_lane(60.0), tmp_path / "before")
    assert_allclose(levels(with_lane(1500.0), tmp_path / "after"), levels(with_lane(1500.0)), atol=0.2)


def test_other_geometry_is_traced_again(traced, tmp_path):
    levels(study(), tmp_path / "before")
    assert_allclose(levels(study(house_height=3.0), tmp_path / "after"), levels(study(house_height=3.0)), atol=1e-6)


def test_a_scenario_is_not_traced_even_without_a_cache(traced):
    doubled = roads(*LINES, id=["west", "east", "north"], light=2000.0, heavy=400.0)
    result = gismap.run(study(scenarios={"double": {"layers": {"roads": doubled}}}), threads=1)
    assert sum(traced) == len(AT)
    gain = result.scenarios["double"].receivers["noise_laeq_day"] - result.receivers["noise_laeq_day"]
    assert_allclose(gain, 10 * np.log10(2), atol=0.01)
