"""Writing maps, layers and tables into a staging folder. Each writer returns what the record says of its files."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pandas import DataFrame

from gismap._catalogue import words
from gismap._legends import load_style
from gismap._maps.calculation import Layer
from gismap._maps.model import MapSpec
from gismap._maps.store import MapStore
from gismap._maps.tiling.workers import on_threads
from gismap._message import Message
from gismap._progress import Progress
from gismap._publish.contours import filled_contours
from gismap._publish.geojson import write_bands, write_layer
from gismap._publish.provenance import Provenance
from gismap._publish.rasters import write_raster
from gismap._publish.record import LayerEntry, MapEntry, TableEntry
from gismap._publish.styles import flags_style, raster_qml, vector_qml, write_qml
from gismap._publish.tables import write_csv

_MOST_WRITERS = 4  # each holds a block of a map with all its contours


def write_maps(
    maps: MapStore, folder: Path, progress: Progress, threads: int = 1, provenance: Provenance | None = None
) -> dict[str, MapEntry]:
    """Each map with its contours and styles."""
    entries = {}
    tags = provenance.tags() if provenance else {}
    writers = min(threads, _MOST_WRITERS)
    with progress.step(Message("output.writing_maps"), len(maps.specs)) as advance:
        for spec, entry in on_threads(lambda spec: _write_map(maps, spec, folder, tags), maps.specs.values(), writers):
            entries[spec.name] = entry
            advance(1)
    return {name: entries[name] for name in maps.specs}  # the threads finish in any order


def write_layers(layers: Mapping[str, Layer], folder: Path) -> dict[str, LayerEntry]:
    entries = {}
    for name, layer in layers.items():
        file = f"{name}.geojson"
        geometry = next(iter(layer.features.geom_type.dropna()), "Polygon").removeprefix("Multi")
        style = load_style(layer.style) if layer.style else None
        write_layer(layer.features, folder / file)
        write_qml(vector_qml(style, layer.column, geometry), folder / f"{name}.qml")
        entries[name] = LayerEntry(layer.title, file, geometry, len(layer.features), layer.style, layer.column)
    return entries


def write_tables(tables: Mapping[str, DataFrame], folder: Path) -> dict[str, TableEntry]:
    entries = {}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
        entries[name] = TableEntry(f"{name}.csv", len(table))
    return entries


def _write_map(maps: MapStore, spec: MapSpec, folder: Path, tags: dict[str, str]) -> MapEntry:
    file, unit = f"{spec.name}.tif", words(spec.unit)
    summary = write_raster(maps, spec.name, folder / file, tags)
    style = flags_style(sorted(summary.present)) if spec.style == "flags" else load_style(spec.style)
    loudest_band = int(np.nan_to_num(summary.highest, nan=-np.inf).argmax()) + 1
    write_qml(raster_qml(style, unit, loudest_band), folder / f"{spec.name}.qml")
    contours = None
    if style.contour_step and not spec.bands:
        contours = f"{spec.name}_contours.geojson"
        write_bands(filled_contours(maps, spec.name, style.contour_step), maps.grid.crs, folder / contours)
        write_qml(vector_qml(style, "high", "Polygon", unit, outline=False), folder / f"{spec.name}_contours.qml")
    return MapEntry(
        title=spec.title,
        unit=spec.unit,
        method=spec.method,
        style=spec.style,
        bands=spec.bands,
        file=file,
        contours=contours,
        lowest=_recorded_level(np.fmin.reduce(summary.lowest)),
        highest=_recorded_level(np.fmax.reduce(summary.highest)),
    )


def _recorded_level(level: np.float64) -> float | None:
    return float(level.round(2)) if math.isfinite(level) else None
