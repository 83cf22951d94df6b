"""What a run says of `assumed`, and the share of the noise that rests on guessed traffic against closed forms."""

import numpy as np
import pandas as pd
import pytest

import gismap
from gismap._maps.tiling import workers
from gismap._notes import Notes
from gismap._read import read_inputs
from tests import scenes

HALF_LENGTH = 400.0
HEIGHT = 1.2
COUNTED_Y, GUESSED_Y = 0.0, 100.0
GUESSED_FLOW = 0.5  # of the counted road's


def two_roads(assumed="light, heavy"):
    lines = [[(-HALF_LENGTH, y), (HALF_LENGTH, y)] for y in (COUNTED_Y, GUESSED_Y)]
    flows = {"light": [1000.0, 1000 * GUESSED_FLOW], "heavy": [200.0, 200 * GUESSED_FLOW]}
    return scenes.roads(*lines, id=["counted", "guessed"], assumed=["", assumed], **flows)


def line_source(x, y, road_y):
    """The integral of 1 / r² along a road."""
    slant = np.hypot(y - road_y, HEIGHT)
    return (np.arctan((HALF_LENGTH - x) / slant) + np.arctan((HALF_LENGTH + x) / slant)) / slant


def expected_share(x, y):
    guessed = GUESSED_FLOW * line_source(x, y, GUESSED_Y)
    return guessed / (guessed + line_source(x, y, COUNTED_Y))


def run(layers, **settings):
    settings = {"noise": {"air_absorption": False}, "vibration": {"enabled": False}, **settings}
    if "grid" not in settings and "buildings" not in layers:
        layers = {"receivers": scenes.points((0, 50), height=HEIGHT), **layers}
    return gismap.run(scenes.study(layers, **settings), threads=1)


def guessed(results):
    return results._findings.guessed_traffic


def warnings_of(results):
    return {note.message.code: note for note in results._notes if note.message.code.startswith("assumed.")}


@pytest.mark.parametrize(("y", "screening"), [(-5, False), (30, True), (50, True), (90, True), (160, True)])
def test_share_at_a_receiver(y, screening):
    found = guessed(run({"roads": two_roads(), "receivers": scenes.points((0, y), height=HEIGHT)}))
    day = found.receivers.periods["day"]
    assert day.mean == pytest.approx(expected_share(0, y), abs=0.01)
    assert day.mostly == (expected_share(0, y) > 0.5)
    assert found.screening is screening and found.receivers.sample is None


def test_a_guessed_night_leaves_the_day_counted():
    results = run({"roads": two_roads("light_night, heavy_night")})
    periods = guessed(results).receivers.periods
    assert periods["day"].mean == 0 and periods["night"].mean == pytest.approx(1 / 3, abs=0.01)
    assert list(warnings_of(results)) == ["assumed.traffic_in_periods"]


def test_guessed_and_counted_pieces_of_one_road():
    """They are equal but for `assumed`, which must neither part them for the levels nor be lost by joining them."""
    pieces = [(-300, 0, 0), (70, 0, 0)], [(70, 0, 0), (300, 0, 14)]
    layers = {"receivers": scenes.points((70, 30), height=4.0)}
    marked, plain = (
        run({"roads": {"data": scenes.roads(*pieces, **fields), "z": "height"}, **layers}, noise={"method": "cnossos"})
        for fields in ({"assumed": ["", "light"]}, {})
    )
    pd.testing.assert_frame_equal(marked.receivers, plain.receivers, check_exact=True)
    assert guessed(plain) is None and not warnings_of(plain)
    halves = scenes.roads([(-300, 0), (0, 0)], [(0, 0), (300, 0)], assumed=["", "light"])
    assert guessed(run({"roads": halves})).receivers.periods["day"].mean == pytest.approx(0.5, abs=0.01)


def test_other_sources_are_no_guess():
    road = two_roads().iloc[1:]
    alone = run({"roads": road})
    both = run({"roads": road, "noise_sources": scenes.points((0, 40), lwa=92.0, height=1.0)})
    of_road, of_both = (scenes.energy(one.receivers["noise_laeq_day"][0]) for one in (alone, both))
    assert guessed(alone).receivers.periods["day"].mean == 1
    assert 0.2 < of_road / of_both < 0.8
    assert guessed(both).receivers.periods["day"].mean == pytest.approx(of_road / of_both, abs=0.01)


def test_a_distant_road_counts():
    far = scenes.roads([(-400, 0), (400, 0)], [(-400, 900), (400, 900)], light=[2.0, 2000.0], heavy=0.0)
    found = guessed(run({"roads": far.assign(assumed=["", "light"])}))
    energies = 2 * line_source(0, 50, 0), 2000 * line_source(0, 50, 900)
    assert found.receivers.periods["day"].mean == pytest.approx(energies[1] / sum(energies), abs=0.01)


def test_dwellings_count_by_their_loudest_facade():
    """Each block is 800 m long and shuts out the road behind it. The guessed road's homes are three in four."""
    blocks = scenes.boxes((-400, 10, 400, 20), (-400, 50, 400, 60), height=30.0, storeys=1, dwellings=[10, 30])
    zones = scenes.boxes((-500, 0, 500, 30), (-500, 30, 500, 100), limit_day=[90.0, 40.0], limit_night=[90.0, 40.0])
    results = run({"roads": two_roads(), "buildings": blocks, "zones": zones}, assessment={"facade_spacing": 100})
    dwellings = guessed(results).dwellings
    day = dwellings.periods["day"]
    assert (dwellings.count, day.mostly, day.mostly_over_limit) == (40, 0.75, 1)
    assert day.mean == pytest.approx(0.75, abs=0.02)


def test_samples_stand_for_all():
    x, y = np.random.default_rng(3).uniform((-200, 5), (200, 95), (900, 2)).T
    grid = {"bounds": [-200, 5, 200, 95], "cell_size": 5, "height": HEIGHT}
    layers = {"roads": two_roads(), "receivers": scenes.points(*zip(x, y, strict=True), height=HEIGHT)}
    found = guessed(run(layers, grid=grid))
    cell_x, cell_y = np.meshgrid(np.arange(-197.5, 200, 5), np.arange(7.5, 95, 5))
    for shares, expected in ((found.receivers, expected_share(x, y)), (found.cells, expected_share(cell_x, cell_y))):
        assert (shares.count, shares.sample) == (expected.size, 200)
        assert shares.periods["day"].mean == pytest.approx(expected.mean(), abs=0.04)
        assert shares.periods["day"].mostly == pytest.approx((expected > 0.5).mean(), abs=0.07)


def test_without_noise_any_guessed_traffic_is_a_screening():
    found = guessed(run({"roads": two_roads()}, noise={"enabled": False}, vibration={}))
    assert found.screening and found.receivers is None


@pytest.mark.parametrize(
    ("counts", "left"),
    [
        ({"light": 400, "heavy": 50}, "speed"),
        ({"aadt": 9000, "heavy_pct": 10, "speed": 50}, ""),
        ({"total": 900}, "heavy, speed"),
        ({"light_day": 400, "heavy_day": 50}, "light_night, heavy_night, speed"),
    ],
)
def test_a_traffic_table_replaces_guesses(counts, left):
    roads = two_roads().assign(assumed="light, heavy, speed")
    study = scenes.study({"roads": roads, "traffic": pd.DataFrame([{"id": "guessed", **counts}])})
    assert read_inputs(study, Notes()).layers["roads"]["assumed"].tolist() == ["light, heavy, speed", left]


def test_scenarios_replace_guesses_but_a_factor_does_not(monkeypatch):
    monkeypatch.setattr(workers, "WORTH_KEEPING", 0.0)  # else the clock decides if a scenario is rescaled or traced
    counts = pd.DataFrame({"id": ["counted", "guessed"], "light": 400, "heavy": 50})
    scenarios = {
        "counted": {"layers": {"traffic": {"data": counts}}},
        "removed": {"remove": {"roads": ["guessed"]}},
        "closed": {"traffic": {"guessed": 0}},
        "doubled": {"traffic": {"guessed": 2}},
    }
    results = run({"roads": two_roads()}, scenarios=scenarios)
    for name in ("counted", "removed", "closed"):
        assert guessed(results.scenarios[name]) is None and not warnings_of(results.scenarios[name])
    assert guessed(results.scenarios["doubled"]).receivers.periods["day"].mean == pytest.approx(0.5, abs=0.01)
    plain = run({"roads": two_roads("")}, scenarios=scenarios)
    for name, own in results.scenarios.items():
        pd.testing.assert_frame_equal(own.receivers, plain.scenarios[name].receivers, check_exact=True)


def test_warnings_are_few_and_traffic_comes_first():
    roads = two_roads().assign(assumed=["Lanes; speed_heavy, ligth", "light, heavy, speed, lanes"])
    walls = scenes.lines([(-20, 10), (20, 10)], height=3.0, assumed="height")
    results = run({"roads": roads, "walls": walls})
    lines = [note.warning for note in results._notes if note.message.code.startswith("assumed.")]
    assert len(lines) == 4 and "the traffic is a guess on feature guessed" in lines[0]
    assert any("lanes in 2, speed in 1, speed_heavy in 1 of 2 features" in line for line in lines)
    assert any("walls" in line and "height in 1" in line for line in lines)
    assert any("no field" in line and "ligth" in line for line in lines)
