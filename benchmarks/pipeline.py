"""Whole commands, as a user starts them: the sample town, a one-road study, a large map, and `--help`."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import shapely
from geopandas import GeoDataFrame

from benchmarks.harness import Row
from gismap._folders import shipped


@dataclass(frozen=True, order=True)
class Usage:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


def command(*arguments: object, passes: int = 1, **environment: object) -> Usage:
    """The quickest of some passes, with its peak memory."""
    usages = []
    for _ in range(passes):
        with tempfile.TemporaryFile("w+") as log:
            started = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, "-m", "gismap", *map(str, arguments)],
                stdout=log,
                stderr=log,
                env=os.environ | {key: str(value) for key, value in environment.items()},
            )
            _, process.returncode, usage = os.wait4(process.pid, 0)
            usages.append(
                Usage(time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
            )
            if process.returncode:
                log.seek(0)
                raise RuntimeError(log.read())
    return min(usages)


def write_one_road(folder: Path) -> Path:
    folder.mkdir()
    road = {"light": [1000], "heavy": [200], "speed": [60], "geometry": [shapely.LineString([(0, 0), (500, 0)])]}
    GeoDataFrame(road, crs="EPSG:6677").to_file(folder / "roads.geojson")
    (folder / "study.toml").write_text('[layers]\nroads = "roads.geojson"\n', encoding="utf-8")
    return folder


def computing_seconds(study: Path) -> float:
    return sum(json.loads((study / "out" / "run.json").read_text(encoding="utf-8"))["seconds"].values())


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        town, road = Path(name) / "town", write_one_road(Path(name) / "road")
        shutil.copytree(shipped("sample_data") / "town", town, ignore=shutil.ignore_patterns("out"))
        own = {"GISMAP_CACHE": Path(name) / "cache"}  # so that the first run is one
        first = command("run", town, "--threads", 2, **own)
        cached = command("run", town, "--threads", 2, **own)
        whole = command("run", town, "--threads", 2, "--no-cache", **own)
        on_two = computing_seconds(town)
        maps = command("run", town, "--threads", 2, "--no-cache", "--set=assessment.enabled=false", **own)
        command("run", town, "--threads", 1, "--no-cache", **own)
        on_one = computing_seconds(town)
        one_road = command("run", road, "--threads", 2, "--no-cache", passes=3, **own)
        first_road = command("run", road, "--threads", 2, "--no-cache", GISMAP_CACHE=Path(name) / "empty")
        fine = ("--set=noise.enabled=false", "--set=grid.cell_size=0.25", "--set=grid.bounds=[-250, -500, 750, 500]")
        large = command("run", road, "--threads", 2, "--no-cache", *fine, **own)
    return [
        Row("Sample town, whole run with assessment and report", str(whole)),
        Row("Sample town, whole run without the assessment", str(maps)),
        Row("Sample town, every tile cached", str(cached)),
        Row("Sample town, what a first run adds", f"{first.seconds - whole.seconds:.0f} s"),
        Row("Sample town, computing on two threads against one", f"{on_one / on_two:.2f} times"),
        Row("One road of 500 m, default settings, whole run", str(one_road)),
        Row("One road of 500 m, what a first run adds", f"{first_road.seconds - one_road.seconds:.0f} s"),
        Row("Two vibration maps of 16 million cells, whole run", str(large)),
        Row("`gismap --help`", f"{command('--help', passes=5).seconds:.2f} s"),
    ]
