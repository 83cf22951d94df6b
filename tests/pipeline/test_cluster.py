"""Every scheduler and worker here is started by the test, and listens on loopback only."""

import json
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import gismap
from gismap._maps import plan
from gismap._maps.tiling import cluster, tiles
from tests import scenes
from tests.pipeline.helpers import assert_same, start, study, wait_for, write_study

pytest.importorskip("distributed")
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    """A scheduler, and a way to add workers. Each worker has a folder of its own and sees no study."""

    def launch(module, *arguments, **environment):
        process = start(*arguments, *LOCAL, module=f"distributed.cli.{module}", **environment)
        stack.callback(process.communicate)
        stack.callback(process.kill)
        return process

    def add_worker(**environment):
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path / "worker")
        worker = launch("dask_worker", address, *options, DASK_LOGGING__DISTRIBUTED="info", **environment)
        assert any("Registered to" in line for line in worker.stdout)
        return worker

    with ExitStack() as stack:
        file = tmp_path / "scheduler.json"
        scheduler = launch("dask_scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        yield SimpleNamespace(address=address, scheduler=scheduler, add_worker=add_worker)


def test_two_workers_give_the_local_rasters_also_when_one_is_killed(dask, tmp_path, monkeypatch):
    workers = [dask.add_worker(GISMAP_TEST_GATE=tmp_path) for _ in range(2)]
    layers = {
        "roads": scenes.roads([(-100, 0), (100, 10)]),
        "buildings": scenes.boxes((10, 20, 30, 35), height=8.0),
        "lowfreq_sources": scenes.points((0, 60), power=130.0, frequency=10.0, height=5.0),
        "receivers": scenes.points((0, 20), (20, 50), height=1.5),
    }
    real = scenes.study(layers, grid={"bounds": (-60, -40, 60, 80)}, noise={"percentiles": [50]})
    expected = gismap.run(real)
    assert_same(gismap.run(real, scheduler=dask.address), expected)

    monkeypatch.setattr(plan, "MODELS", ("tests.pipeline.analytic",))
    monkeypatch.setattr(tiles, "TILE_CELLS", 32)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(gismap.run, study(), scheduler=dask.address)
        try:
            wait_for(lambda: len(list(tmp_path.glob("waiting-*"))) == 2 or running.done())
            assert not running.done()
            workers[0].kill()  # in the middle of a tile
        finally:
            (tmp_path / "open").touch()
        assert_same(running.result(120), gismap.run(study()))


@pytest.mark.usefixtures("tones")
def test_a_cluster_that_cannot_do_the_work_says_why(dask, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(gismap.ComputeError, match="has had no worker"):
        patch.setattr(cluster, "NO_WORKER_SECONDS", 0.1)
        gismap.run(study(), scheduler=dask.address)

    (old := tmp_path / "old" / "gismap").mkdir(parents=True)
    (old / "__init__.py").touch()
    (old / "_version.py").write_text('__version__ = "0.0.1"')
    monkeypatch.chdir(old.parent)
    other = dask.add_worker(PYTHONPATH=old.parent)
    with pytest.raises(gismap.ComputeError, match=r"worker tcp://127.0.0.1:\d+ has gismap 0.0.1. Install the same"):
        gismap.run(study(), scheduler=dask.address)
    other.kill()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    dask.add_worker(GISMAP_TEST_GATE=tmp_path)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(gismap.run, study(), tmp_path / "out", scheduler=dask.address)
        wait_for(lambda: list(tmp_path.glob("waiting-*")) or running.done())
        dask.scheduler.kill()
        with pytest.raises(gismap.ComputeError, match="has gone"):
            running.result(120)
    assert not (tmp_path / "out").exists()


def test_an_unreachable_scheduler(tmp_path, command, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # the port is ours, and nothing listens on it
        closed.bind(("127.0.0.1", 0))
        done = command("run", write_study(tmp_path), "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert done.status == 1 and "no Dask scheduler answers" in done.err


@pytest.mark.parametrize("address", ["", "8786", "tcp://:8786"])
def test_what_is_no_address_is_refused_before_dask_sees_it(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gismap.InputError, match="host and port"):
        gismap.run(study(), scheduler=address)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gismap.InputError, match="extra `cluster`"):
        gismap.run(study(), scheduler="tcp://127.0.0.1:1")
