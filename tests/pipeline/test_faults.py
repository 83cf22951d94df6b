import itertools
import json
import os
import signal
import sys
from pathlib import Path

import pytest

import gismap
from gismap._notes import Notes
from gismap._publish import folder
from gismap._publish.folder import WORK, file_hash, staged
from tests.pipeline import analytic
from tests.pipeline.helpers import assert_same, contents, record, start, study, wait_for, write_study

pytestmark = pytest.mark.usefixtures("tones")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def publish(out, notes=None, record="run.json", **files):
    with staged(out, notes or Notes(), record) as staging:
        for name, text in files.items():
            path = staging / name.replace("__", "/")
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)


def test_a_failed_tile_fails_the_run_and_changes_nothing(tmp_path, monkeypatch, command):
    def compute(job, points):
        return 1 / 0 if points.x.max() > 500 else direct(job, points)

    assert command("run", write_study(tmp_path)).status == 0
    before, direct = contents(tmp_path), analytic.Job.compute
    monkeypatch.setattr(analytic.Job, "compute", compute)
    for out in ("out", "fresh"):
        done = command("run", tmp_path, "--set", "grid.cell_size=4", "--out", tmp_path / out)
        assert done.status == 1 and "failed: ZeroDivisionError" in done.err
    assert contents(tmp_path) == before and not (tmp_path / "fresh").exists()


def test_a_rerun_leaves_no_stale_map_and_keeps_other_files(tmp_path):
    gismap.run(study(), tmp_path)
    own = {"notes.txt": b"mine", "old_map.tif": b"mine", "tone.tif.aux.xml": b"from QGIS"}
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    gismap.run(study(enabled=False), tmp_path)
    assert own.items() <= contents(tmp_path).items()
    assert {path.name for path in tmp_path.glob("tone*")} == {"tone.tif.aux.xml"}
    assert not (tmp_path / WORK).exists()


def test_a_stale_subfolder_goes_unless_it_holds_a_users_file(tmp_path):
    publish(tmp_path, a__map="1", b__map="1")
    (tmp_path / "b" / "mine").write_text("mine")
    publish(tmp_path, map="2")
    assert {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")} == {"map", "run.json", "b", "b/mine"}


def test_a_result_that_the_user_edited_is_set_aside(tmp_path):
    publish(tmp_path, style="1", map="1")
    (tmp_path / "style").write_text("restyled")
    notes = Notes()
    publish(tmp_path, notes, style="2", map="2")
    assert [(path.name, path.read_text()) for path in tmp_path.glob("edited-*/*")] == [("style", "restyled")]
    assert (tmp_path / "style").read_text() == "2" and "moved to" in notes.warnings[0]


def test_the_results_in_python_tell_of_a_file_that_was_set_aside(tmp_path):
    """That is known only when all else is written."""
    gismap.run(study(cell_size=50), tmp_path)
    (tmp_path / "tone.qml").write_text("restyled")
    results = gismap.run(study(cell_size=50), tmp_path)
    (last,) = set(results.warnings) - set(record(tmp_path)["warnings"])
    assert "moved to" in last and last.endswith("tone.qml")
    assert [note.warning for note in results._notes] == results.warnings


@pytest.mark.parametrize("name", ["tone.tif", "tone_contours.qml", "run.json"])
def test_a_file_of_the_same_name_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text('{"files": {}}')
    with pytest.raises(gismap.InputError, match=f"holds {name}"):
        gismap.run(study(), tmp_path)
    assert contents(tmp_path) == {name: b'{"files": {}}'}


def test_inputs_are_never_replaced(tmp_path, command):
    assert command("run", write_study(tmp_path)).status == 0
    before = contents(tmp_path)
    beside = command("run", tmp_path, "--out", tmp_path)
    assert beside.status == 2 and "holds receivers.geojson" in beside.err
    reused = command("run", tmp_path, "--set", "layers.receivers=out/receivers.geojson")
    assert reused.status == 2 and "is an input" in reused.err
    assert "is a file" in command("run", tmp_path, "--out", tmp_path / "study.toml").err
    assert contents(tmp_path) == before


def test_a_record_cannot_reach_out_of_its_folder(tmp_path):
    (precious := tmp_path / "precious").write_text("mine")
    publish(out := tmp_path / "out")
    files = dict.fromkeys(["../precious", str(precious), "link/precious"], file_hash(precious))
    (out / "link").symlink_to(tmp_path)
    (out / "run.json").write_text(json.dumps({**record(out), "files": files}))
    publish(out)
    assert precious.read_text() == "mine"


def test_each_command_replaces_only_its_own_results(tmp_path):
    publish(tmp_path, map="1")
    publish(tmp_path, record="barrier.json", table="1")
    assert set(contents(tmp_path)) == {"map", "run.json", "table", "barrier.json"}


def test_a_file_held_open_gives_advice_and_changes_nothing(tmp_path, monkeypatch):
    def rename(path, target):
        if path == tmp_path / "b":
            raise PermissionError(13, "The process cannot access the file because it is being used by another process")
        return os.rename(path, target)  # noqa: PTH104

    publish(tmp_path, a="1", b="1", c="1")
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(gismap.OutputError, match=r"b cannot be replaced. It is probably open in QGIS"):
        publish(tmp_path, a="2", b="2", c="2")
    assert contents(tmp_path) == before


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_move_mixes_nothing_and_loses_nothing(tmp_path):
    for fatal in itertools.count():
        publish(out := tmp_path / str(fatal), a="old", same="same", sub__stale="old")
        before = contents(out)
        if (child := os.fork()) == 0:
            moves, move = itertools.count(), folder._Folder._move
            folder._Folder._move = lambda *names: os._exit(9) if next(moves) == fatal else move(*names)  # noqa: B023
            try:
                publish(out, a="new", same="same", fresh="new")
            finally:
                os._exit(0)
        if os.waitpid(child, 0)[1] == 0:
            break
        left = contents(out, hidden=False)
        assert left == before or ("run.json" not in left and not {b"old", b"new"} <= set(left.values()))
        with pytest.raises(ZeroDivisionError), staged(out, Notes()):
            _ = 1 / 0
        assert contents(out) == before
    assert fatal == 8 and set(contents(out)) == {"a", "same", "fresh", "run.json"}


@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_keeps_the_earlier_results_and_resumes(tmp_path, tile_folder, ending):
    town, out = write_study(tmp_path / "town"), tmp_path / "town" / "out"
    gismap.run(study(cell_size=20), out, cache=False)
    before = contents(out)
    run = start("run", town, "--threads", 1, GISMAP_TEST_GATE=tmp_path, GISMAP_CACHE=tile_folder.parent)
    try:
        wait_for(lambda: list(tmp_path.glob("waiting-*")) or run.poll() is not None)
        with pytest.raises(gismap.OutputError, match="another gismap run is writing"):
            gismap.run(study(), out)
    finally:
        run.send_signal(getattr(signal, ending))
        said = run.communicate(timeout=60)[0]
    assert contents(out, hidden=False) == before
    if ending != "SIGKILL":
        assert run.returncode == 1 and "Stopped" in said and "Traceback" not in said and not (out / WORK).exists()
    assert_same(gismap.run(town, out), gismap.run(town))
    assert record(out)["tiles"]["tones"]["reused"] == 4 and not (out / WORK).exists()


FILL_THE_DISK = """
import resource, sys
import gismap
from tests.pipeline import analytic, helpers

analytic.install()
out = helpers.Path(sys.argv[1])
before = helpers.contents(out)
for limit in (0, 300, 100_000, 200_000, 400_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    try:
        gismap.run(helpers.study(), out)
    except gismap.OutputError as error:
        print("refused", limit, helpers.contents(out) == before, "Earlier results are unchanged" in str(error))
"""


@posix
def test_a_write_that_fails_at_any_stage_keeps_the_earlier_results(tmp_path, tile_folder):
    """The limits stop the scratch file at its start and midway, and then GDAL's first raster."""
    gismap.run(study(cell_size=20), tmp_path)
    said = start("-c", FILL_THE_DISK, tmp_path, module=None, GISMAP_CACHE=tile_folder.parent).communicate()[0]
    refusals = [line.split()[2:] for line in said.splitlines() if line.startswith("refused")]
    assert refusals == [["True", "True"]] * 5, said


def test_a_raster_that_gdal_spoils_in_silence_is_caught(tmp_path, monkeypatch):
    monkeypatch.setattr("rasterio.io.DatasetWriter.write", lambda *_, **__: None)
    with pytest.raises(gismap.OutputError, match="does not read back"):
        gismap.run(study(), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_too_little_disk_is_found_before_computing(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: type("Usage", (), {"free": 1000}))
    monkeypatch.setattr(analytic.Job, "compute", None)
    with pytest.raises(gismap.OutputError, match="Free some space"):
        gismap.run(study(), tmp_path)


@posix
def test_a_home_that_cannot_be_written_still_runs(tmp_path):
    town = write_study(tmp_path)
    home = town / "study.toml" / "home"  # nothing can be made under a file, not even by root
    run = start("run", town, HOME=home, XDG_CACHE_HOME=home, XDG_CONFIG_HOME=home, GISMAP_CACHE="")
    said = run.communicate()[0]
    assert run.returncode == 0, said
    assert "tone.tif" in record(town / "out")["files"]
