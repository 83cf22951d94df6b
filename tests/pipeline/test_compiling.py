"""The quicker way through numba, its fallback, and the second process of a first run."""

import math
import subprocess
import sys

import numba
import numpy as np
import pytest

import gismap
from gismap import _jit, _jit_linking
from gismap._maps import rehearsal
from gismap._maps.plan import make_plan
from gismap._notes import Notes
from tests import scenes

# Two kernels share a tree of inner functions, in which one is reached in two ways. One goes through numba's own code.
KERNELS = """
import math
import numba
import numpy as np
from gismap._jit import bare_kernel, inlined, inner, kernel

@inlined
def square(x):
    return x * x

@inner
def cube(x):
    return square(x) * x

@inner
def both(x):
    return square(x) + cube(x)

@numba.extending.register_jitable
def by_numba(x):
    return both(x)

@bare_kernel
def total(values):
    return square(values[0]) + both(values[1])

@kernel
def spread(x):
    return np.full(2, math.sqrt(by_numba(x)))

print(total(np.array([2.0, 3.0])), spread(3.0)[1], sum(total.stats.cache_hits.values()))
"""
UNTRIED = "import gismap._jit_linking as linking; linking._TRIED = (0, 0), (0, 1)\n"


@pytest.mark.parametrize("prelude", ["", UNTRIED], ids=["linked once", "numba's way"])
def test_kernels_compile_and_load_from_the_cache(prelude, tmp_path, monkeypatch):
    monkeypatch.setenv("GISMAP_CACHE", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(prelude + KERNELS, encoding="utf-8")
    for hits in (0, 1):
        command = [sys.executable, "-c", f"import sys; sys.path.append({str(tmp_path)!r}); import kernels"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert list(map(float, printed.split())) == [4 + 9 + 27, math.sqrt(9 + 27), hits]


def test_an_untried_numba_gets_no_options(monkeypatch):
    monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=(9, 0)))
    assert _jit_linking.linking_options(is_inner=True) == _jit_linking.linking_options(is_inner=False) == {}


def study():
    return scenes.study({"roads": scenes.roads([(0, 0), (100, 0)]), "receivers": scenes.points((50, 20))})


def test_the_second_process_leaves_the_other_kernels_in_the_cache(tmp_path, monkeypatch):
    pieces = rehearsal._pieces(make_plan(study(), Notes()))
    monkeypatch.setenv("GISMAP_CACHE", str(tmp_path))
    assert rehearsal._start(pieces).wait() == 0
    cached = " ".join(path.name for path in tmp_path.rglob("*.nbi"))
    assert "_sum_roads" in cached and "sweep_roads" not in cached


def test_a_kernel_is_found_in_the_cache_without_loading_it():
    gismap.run(study(), threads=1)
    assert _jit.is_cached(rehearsal.sweep_roads)
    assert any(_jit._folder(rehearsal.sweep_roads).rglob("*.sweep_roads-*.nbi"))


@pytest.mark.parametrize(
    ("threads", "program", "starts"), [(2, sys.executable, 1), (1, sys.executable, 0), (2, "qgis-bin.exe", 0)]
)
def test_a_run_needs_no_second_process(threads, program, starts, monkeypatch):
    tries = []

    def refuse(pieces):
        tries.append(pieces)
        raise OSError

    monkeypatch.setattr(rehearsal, "is_cached", lambda _: False)
    monkeypatch.setattr(rehearsal, "_start", refuse)
    monkeypatch.setattr(sys, "executable", program)
    assert np.isfinite(gismap.run(study(), threads=threads).receivers["noise_laeq_day"]).all()
    assert len(tries) == starts
