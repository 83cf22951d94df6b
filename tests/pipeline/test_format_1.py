"""A study and its results from the first release. Every later one must open both, and keep every name in them."""

import json
import shutil
from pathlib import Path

import pytest
import rasterio

import gismap
from tests.pipeline.helpers import record

FROZEN = Path(__file__).parent / "format_1"
OLD = FROZEN / "results"


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    """Today's results, written over a copy of the old ones."""
    out = shutil.copytree(OLD, tmp_path_factory.mktemp("format_1") / "results")
    gismap.run(FROZEN, out, cache=False)
    return out


def keys(value, depth=3):
    if not isinstance(value, dict) or not depth:
        return set()
    return {(key, *rest) for key, item in value.items() for rest in {(), *keys(item, depth - 1)}}


def test_the_old_results_are_known_as_our_own_and_replaced(new):
    assert record(new)["created"] > record(OLD)["created"] and not list(new.glob("edited-*"))


def test_every_file_and_key_is_still_there(new):
    old = record(OLD)
    assert old.pop("flags")  # which flags occur is a result, not a name
    assert record(new)["format"] == 1 and not keys(old) - keys(record(new))


def test_tables_and_layers_keep_their_columns(new):
    def columns(path):
        text = path.read_text(encoding="utf-8-sig")
        if path.suffix == ".csv":
            return set(text.splitlines()[0].split(","))
        return {name for feature in json.loads(text)["features"] for name in feature["properties"]}

    for path in [*OLD.glob("*.csv"), *OLD.glob("*.geojson")]:
        assert columns(path) <= columns(new / path.name), path.name


def test_rasters_keep_their_form(new):
    def form(path):
        with rasterio.open(path) as file:
            return file.shape, file.dtypes, file.transform, file.crs.to_epsg(), file.descriptions, file.tags()["unit"]

    assert len(list(OLD.glob("*.tif"))) > 10
    for path in OLD.glob("*.tif"):
        assert form(path) == form(new / path.name), path.name


def test_the_old_results_can_be_compared_with_new_ones(new, tmp_path, command):
    done = command("compare", OLD, new, "--out", tmp_path)
    assert done.status == 0, done.err
    assert list(tmp_path.glob("*noise_laeq_day*.tif"))
