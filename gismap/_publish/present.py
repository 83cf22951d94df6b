"""The report and the QGIS project, with its GeoPackages, of a folder whose results are written."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._maps.calculation import Calculation
from gismap._message import Message
from gismap._publish import input_copies
from gismap._publish.input_copies import read_copies, write_copies
from gismap._publish.qgis import project
from gismap._publish.qgis.tree import comparison_tree, run_tree
from gismap._publish.record import ComparisonRecord, Record, RunRecord
from gismap._publish.report import page
from gismap._publish.report.atlas import BACKDROP_LAYERS
from gismap._publish.report.contents import write_comparison_report, write_report
from gismap._publish.report.frame import frame_around
from gismap._publish.scene_file import write_scene
from gismap._publish.titles import comparison_title, marked

FILES = (page.FILE, project.FILE, input_copies.FILE)
# Round a view without a grid, so that nothing lies on the frame. Chosen by eye.
_MARGIN = 0.1  # of the longer side
_LEAST_MARGIN = 50.0  # m


def present_run(calculation: Calculation, folder: Path, record: RunRecord) -> None:
    inputs = calculation.plan.site.inputs
    view = _view(record, inputs.layers)
    with calculation.workers.progress.step(Message("output.writing_report"), 2) as advance:
        scene = write_scene(calculation.plan.site, folder)
        groups = run_tree(folder, record, write_copies(inputs.layers, folder), scene)
        project.write_project(folder, marked(record.name, record), inputs.crs, view, groups)
        advance(1)
        write_report(calculation, folder, record, frame_around(view, inputs.crs))
        advance(1)


def present_comparison(folder: Path, record: ComparisonRecord, after: Path) -> None:
    """The roads and buildings are those of the later result, whose folder is `after`."""
    layers = read_copies(after, (*BACKDROP_LAYERS, "receivers"))
    crs = CRS(record.crs.definition)
    view = _view(record, layers)
    groups = comparison_tree(folder, record, write_copies(layers, folder))
    project.write_project(folder, marked(comparison_title(record), record), crs, view, groups)
    write_comparison_report(folder, record, layers, frame_around(view, crs))


def _view(record: Record, layers: Mapping[str, GeoDataFrame]) -> list[float]:
    """The grid's bounds. Without one, the receivers and buildings, and at least a piece of the nearest source."""
    if record.grid:
        return list(record.grid.bounds)
    boxes = [layers[name].total_bounds for name in ("receivers", "buildings") if name in layers]
    sources = [layers[name] for name in ("roads", "bridges", "noise_sources", "lowfreq_sources") if name in layers]
    if not boxes:
        boxes = [layer.total_bounds for layer in sources] or [np.zeros(4)]
    elif sources:
        centre = shapely.box(*boxes[0]).centroid
        links = shapely.shortest_line(np.concatenate([layer.geometry.to_numpy() for layer in sources]), centre)
        boxes.append(shapely.bounds(links[shapely.length(links).argmin()]))
    south_west = np.min(boxes, axis=0)[:2]
    north_east = np.max(boxes, axis=0)[2:]
    margin = max(_MARGIN * (north_east - south_west).max(), _LEAST_MARGIN)
    return [*(south_west - margin).tolist(), *(north_east + margin).tolist()]
