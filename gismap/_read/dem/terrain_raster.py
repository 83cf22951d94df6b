"""The part of a raster terrain that the site needs."""

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._notes import LayerNotes
from gismap._read.dem.mosaic import read_mosaic
from gismap._read.dem.tiles import Site, tiles_at_site
from gismap._read.dem.units import HEIGHT_KEYS
from gismap._read.files import one_hash, sha256_of
from gismap._read.inputs import Dem
from gismap._read.opened import OpenLayer
from gismap._read.placing.crs import describe, parse_crs
from gismap._read.placing.datum import check_datum, share_a_datum
from gismap._read.reporting import errors_as_problems
from gismap._read.schema import SOURCE_LAYERS
from gismap._study.layer import LayerSource
from gismap._study.study import Study

# m, and our own choice: how much of a terrain raster is read.
_LEAST_REACH = 500.0  # from any source, even if `noise.max_distance` is less
_TONAL_REACH = 2_000.0  # from the sources, if some are tonal: a hillside this far away still counts
_MARGIN = 100.0  # round all of that, so that the terrain's edge lies outside it
_PLACE_SPACING = 100.0  # along a source, since a terrain may be shorter than a straight road

Layers = dict[str, GeoDataFrame]


def terrain_raster(
    terrain: OpenLayer | None, layers: Layers, study: Study, working: CRS | None, systems_read: list[CRS]
) -> Dem | None:
    """`systems_read` has the CRS of each other layer, as its file states it."""
    has_sources = any(name in layers for name in SOURCE_LAYERS)
    if terrain is None or not terrain.rasters or working is None or not has_sources:
        return None
    notes = terrain.notes
    _check_keys(terrain.source, notes)
    study_crs = None if study.crs is None else parse_crs(study.crs)
    site = _site(layers, study, working)
    with errors_as_problems(notes):
        tiles = tiles_at_site(terrain.rasters, terrain.source, study_crs, site, notes)
        if origins := [terrain.unhashed[tile.file] for tile in tiles if tile.file in terrain.unhashed]:
            terrain.file.sha256 = one_hash([terrain.file.sha256 or "", *map(sha256_of, origins)])
        systems = sorted({tile.grid.crs for tile in tiles}, key=describe)  # each CRS that is converted from, once
        terrain.file.crs = ", ".join(map(describe, systems))
        if not share_a_datum([*systems, *systems_read]):
            x, y = site.places[0]
            for crs in systems:
                check_datum(crs, working, x, y, notes)
        dem = read_mosaic(tiles, terrain.source, site, notes)
        terrain.file.features = int(np.isfinite(dem.z).sum())
        return dem
    return None


def _check_keys(source: LayerSource, notes: LayerNotes) -> None:
    if source.where:
        notes.problem("dem.where")
    if others := [name for name in source.units if name not in HEIGHT_KEYS]:
        notes.problem("dem.other_units", names=others)
    if unused := [key for key in ("fields", "ignore") if getattr(source, key)]:
        notes.doubt("dem.no_columns", keys=unused)


def _site(layers: Layers, study: Study, working: CRS) -> Site:
    def shapes(*names: str) -> np.ndarray:
        return np.concatenate([[], *(layers[name].geometry.to_numpy() for name in names if name in layers)])

    reach = max(study.noise._near_reach, _TONAL_REACH if "lowfreq_sources" in layers else _LEAST_REACH)
    sources = shapely.get_coordinates(shapely.segmentize(shapes(*SOURCE_LAYERS), _PLACE_SPACING))
    receivers = shapely.get_coordinates(shapely.force_2d(shapes("receivers").astype(object)))
    asked = [receivers]
    if study.grid.bounds:
        asked.append(shapely.get_coordinates(shapely.box(*study.grid.bounds)))
    corners = np.concatenate([[sources.min(axis=0) - reach, sources.max(axis=0) + reach], *asked])
    box = np.r_[corners.min(axis=0) - _MARGIN, corners.max(axis=0) + _MARGIN]
    if study.grid.enabled and not study.grid.bounds and not study.noise._given_reach:
        strip = shapely.box(*box)  # the map has levels all over it
    else:
        around = shapely.get_coordinates(_hull(sources).buffer(reach))
        strip = _hull(np.concatenate([around, *asked])).buffer(_MARGIN)
    houses = shapely.get_coordinates(shapely.centroid(shapes("buildings").astype(object)))
    places, standing = np.concatenate([sources, receivers]), np.concatenate([receivers, houses])
    return Site(working, box, strip, places, standing, len(receivers))


def _hull(xy: np.ndarray) -> shapely.Geometry:
    return shapely.multipoints(xy).convex_hull
