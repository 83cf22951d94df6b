"""The report and the QGIS project of a folder whose results are written."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._maps.calculation import Calculation
from gismap._publish import input_copies
from gismap._publish.input_copies import read_copies, write_copies
from gismap._publish.qgis import project
from gismap._publish.qgis.tree import comparison_tree, run_tree
from gismap._publish.records import Record, comparison_title, scenario_records
from gismap._publish.report import page
from gismap._publish.report.atlas import BACKDROP_LAYERS
from gismap._publish.report.contents import write_comparison_report, write_report
from gismap._publish.report.frame import frame_around

FILES = (page.FILE, project.FILE, input_copies.FILE)
_LEAST_MARGIN = 50.0  # m


def present_run(calculation: Calculation, folder: Path, record: Record) -> None:
    inputs, scenarios = calculation.plan.site.inputs, scenario_records(folder, record)
    view = _view(record, inputs.layers)
    with calculation.workers.progress.step("report and project", 2) as advance:
        groups = run_tree(folder, record, write_copies(inputs.layers, folder), scenarios)
        project.write_project(folder, record["name"], inputs.crs, view, groups)
        advance(1)
        write_report(calculation, folder, record, scenarios, frame_around(view, inputs.crs))
        advance(1)


def present_comparison(folder: Path, record: Record, after: Path) -> None:
    """The roads and buildings are those of the later result."""
    layers, crs = read_copies(after, (*BACKDROP_LAYERS, "receivers")), CRS(record["crs"]["definition"])
    view = _view(record, layers)
    groups = comparison_tree(folder, record, write_copies(layers, folder))
    project.write_project(folder, comparison_title(record), crs, view, groups)
    write_comparison_report(folder, record, layers, frame_around(view, crs))


def _view(record: Record, layers: Mapping[str, GeoDataFrame]) -> list[float]:
    """The grid. Without one, the receivers and buildings, and at least a piece of the nearest source."""
    if record["grid"]:
        return list(record["grid"]["bounds"])
    boxes = [layers[name].total_bounds for name in ("receivers", "buildings") if name in layers]
    sources = [layers[name] for name in ("roads", "bridges", "noise_sources", "lowfreq_sources") if name in layers]
    if not boxes:
        boxes = [layer.total_bounds for layer in sources] or [np.zeros(4)]
    elif sources:
        centre = shapely.box(*boxes[0]).centroid
        links = shapely.shortest_line(np.concatenate([layer.geometry.to_numpy() for layer in sources]), centre)
        boxes.append(shapely.bounds(links[shapely.length(links).argmin()]))
    low, high = np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:]
    margin = max(0.1 * (high - low).max(), _LEAST_MARGIN)
    return [*(low - margin).tolist(), *(high + margin).tolist()]
