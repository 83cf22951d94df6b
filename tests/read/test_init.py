import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import geopandas
import pytest

import gismap
from gismap._cli import main
from gismap._folders import shipped
from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._read.schema import layer_specs
from tests import scenes
from tests.read.samples import LINE, house, road, saved, written
from tests.read.test_dem import raster

QGIS_PYTHON = "/usr/bin/python3"


def init(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["init", *map(str, arguments)])
    return ended.value.code


def inputs_of(folder):
    notes = Notes()
    inputs = read_inputs(gismap.load_study(folder), notes)
    notes.raise_problems()
    return inputs


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_layers_are_found_by_name_and_geometry(tmp_path, capsys):
    folder = tmp_path / 'a "town"'
    (folder / "data").mkdir(parents=True)
    saved(road(), folder / "data" / "ROADS_2024.shp")
    saved(house(), folder / "road_edges.geojson")
    saved(house(height=5), folder / "city.gpkg", layer="建物")
    saved(scenes.lines(LINE, height=2), folder / "city.gpkg", layer="noise barriers")
    raster(folder / "dem5m.tif")
    written(folder / "budget.csv", "a,b")
    before = contents(folder)
    assert init(folder) == 0
    inputs = inputs_of(folder)
    assert list(inputs.layers) == ["roads", "buildings", "walls"]
    assert inputs.dem is not None
    assert gismap.load_study(folder).name == 'a "town"'
    assert "not used: road_edges.geojson" in capsys.readouterr().out
    assert geopandas.read_file(folder / "layers.gpkg", layer="zones").crs.to_epsg() == 6677
    after = contents(folder)
    assert {name: after[name] for name in before} == before
    assert {name.name for name in after.keys() - before.keys()} == {"study.toml", "layers.gpkg"}


def test_the_commented_settings_are_the_defaults(tmp_path):
    assert init(tmp_path) == 0
    text = (tmp_path / "study.toml").read_text("utf-8")
    plain, bare = tomllib.loads(text), tomllib.loads(re.sub(r"(?m)^# (?=\w+ = |\[)", "", text))
    assert bare["noise"]["max_reflection_distance"] == 50
    full = gismap.Study(**bare)
    for table in ("grid", "site", "noise", "vibration", "lowfreq"):
        assert getattr(full, table).model_dump() == getattr(gismap.Study(**plain), table).model_dump()


@pytest.mark.parametrize("asked", [False, True])
def test_a_new_study_is_compared_with_limits_only_when_asked(tmp_path, asked):
    saved(road(), tmp_path / "roads.geojson")
    assert init(tmp_path) == 0
    path = tmp_path / "study.toml"
    if asked:
        path.write_text(path.read_text("utf-8").replace("# [assessment]", "[assessment]"), "utf-8")
    results = gismap.run(gismap.load_study(path, {"noise.enabled": False, "grid.cell_size": 50}))
    assert ("limit_vibration_l10_day" in results.rasters) == asked


def test_nothing_is_overwritten(tmp_path, capsys):
    assert init(tmp_path) == 0
    before = contents(tmp_path)
    assert init(tmp_path) == init(tmp_path, "--example") == init(tmp_path / "study.toml") == 2
    assert "exists" in capsys.readouterr().err
    assert contents(tmp_path) == before
    (tmp_path / "study.toml").unlink()
    saved(road(), tmp_path / "my_roads.geojson")
    assert init(tmp_path) == 0
    assert (tmp_path / "layers.gpkg").read_bytes() == before[Path("layers.gpkg")]
    assert inputs_of(tmp_path).files["roads"].path == "my_roads.geojson"


def test_the_example(tmp_path):
    assert init(tmp_path / "town", "--example") == 0
    original = contents(shipped("sample_data") / "town")
    assert contents(tmp_path / "town") == {name: data for name, data in original.items() if name.parts[0] != "out"}
    assert len(inputs_of(tmp_path / "town").layers["buildings"]) > 1000


def test_templates_in_qgis(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PROJ", "GDAL"))}
    environment |= {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}
    probe = [QGIS_PYTHON, "-c", "import importlib.util as u; exit(not u.find_spec('qgis'))"]
    if not Path(QGIS_PYTHON).exists() or subprocess.run(probe, env=environment).returncode:
        (pytest.fail if os.environ.get("GISMAP_REQUIRE_ALL") else pytest.skip)("python3-qgis is not installed")
    folder = tmp_path / "new"
    assert init(folder, "--crs", "EPSG:6677") == 0
    script = Path(__file__).with_name("qgis_templates.py")
    command = [QGIS_PYTHON, script, folder / "layers.gpkg", tmp_path / "form.png", *layer_specs()]
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert ran.stdout, ran.stderr
    seen = json.loads(ran.stdout.splitlines()[-1])
    for name, spec in layer_specs().items():
        assert seen[name]["valid"]
        assert seen[name]["crs"] == ("" if spec.geometry == "none" else "EPSG:6677")
        for key, field in spec.fields.items():
            if field.template and field.type in ("choice", "yes_no"):
                assert seen[name]["widgets"][key] == "ValueMap"
    assert seen["roads"]["labels"]["light_night"] == "light_night (vehicles/h)"
    assert seen["roads"]["labels"]["lane_width"] == "lane_width (m), blank = 3.25"
    assert seen["structures"] == ["(blank)", "ground", "embankment", "cutting", "trench", "viaduct", "tunnel"]
    assert seen["accepts"] == [False, True]
    assert seen["saved"]
    drawn = inputs_of(folder).layers["roads"].iloc[0]
    assert drawn[["light_night", "speed_day", "structure", "flow", "lanes"]].tolist() == [90, 60, "tunnel", "", 2]


def test_the_field_tables_in_the_docs_are_current():
    root = Path(__file__).parents[2]
    script = root / "docs" / "scripts" / "layers.py"
    ran = subprocess.run([sys.executable, script, "--print"], capture_output=True, check=True, cwd=root)
    assert ran.stdout.decode() == (root / "docs" / "guide" / "layers.md").read_text("utf-8"), f"run python {script}"
