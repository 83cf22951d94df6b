"""The real models keep their side of the contract: a job holds all that matters, and nothing out of reach."""

import numpy as np
import pytest

from gismap._maps.calculation import calculate
from gismap._maps.grid import Grid
from gismap._maps.plan import make_plan
from gismap._maps.tiling.workers import start_workers
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._study.load import changed
from tests import scenes


def walls(height):
    return scenes.lines([(20, 8), (70, 8)], [(2000, 8), (2050, 8)], height=[height, 3.0])


STUDY = scenes.study(
    {
        "roads": scenes.roads([(0, 0), (2200, 0)]),
        "walls": walls(3.0),
        "buildings": scenes.boxes((90, 15, 120, 30), height=12.0),
        "lowfreq_sources": scenes.points((50, -20), power=130.0, frequency=40.0, height=2.0),
    },
    grid={"bounds": (0, -10, 2200, 30), "cell_size": 10},
    noise={"max_distance": 150},
)


def maps(study, cache=False, threads=1):
    with (
        start_workers(Progress(), threads, cache=cache) as workers,
        calculate(make_plan(study, Notes()), workers, None) as done,
    ):
        return {name: done.maps.read(name) for name in done.maps.specs}, done.tile_counts


def differing(first, second):
    return [name for name in first if not np.array_equal(first[name], second[name], equal_nan=True)]


@pytest.mark.parametrize(
    "change",
    [
        {"layers.roads": scenes.roads([(0, 0), (2200, 0.1)])},
        {"layers.buildings": scenes.boxes((90, 15, 120, 30), height=12.0, absorption=0.9)},
        {"layers.ground": scenes.boxes((0, 2, 300, 40), cover="soft")},
        {"site.ground": "soft"},
        {"noise.reflections": 0},
        {"lowfreq.ground_absorption": 0.5},
        {"coefficients.infrasound.diffraction.grazing": 6.0},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_cached_run_after_a_change_equals_a_fresh_one(change):
    before, _ = maps(STUDY, cache=True)
    after, _ = maps(changed(STUDY, change), cache=True)
    assert differing(before, after) and not differing(after, maps(changed(STUDY, change))[0])


def test_a_cached_run_with_other_traffic_is_close_to_a_fresh_one():
    maps(STUDY, cache=True)
    busier = changed(STUDY, {"layers.roads": scenes.roads([(0, 0), (2200, 0)], heavy=400.0)})
    (after, counts), (fresh, _) = maps(busier, cache=True), maps(busier)
    assert set(counts["noise"]) == {"rescaled"}
    assert np.nanpercentile(np.abs(after["noise_laeq_day"] - fresh["noise_laeq_day"]), 99) < 0.2


def test_an_edited_wall_costs_only_the_tiles_within_reach():
    maps(STUDY, cache=True)
    higher = changed(STUDY, {"layers.walls": walls(4.0)})
    cached, counts = maps(higher, cache=True)
    assert counts["noise"] == {"computed": 2, "rescaled": 12}  # tiles of 160 m. In most, only distant sound is traced
    assert counts["vibration"]["computed"] == 0 and not differing(cached, maps(higher)[0])


def test_tile_size_and_threads_change_no_real_map(monkeypatch):
    expected, _ = maps(STUDY)
    whole_tiles = Grid.tiles
    monkeypatch.setattr(Grid, "tiles", lambda grid, side: whole_tiles(grid, 23))
    found, counts = maps(STUDY, threads=2)
    assert not differing(expected, found) and all(count["computed"] == 10 for count in counts.values())
