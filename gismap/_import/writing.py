"""The imported study's files."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pyogrio
import rasterio
from geopandas import GeoDataFrame

from gismap._catalogue import phrase, words
from gismap._errors import InputError
from gismap._import.credits import credit_of
from gismap._import.extent import Site
from gismap._import.harvest import HeightGrid
from gismap._message import Message
from gismap._notes import Note
from gismap._read.placing.crs import describe
from gismap._read.schema import layer_specs
from gismap._templates.geopackage import write_templates
from gismap._templates.guess_styles import store_guess_styles
from gismap._templates.start import check_folder, write_all_or_none
from gismap._templates.study_text import toml_value
from gismap._terminal import printable

STUDY, PACKAGE, RASTER, DEFAULTS = "study.toml", "site.gpkg", "terrain.tif", "defaults.toml"
# Columns that are no fields.
_FOR_THE_READER = ("source", "road_class", "ref", "section", "counted_on", "code", "outline", "other_height", "part_of")
_CELL_SIZES = (5, 10, 20, 50)  # m
_MOST_CELLS = 250_000  # our choice: a first map takes minutes


@dataclass
class Imported:
    site: Site
    layers: dict[str, GeoDataFrame]
    grid: HeightGrid | None
    defaults: Path
    origins: dict[str, set[str]] = field(default_factory=dict)  # by layer
    counts: pd.DataFrame | None = None  # for roads that are yet to be drawn


def check_free(out: Path) -> None:
    check_folder(out)
    if taken := [name for name in (STUDY, PACKAGE, RASTER, DEFAULTS) if (out / name).exists()]:
        raise InputError(Message("import.out_exists", folder=out, names=taken))


def write_study(out: Path, imported: Imported, notes: list[Note]) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _write_package(scratch / PACKAGE, imported)
        if imported.grid:
            _write_raster(scratch / RASTER, imported.grid)
        shutil.copyfile(imported.defaults, scratch / DEFAULTS)
        text = "\n".join(_study_lines(out.resolve().name, imported, notes)) + "\n"
        (scratch / STUDY).write_text(text, encoding="utf-8", errors="replace")
        write_all_or_none({out / path.name: path for path in sorted(scratch.iterdir())})


def _write_package(path: Path, imported: Imported) -> None:
    if "roads" not in imported.layers:
        write_templates(path, ["roads"], imported.site.crs)
    for name, layer in imported.layers.items():
        filled = [column for column in layer if _is_filled(layer[column])]
        kept = layer[[column for column in layer if column in (*filled, "assumed")]]
        pyogrio.write_dataframe(kept, path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.2"})
    if imported.counts is not None:
        pyogrio.write_dataframe(imported.counts, path, layer="traffic", driver="GPKG")
    store_guess_styles(path)


def _is_filled(column: pd.Series) -> bool:
    return bool((column.notna() & (column != "")).any())


def _write_raster(path: Path, grid: HeightGrid) -> None:
    rows, columns = grid.z.shape
    options = {"dtype": "float32", "nodata": math.nan, "compress": "deflate", "predictor": 3, "tiled": True}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, grid.crs.to_wkt(), grid.transform, **options) as raster:
        raster.write(grid.z, 1)
        raster.units = ["m"]


def _study_lines(name: str, imported: Imported, notes: list[Note]) -> Iterator[str]:
    site = imported.site
    in_japan = site.region == "japan"
    yield from (f"# {phrase('import.about_study')}", f"# {phrase('import.about_defaults')}", "")
    yield f"name = {toml_value(name)}"
    yield f"crs = {toml_value(describe(site.crs) if site.crs.to_authority(min_confidence=100) else site.crs.to_wkt())}"
    yield from _layer_lines(imported)
    yield from ("", "[periods]", *(f"{period} = {toml_value(hours)}" for period, hours in site.periods.items()))
    west, south, east, north = site.box
    size = next((s for s in _CELL_SIZES if (east - west) * (north - south) <= _MOST_CELLS * s**2), _CELL_SIZES[-1])
    bounds = [size * end(at / size) for end, at in zip([math.floor] * 2 + [math.ceil] * 2, site.box, strict=True)]
    yield from ("", "[grid]", f"height = {1.2 if in_japan else 4.0}")
    if imported.layers or imported.grid or site.is_chosen:  # or else the site is a whole prefecture
        yield from (f"cell_size = {size}", f"bounds = {toml_value(bounds)}")
    yield from ("", "[noise]", f"method = {toml_value('asj' if in_japan else 'cnossos')}")
    yield from ("", "[vibration]", f"enabled = false  # {phrase('import.about_vibration')}")
    yield from ("", "[assessment]", f"limits = {toml_value('japan' if in_japan else 'who')}")
    yield f'facades = "homes"  # {phrase("import.about_facades")}'
    if notes:
        yield from ("", f"# {phrase('import.about_notes')}")
        yield from (f"# - {' '.join(printable(words(note.message)).split())}" for note in notes)


def _layer_lines(imported: Imported) -> Iterator[str]:
    counts = ["traffic"] if imported.counts is not None else []
    for name in dict.fromkeys(("roads", *counts, *imported.layers, *(["terrain"] if imported.grid else []))):
        layer = imported.layers.get(name)
        keys: dict[str, object] = {"path": PACKAGE, "layer": name}
        if name == "terrain" and imported.grid:
            keys = {"path": RASTER}
        elif layer is not None:
            own = [column for column in _FOR_THE_READER if column not in layer_specs()[name].fields]
            keys["ignore"] = [column for column in own if column in layer and _is_filled(layer[column])]
        if credit := credit_of(imported.origins.get(name, ())):
            keys["credit"] = credit
        yield from ("", f"[layers.{name}]", *(f"{key} = {toml_value(value)}" for key, value in keys.items()))
