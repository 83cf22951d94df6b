"""Installs outside the checkout. The dependencies and the compiled kernels are borrowed, so nothing is downloaded."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import rasterio
from numba.core.caching import UserProvidedCacheLocator
from numpy.testing import assert_allclose

import gismap
from gismap._folders import cache_folder
from gismap._jit import source_stamp
from tests.pipeline.helpers import ROOT, contents, record

SMALL = {"grid.cell_size": 100, "assessment.enabled": False}
WATCH = """
import sys
sys.addaudithook(lambda event, _: event in ("socket.bind", "socket.connect", "socket.getaddrinfo") and print("NETWORK"))
"""


def call(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in ("gismap", "layers", "sample_data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "out"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def expected():
    return gismap.run(gismap.load_study(ROOT / "sample_data" / "town", SMALL))


def wheel(source, tmp_path):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    return next(tmp_path.glob("gismap_noise-*.whl"))


def git_url(source, tmp_path):
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "--no-verify", "-m", "All")):
        call(*git, *step)
    return f"git+{source.as_uri()}"


def lend_caches(package, cache):
    """numba files machine code by the source's folder, so each module's is copied to the name for its new place."""
    place = UserProvidedCacheLocator.get_suitable_cache_subpath
    for file in package.rglob("*.py"):
        relative = file.relative_to(package.parent)
        stamp = source_stamp(".".join(relative.with_suffix("").parts))
        if (compiled := cache_folder("kernels") / stamp / place(ROOT / relative)).is_dir():
            shutil.copytree(compiled, cache / "kernels" / stamp / place(file), dirs_exist_ok=True)
    for purpose in ("barriers", "matplotlib"):
        (cache / purpose).symlink_to(cache_folder(purpose))


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_install_runs_the_example_and_touches_nothing_else(package, source, expected, tmp_path):
    site, home, work, cache = (tmp_path / name for name in ("site", "home", "work", "cache"))
    for folder in (home, work, cache):
        folder.mkdir()
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--disable-pip-version-check")
    call(sys.executable, "-m", "pip", "install", *options, "--target", site, package(source, tmp_path))
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"bin", "gismap", "gismap_noise"}
    for name, home_in_wheel in {"gismap": "", "layers": "_data/layers", "sample_data": "_data/sample_data"}.items():
        assert contents(source / name).items() <= contents(site / "gismap" / home_in_wheel).items()

    lend_caches(site / "gismap", cache)
    (site / "sitecustomize.py").write_text(WATCH)
    installed = contents(site)
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "MPL"))}
    environment |= {"PYTHONPATH": site, "PYTHONDONTWRITEBYTECODE": "1", "HOME": home, "GISMAP_CACHE": cache}
    there = {"cwd": work, "env": environment}
    assert Path(call(sys.executable, "-c", "import gismap; print(gismap.__file__)", **there).strip()).is_relative_to(
        site
    )
    said = call(site / "bin" / "gismap", "init", "town", "--example", **there)
    inputs = contents(work / "town")
    changes = [f"--set={key}={str(value).lower()}" for key, value in SMALL.items()]
    said += call(site / "bin" / "gismap", "run", "town", *changes, **there)

    out = work / "town" / "out"
    assert set(record(out)["models"]) == {"noise", "vibration", "bridge", "lowfreq"}
    for name, raster in expected.rasters.items():
        with rasterio.open(out / f"{name}.tif") as file:
            assert_allclose(file.read().reshape(raster.array.shape), raster.array, atol=1e-3)
    assert "NETWORK" not in said and not contents(home) and contents(site) == installed
    assert {name: data for name, data in contents(work / "town").items() if not name.startswith("out/")} == inputs
