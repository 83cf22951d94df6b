import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from tests import scenes

ROOT = Path(__file__).resolve().parents[2]
SOURCES = [(13.0, 7.0, 100.0), (402.0, 111.0, 95.0)]
REACH = 150.0


def layers(sources=SOURCES):
    x, y, power = np.transpose(sources)
    return {
        "noise_sources": scenes.points(*zip(x, y, strict=True), lwa=power, height=1.0),
        "buildings": scenes.boxes((41, 21, 59, 39), height=6.0),
        "receivers": scenes.points((410, 100), (20, 30), (50, 30), (220, 200), id=["d", "c", "b", "a"], height=1.5),
    }


def study(sources=SOURCES, more=None, **grid):
    return scenes.study(layers(sources) | (more or {}), noise={"max_distance": REACH}, grid=grid)


def write_study(folder, settings=""):
    folder.mkdir(parents=True, exist_ok=True)
    for name, layer in layers().items():
        layer.to_file(folder / f"{name}.geojson")
    entries = "".join(f'{name} = "{name}.geojson"\n' for name in layers())
    text = f"[layers]\n{entries}[noise]\nmax_distance = {REACH}\n{settings}"
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder


def centres(raster):
    rows, columns = raster.array.shape[-2:]
    step = raster.transform
    return np.meshgrid(step.c + step.a * (np.arange(columns) + 0.5), step.f + step.e * (np.arange(rows) + 0.5))


def assert_same(results, expected):
    assert list(results.rasters) == list(expected.rasters)
    for name, raster in expected.rasters.items():
        np.testing.assert_array_equal(results.rasters[name].array, raster.array)
    assert results.receivers.equals(expected.receivers)


def record(out):
    return json.loads((out / "run.json").read_text(encoding="utf-8"))


def contents(folder, hidden=True):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if hidden or not name.startswith(".")}


def start(*arguments, module="tests.pipeline.analytic", **environment):
    command = [sys.executable, *(["-m", module] if module else []), *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **{key: str(value) for key, value in environment.items()}}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found
