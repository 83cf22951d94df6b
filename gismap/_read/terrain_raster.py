"""The part of a raster terrain that the site needs."""

import numpy as np
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._read.crs import describe, horizontal, parse_crs
from gismap._read.formats.raster import read_dem
from gismap._read.inputs import Dem
from gismap._read.opened import OpenLayer
from gismap._read.reporting import errors_as_problems
from gismap._read.schema import SOURCE_LAYERS
from gismap._study.study import Study

# m, and our own choice: how much of a terrain raster is read.
_LEAST_REACH = 500.0  # from any source, even if `noise.max_distance` is less
_TONAL_REACH = 2_000.0  # from the sources, if some are tonal: a hillside this far away still counts
_MARGIN = 100.0  # round all of that, so that the terrain's edge lies outside it

Layers = dict[str, GeoDataFrame]


def terrain_raster(terrain: OpenLayer | None, layers: Layers, study: Study, working: CRS | None) -> Dem | None:
    has_sources = any(name in layers for name in SOURCE_LAYERS)
    if terrain is None or not terrain.rasters or working is None or not has_sources:
        return None
    study_crs = None if study.crs is None else parse_crs(study.crs)
    box = _needed_box(layers, study)
    with errors_as_problems(terrain.notes):
        dem, crs = read_dem(terrain.rasters[0], terrain.source, working, study_crs, box, terrain.notes)
        terrain.file.features = int(np.isfinite(dem.z).sum())
        terrain.file.crs = describe(horizontal(crs))
        return dem
    return None


def _needed_box(layers: Layers, study: Study) -> np.ndarray:
    """West, south, east and north of all that the models can ask of the terrain."""
    outward = np.array([-1, -1, 1, 1])
    reach = max(study.noise._near_reach, _TONAL_REACH if "lowfreq_sources" in layers else _LEAST_REACH)
    boxes = [layers[name].total_bounds + reach * outward for name in SOURCE_LAYERS if name in layers]
    if "receivers" in layers:
        boxes.append(layers["receivers"].total_bounds)
    if study.grid.bounds:
        boxes.append(np.array(study.grid.bounds))
    return np.r_[np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:]] + _MARGIN * outward
