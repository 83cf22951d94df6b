import json
import re

import numpy as np
import pandas
import pytest
from matplotlib.image import imread

import gismap
from gismap._maps.model import Explanation
from tests import scenes
from tests.pipeline import analytic
from tests.pipeline.helpers import contents, record, start, write_study


def test_help_loads_no_heavy_library():
    said = start("-X", "importtime", "-m", "gismap", "--help", module=None).communicate()[0]
    assert all(re.search(rf"^  {name} ", said, re.MULTILINE) for name in ("run", "check", "explain"))
    assert not re.search(r"\| +(numpy|pandas|pydantic|numba|shapely|matplotlib)$", said, re.MULTILINE)


def test_version_and_usage(command):
    assert command("--version").out == f"gismap {gismap.__version__}\n"
    assert command("run").status == command("fly").status == 2


@pytest.mark.usefixtures("tones")
def test_run_writes_beside_the_study_and_reports_on_standard_error(tmp_path, command):
    done = command("run", write_study(tmp_path / "町 1") / "study.toml", "--set", "grid.cell_size=10")
    assert done.status == 0 and record(tmp_path / "町 1" / "out")["grid"]["cell_size"] == 10
    assert "progress: tones map 100 %" in done.err and "warning: doubt: tones" in done.err
    assert done.out.startswith(f"Results: {tmp_path / '町 1' / 'out'}\n") and "warning:" not in done.out


@pytest.mark.usefixtures("tones")
@pytest.mark.parametrize("name", ["run", "check"])
def test_bad_input_gives_status_2_and_every_problem(tmp_path, command, name):
    done = command(
        name, write_study(tmp_path), "--set", "layers.walls=no.shp", "--set", "layers.roads=buildings.geojson"
    )
    errors = [line for line in done.err.splitlines() if line.startswith("error: ")]
    assert done.status == 2 and any("no.shp" in line for line in errors) and any("roads" in line for line in errors)
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("tones")
def test_a_terminal_gets_a_bar(tmp_path, command, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    done = command("run", write_study(tmp_path), "--set", "grid.cell_size=50")
    assert re.search(r"tones map .*100%", done.err) and "progress:" not in done.err


def test_zero_threads_are_refused(tmp_path, command):
    done = command("run", write_study(tmp_path), "--threads", 0)
    assert done.status == 2 and "threads: 0" in done.err


def test_a_fault_of_ours_is_one_line(tmp_path, command, monkeypatch):
    monkeypatch.setattr("gismap._run.run", lambda *_, **__: {}["key\x1b[2J"])
    done = command("run", write_study(tmp_path))
    assert done.status == 1 and done.err.startswith("error: a fault in gismap (KeyError") and "\x1b" not in done.err


@pytest.mark.usefixtures("tones")
def test_check_tells_size_and_time_and_writes_nothing(tmp_path, command):
    before = contents(write_study(tmp_path))
    done = command("check", tmp_path)
    assert done.status == 0 and contents(tmp_path) == before
    assert "Grid: 139 by 82 = 11,398 cells of 5 m" in done.out and "(EPSG:6677)" in done.out
    assert "noise_sources (noise_sources.geojson): 2 features" in done.out and "Time: " in done.out


@pytest.mark.usefixtures("tones")
def test_check_scales_the_sample_up_to_the_map(tmp_path, command, monkeypatch):
    def compute(job, points):
        clock[0] += len(points.x) / 100

    clock = [0.0]
    monkeypatch.setattr(analytic.Job, "compute", compute)
    monkeypatch.setattr("gismap._maps.tiling.compiling.CompilerWatch.clock", lambda watch: clock[0])
    monkeypatch.setattr("gismap._maps.tiling.workers._cores", lambda: 2)
    assert "roughly 57 s" in command("check", write_study(tmp_path)).out  # 11,400 points at 100 a second, on 2 threads


@pytest.mark.usefixtures("tones")
def test_explain_lists_shares_that_add_up_to_the_map(tmp_path, command):
    write_study(tmp_path)
    done = command("explain", tmp_path, "--at", 202.5, -2.5, "--set", "noise.max_distance=500")
    shares = [92 - 10 * np.log10(189.5**2 + 9.5**2), 87 - 10 * np.log10(199.5**2 + 113.5**2)]
    array, transform, _ = gismap.run(gismap.load_study(tmp_path, {"noise.max_distance": 500})).rasters["tone"]
    on_map = array[int((-2.5 - transform.f) / transform.e), int((202.5 - transform.c) / transform.a)]
    assert done.status == 0 and "the shares make" not in done.err
    assert re.search(rf"Shares added by energy +{on_map:.2f}\n +Level at the point +{on_map:.2f}", done.out)
    assert re.search(r"power \(dB\) +100.00 +95.00", done.out)
    np.testing.assert_allclose(pandas.read_csv(tmp_path / "out/explain/shares.csv")["tone"], shares, atol=0.005)
    assert imread(tmp_path / "out/explain/explain_tones.png").shape[:2] == (620, 1100)


@pytest.mark.usefixtures("tones")
def test_explain_at_points_without_a_level(tmp_path, command):
    inside = command("explain", write_study(tmp_path), "--at", 50, 30)
    assert inside.status == 0 and "inside a building" in inside.err and re.search("tone +-", inside.out)
    assert "Level at the point" in command("explain", tmp_path, "--at", 50, 30, "--height", 7).out
    in_degrees = command("explain", tmp_path, "--at", 13900, 3500)
    assert in_degrees.status == 2 and "working CRS" in in_degrees.err
    assert command("explain", tmp_path, "--at", "nan", 0).status == 2


@pytest.mark.usefixtures("tones")
def test_explain_warns_if_shares_do_not_add_up(tmp_path, command, monkeypatch):
    whole = analytic.Model.explain
    monkeypatch.setattr(analytic.Model, "explain", lambda *given: Explanation(whole(*given).shares * 2))
    assert (
        "the shares make 67.39 dB, but the level is 64.38 dB"
        in command("explain", write_study(tmp_path), "--at", 20, 30).err
    )


def test_each_real_models_shares_add_up_to_its_level(tmp_path, command):
    layers = {
        "roads": scenes.roads([(-200, 0), (200, 0)], [(60, -100), (60, 100)], id=["国道 $1$", "<b>"]),
        "walls": scenes.lines([(-50, 6), (30, 6)], height=3.0),
        "buildings": scenes.boxes((-20, 40, 20, 50), height=9.0),
        "lowfreq_sources": scenes.points((-80, 60), (90, 70), power=130.0, frequency=[8.0, 20.0], height=5.0),
        "receivers": scenes.points((0, 25), height=1.2),
    }
    for name, layer in layers.items():
        layer.to_file(tmp_path / f"{name}.geojson")
    entries = "".join(f'{name} = "{name}.geojson"\n' for name in layers)
    (tmp_path / "study.toml").write_text(f"[layers]\n{entries}[grid]\nenabled = false")
    assert command("explain", tmp_path, "--at", 0, 25).status == 0
    models = json.loads((tmp_path / "out/explain/explain.json").read_text(encoding="utf-8"))["models"]
    receivers = gismap.run(tmp_path).receivers
    for model, name in {"vibration": "vibration_l10_day", "lowfreq": "lowfreq_spl", "noise": "noise_laeq_day"}.items():
        total = scenes.decibels(sum(scenes.energy(share["levels"][name]) for share in models[model]["shares"]))
        assert len(models[model]["shares"]) == 2 and total == pytest.approx(receivers[name][0], abs=0.01)
        assert (tmp_path / f"out/explain/explain_{model}.png").exists()
    assert models["noise"]["paths"]
