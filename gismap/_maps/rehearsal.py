"""Compiling on a second core. numba compiles one kernel at a time, so that takes a second process.

The sweep of the roads is half of all that a first run compiles. Meanwhile the second process computes one point of
every model without that sweep, and so leaves the study's other kernels in the cache. Nothing waits for it or reads its
results: what it has not finished in time, the run compiles itself.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from gismap._folders import cache_folder
from gismap._jit import is_cached
from gismap._maps.model import Job
from gismap._maps.noise.job import NoiseJob
from gismap._maps.noise.model import NoiseModel
from gismap._maps.noise.sweep import sweep_roads
from gismap._maps.plan import Plan
from gismap._maps.tiling.workers import Workers
from gismap._scene.points import Points

_PATCH = 1000.0  # m each way from a model's middle: enough to meet its kinds of source, and quick to cut from a city


@contextmanager
def rehearsing(plan: Plan, workers: Workers) -> Iterator[None]:
    """The second process, if one is of use, lasts no longer than the `with` block."""
    process = None
    if _is_of_use(plan, workers):
        with suppress(Exception):  # it only saves time, and a model's fault is reported where the run meets it
            process = _start(_pieces(plan))
    try:
        yield
    finally:
        if process:
            process.kill()
            process.wait()


def _is_of_use(plan: Plan, workers: Workers) -> bool:
    # Within another program, such as QGIS, `sys.executable` is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)
    sweeps_roads = isinstance(plan.models.get("noise"), NoiseModel) and plan.site.roads is not None
    return is_python and workers.threads > 1 and not workers.remote and sweeps_roads and not is_cached(sweep_roads)


def _pieces(plan: Plan) -> list[tuple[Job, Points]]:
    """For each model, a job and a point, in the order in which the run needs them."""
    pieces = []
    for model in plan.models.values():
        x, y = np.reshape(model.bounds, (2, 2)).mean(axis=0).tolist()
        west, south = np.maximum(model.bounds[:2], (x - _PATCH, y - _PATCH)).tolist()
        east, north = np.minimum(model.bounds[2:], (x + _PATCH, y + _PATCH)).tolist()
        job = model.job((west, south, east, north))
        if isinstance(job, NoiseJob):
            job = replace(job, near=replace(job.near, lanes=job.near.lanes[:0]))
        pieces.append((job, plan.site.points(np.array([x]), np.array([y]), plan.site.study.grid.height)))
    return pieces


def _start(pieces: list[tuple[Job, Points]]) -> "subprocess.Popen[bytes]":
    # The cache is named, since it may be one that lasts only for this process.
    shared = {"GISMAP_CACHE": str(cache_folder("kernels").parent), "PYTHONPATH": os.pathsep.join(sys.path)}
    with tempfile.TemporaryFile() as file:
        pickle.dump(pieces, file)
        file.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=file,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | shared,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


if __name__ == "__main__":
    for job, point in pickle.load(sys.stdin.buffer):
        job.compute(point)
