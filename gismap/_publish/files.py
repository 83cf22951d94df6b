"""Writing a calculation into a staging folder."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from gismap._catalogue import english, words
from gismap._legends import load_style
from gismap._maps.calculation import Calculation, Layer
from gismap._maps.grid import Grid
from gismap._maps.model import MapSpec
from gismap._maps.store import MapStore
from gismap._maps.tiling.workers import on_threads
from gismap._message import Message
from gismap._progress import Progress
from gismap._publish.contours import filled_contours
from gismap._publish.geojson import plain, write_bands, write_layer
from gismap._publish.rasters import write_raster
from gismap._publish.styles import flags_style, raster_qml, vector_qml, write_qml
from gismap._publish.tables import write_csv
from gismap._version import __version__

FORMAT = 1  # of the result folder. Keys and files may be added without raising it
_MOST_WRITERS = 4  # each holds a block of a map with all its contours


def publish(calculation: Calculation, folder: Path) -> dict[str, Any]:
    """Write every map, layer and table, and `run.json`, whose content is returned."""
    folder.mkdir(parents=True, exist_ok=True)
    plan, workers = calculation.plan, calculation.workers
    study, inputs = plan.site.study, plan.site.inputs
    layers, tables = dict(calculation.layers), dict(calculation.tables)
    if calculation.receivers is not None:
        shown = next((spec for model in plan.models.values() for spec in model.maps if not spec.bands), None)
        look = (shown.style, shown.name) if shown else ()
        layers = {"receivers": Layer("Receivers", calculation.receivers, *look), **layers}
        tables = {"receivers": calculation.receivers.drop(columns="geometry"), **tables}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    record = {
        **record_heading(),
        "name": study.name,
        "crs": {"name": inputs.crs.name, "definition": inputs.crs.to_string()},
        "grid": grid_record(plan.grid) if plan.grid else None,
        "settings": study.model_dump(mode="json"),
        "inputs": inputs.files,
        "models": {name: [spec.name for spec in model.maps] for name, model in plan.models.items()},
        "maps": write_maps(calculation.maps, folder, workers.progress, workers.threads) if calculation.maps else {},
        "layers": write_layers(layers, folder),
        "tables": {name: {"file": f"{name}.csv", "rows": len(table)} for name, table in tables.items()},
        "flags": {
            model: {str(flag.name).lower(): count for flag, count in sorted(counts.items())}
            for model, counts in calculation.flag_counts.items()
        },
        "warnings": plan.notes.warnings,
        "unverified_constants": plan.notes.unverified_constants,
        "seconds": {name: round(seconds, 4) for name, seconds in calculation.seconds.items()},
        "tiles": {
            name: {how: counts[how] for how in ("computed", "reused")}
            for name, counts in calculation.tile_counts.items()
        },
        **calculation.findings,
    }
    return write_record(record, folder / "run.json")


def record_heading() -> dict[str, Any]:
    return {"format": FORMAT, "version": __version__, "created": datetime.now(UTC).isoformat(timespec="seconds")}


def grid_record(grid: Grid) -> dict[str, Any]:
    return {"cell_size": grid.cell_size, "bounds": grid.bounds, "rows": grid.rows, "columns": grid.columns}


def write_record(record: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Strict JSON, with null for what is not finite. Returns it as it will be read."""
    strict = json.loads(json.dumps(_english_keys(record), default=plain), parse_constant=lambda _: None)
    text = json.dumps(strict, ensure_ascii=False, indent=1)
    path.write_text(f"{text}\n", encoding="utf-8", errors="backslashreplace", newline="\n")
    return strict


def _english_keys(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {english(key) if isinstance(key, Message) else key: _english_keys(v) for key, v in value.items()}
    return [_english_keys(item) for item in value] if isinstance(value, list | tuple) else value


def write_maps(maps: MapStore, folder: Path, progress: Progress, threads: int = 1) -> dict[str, dict[str, Any]]:
    """Each map with its contours and styles. Returns what `run.json` says of them."""
    entries: dict[str, dict[str, Any]] = {name: {} for name in maps.specs}
    writers = min(threads, _MOST_WRITERS)
    with progress.step("writing maps", len(entries)) as advance:
        for spec, entry in on_threads(lambda spec: _write_map(maps, spec, folder), maps.specs.values(), writers):
            entries[spec.name] = entry
            advance(1)
    return entries


def write_layers(layers: Mapping[str, Layer], folder: Path) -> dict[str, dict[str, Any]]:
    entries = {}
    for name, layer in layers.items():
        kind = next(iter(layer.features.geom_type.dropna()), "Polygon").removeprefix("Multi")
        style = load_style(layer.style) if layer.style else None
        write_layer(layer.features, folder / f"{name}.geojson")
        write_qml(vector_qml(style, layer.column, kind), folder / f"{name}.qml")
        entries[name] = {
            "title": layer.title,
            "file": f"{name}.geojson",
            "geometry": kind,
            "features": len(layer.features),
            "style": layer.style,
            "column": layer.column,
        }
    return entries


def _write_map(maps: MapStore, spec: MapSpec, folder: Path) -> dict[str, Any]:
    summary = write_raster(maps, spec.name, folder / f"{spec.name}.tif")
    style = flags_style(sorted(summary.present)) if spec.style == "flags" else load_style(spec.style)
    loudest_band = int(np.nan_to_num(summary.highest, nan=-np.inf).argmax()) + 1
    write_qml(raster_qml(style, words(spec.unit), loudest_band), folder / f"{spec.name}.qml")
    contours = None
    if style.contour_step and not spec.bands:
        contours = f"{spec.name}_contours.geojson"
        write_bands(filled_contours(maps, spec.name, style.contour_step), maps.grid.crs, folder / contours)
        qml = vector_qml(style, "high", "Polygon", words(spec.unit), outline=False)
        write_qml(qml, folder / f"{spec.name}_contours.qml")
    entry = {key: value for key, value in vars(spec).items() if key != "name"}
    lowest, highest = np.fmin.reduce(summary.lowest).round(2), np.fmax.reduce(summary.highest).round(2)
    return entry | {"file": f"{spec.name}.tif", "contours": contours, "lowest": lowest, "highest": highest}
