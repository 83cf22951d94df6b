import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import gismap
from tests.present.scene import hostile_study

QGIS_PYTHON = os.environ.get("GISMAP_QGIS_PYTHON", "/usr/bin/python3")
QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def absent(reason):
    (pytest.fail if os.environ.get("GISMAP_REQUIRE_ALL") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """A result folder with a scenario, moved since it was written."""
    home = tmp_path_factory.mktemp("present")
    gismap.run(hostile_study(), home / "out!", threads=1, cache=False)
    return (home / "out!").rename(home / "moved & 移動! #1")


@pytest.fixture(scope="session")
def record(results):
    return json.loads((results / "run.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def in_qgis(tmp_path_factory):
    """Runs a script of this folder in QGIS's Python, with a profile of its own, and returns the JSON that it prints."""
    home = tmp_path_factory.mktemp("qgis")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PROJ", "GDAL"))}
    environment |= {"QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": str(home), "QGIS_CUSTOM_CONFIG_PATH": str(home)}
    environment |= {"XDG_CONFIG_HOME": str(home), "XDG_DATA_HOME": str(home)}
    probe = [QGIS_PYTHON, "-c", "import importlib.util as u; exit(not u.find_spec('qgis'))"]
    if not Path(QGIS_PYTHON).exists() or subprocess.run(probe, env=environment).returncode:
        absent("python3-qgis is not installed")

    def run(script, *arguments):
        command = [QGIS_PYTHON, "-B", Path(__file__).with_name(script), *arguments]
        ran = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", timeout=900)
        assert ran.returncode == 0, ran.stderr
        return json.loads(ran.stdout.splitlines()[-1])

    return run


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    if not (program := shutil.which("chromium")):
        absent("Chromium is not installed")
    options = [*QUIET.split(), f"--user-data-dir={tmp_path_factory.mktemp('chromium')}"]
    options += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(page, *more):
        command = [program, *options, *more, page.as_uri()]
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True)

    return run
