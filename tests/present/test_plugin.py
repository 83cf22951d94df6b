import ast
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio

from gismap._cli import main
from gismap._folders import shipped


def zip_plugin(folder):
    with pytest.raises(SystemExit) as ending:
        main(["plugin", "--out", str(folder)])
    return ending.value.code


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("plugin 作業")


@pytest.fixture(scope="module")
def seen(in_qgis, work):
    assert zip_plugin(work) == 0
    place = {"crs": "EPSG:6677", "transform": rasterio.Affine(100, 0, -40500, 0, -100, -93500)}
    with rasterio.open(work / "dem.tif", "w", "GTiff", 20, 20, 1, dtype="float32", **place) as raster:
        raster.write(np.full((1, 20, 20), 7, "float32"))
    return in_qgis("qgis_plugin.py", work / "gismap_qgis.zip", shipped("sample_data") / "town", work)


def test_it_runs_the_sample_and_loads_styled_results(seen, work):
    run = seen["sample"]
    assert run["succeeded"] and not run["errors"], run["errors"]
    assert run["outputs"]["REPORT"] == str(work / "sample" / "report.html")
    assert {"noise map", "vibration map"} <= set(run["steps"]) and run["progress"] == 100
    warnings = json.loads((work / "sample" / "run.json").read_text(encoding="utf-8"))["warnings"]
    assert warnings and sorted(run["warnings"]) == sorted(warnings)  # logged as they arise, recorded by rank
    assert all(valid for valid, _ in run["loaded"].values())
    assert run["loaded"]["Noise LAeq, day"][1] == "singlebandpseudocolor"
    assert run["loaded"]["Ground vibration L10, night, contours"][1] == "graduatedSymbol"
    assert "Noise LAeq, day" in run["shown"] and "Noise LAeq, night" not in run["shown"]


def test_cancel_ends_the_command_and_keeps_earlier_results(seen, work):
    run = seen["cancelled"]
    assert run["steps"][-1] == "noise map" and not run["outputs"] and not run["loaded"]
    assert run["children"] == [] and run["kept"] and not (work / "sample" / ".gismap-unfinished").exists()


def test_picked_layers_are_used_as_qgis_shows_them(seen, work):
    assert seen["picked"]["succeeded"], seen["picked"]["errors"]
    record = json.loads((work / "picked" / "run.json").read_text(encoding="utf-8"))
    assert record["name"] == 'A "quoted" \\ 名前' and record["settings"]["grid"]["height"] == 4
    assert [record["inputs"][name]["features"] for name in ("roads", "receivers")] == [2, 1]
    assert record["inputs"]["terrain"]["path"].endswith("dem.tif")
    assert record["grid"] == {"cell_size": 20, "bounds": [-39800, -94700, -39600, -94500], "rows": 10, "columns": 10}
    assert record["assessment"]["limits"]["name"] == "japan"
    assert "unsaved &lt;edit&gt;" in (work / "picked" / "report.html").read_text(encoding="utf-8")
    assert seen["picked"]["loaded"]["Noise LAeq, day"] == [True, "singlebandpseudocolor"]


def test_picking_the_samples_layers_gives_the_levels_of_its_study_file(seen, work):
    assert seen["every"]["succeeded"] and not seen["every"]["loaded"], seen["every"]["errors"]
    levels = ["vibration_l10_day", "bridge_spl", "lowfreq_spl"]
    picked, from_file = (pd.read_csv(work / name / "receivers.csv")[levels] for name in ("every", "sample"))
    pd.testing.assert_frame_equal(picked, from_file)


@pytest.mark.parametrize(
    ("case", "advice"),
    [
        ("no_source", "Pick a source"),
        ("no_crs", "CRS"),
        ("bad_key", "cell_size"),
        ("wrong_setting", "Settings > Options > Processing"),
        ("uninstalled", "gismap was not found. Install gismap"),
    ],
)
def test_a_failure_says_what_to_do(seen, case, advice):
    errors = "\n".join(seen[case]["errors"])
    assert not seen[case]["succeeded"] and not seen[case]["loaded"]
    assert advice in errors and "Traceback" not in errors


def test_the_zip_suits_an_old_python_and_replaces_only_itself(tmp_path, capsys):
    assert zip_plugin(tmp_path) == 0 and zip_plugin(tmp_path) == 0
    with zipfile.ZipFile(tmp_path / "gismap_qgis.zip") as archive:
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source, feature_version=(3, 9)))]
    modules = {node.module.split(".")[0] for node in nodes if isinstance(node, ast.ImportFrom)}
    assert "qgis" in modules and not modules & {"gismap", "PyQt5", "PyQt6"}
    (tmp_path / "gismap_qgis.zip").write_text("mine")
    assert zip_plugin(tmp_path) == 2 and "not overwritten" in capsys.readouterr().err
    assert (tmp_path / "gismap_qgis.zip").read_text() == "mine"
