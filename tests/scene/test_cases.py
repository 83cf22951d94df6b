"""Small studies that went wrong, with the levels of the same sites drawn cleanly."""

import shutil
from pathlib import Path

import pytest

import gismap
from tests.conftest import SHARED

CASES = SHARED / "cases" / "scene"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="the shared cases are not here")


def run(name, folder):
    """The day's levels of the study and of each of its scenarios, and its warnings."""
    study = Path(shutil.copytree(CASES / name, folder / name, copy_function=shutil.copyfile))
    study.chmod(0o755)
    result = gismap.run(gismap.load_study(study), threads=1)
    levels = [own.receivers["noise_laeq_day"].tolist() for own in (result, *result.scenarios.values())]
    return levels, "\n".join(result.warnings)


def test_an_abutment_is_no_hot_spot(tmp_path):
    levels, said = run("abutment-hot-spot", tmp_path)
    for under_end, beside_end, _, beside_middle, left, right in levels:
        # The case gives 51.8 beside the end, on the side that lacked its slope's corner. The whole side had 50.0.
        assert [under_end, beside_end, beside_middle] == pytest.approx([50.6, 50.0, 55.1], abs=1)
        assert left == pytest.approx(right, abs=0.05)
    assert "doubt" not in said and "gradient" not in said


def test_a_road_on_a_hillside_is_benched(tmp_path):
    levels, said = run("hillside-road-tilted", tmp_path)
    assert levels[0][:2] == pytest.approx([59.2, 54.2], abs=1.5)
    assert "cut and filled" in said


def test_a_street_stays_under_a_deck_that_carries_something_else(tmp_path):
    levels, said = run("street-lifted-onto-deck", tmp_path)
    assert levels[0] == pytest.approx([71.4, 68.1, 64.8], abs=1)
    assert "no road runs along this deck" in said


def test_a_bridge_in_pieces_runs_from_bank_to_bank(tmp_path):
    levels, _ = run("valley-bridge-in-pieces", tmp_path)
    assert levels == [pytest.approx([43.4, 44.4, 44.8, 44.4], abs=1.5)] * 3


def test_a_wall_inside_the_outer_lane_is_moved_out(tmp_path):
    levels, said = run("wall-inside-the-lanes", tmp_path)
    assert levels[0] == pytest.approx([54.2, 52.4, 49.2], abs=1)
    assert "inside the outer lane" in said


def test_a_wall_beside_a_deck_stands_on_it(tmp_path):
    levels, _ = run("wall-off-deck-edge", tmp_path)
    assert [own[1] for own in levels] == pytest.approx([52.2, 52.5, 52.5], abs=1)
