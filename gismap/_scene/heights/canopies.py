"""Roofs that are open beneath. They are left out of the screens, so sound passes under them, and also through them."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._read.shapes.raised import LOWEST_OPENING, PLINTH, THICKEST_CANOPY, is_block, is_named_canopy
from gismap._scene.guesses import GuessLog
from gismap._scene.heights.vertices import AT_GROUND, Vertices, drawn_z, vertices_over
from gismap._scene.terrain_surface import Terrain

# All ours.
_HIGHEST_OPENING = 30.0  # m: beyond it, an elevation or another datum is likelier
_CARRIED = 0.5  # of its footprint: with this much on other buildings, it stands on them
_OF_A_COLUMN = 0.3  # of its values: if so many cannot be undersides, the rest are none either
_MOST = 0.5  # of the buildings: no town has so many that are raised
_FEWEST = 3  # buildings, to tell anything of a whole layer


def find_canopies(
    layer: GeoDataFrame, meaning: str | None, ground: Terrain, log: GuessLog, trust_z: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The height of each canopy's underside above the ground, or NaN; and the elevation of every roof."""
    vertices = vertices_over(layer, meaning, ground)
    base = vertices.least(vertices.ground)
    top = vertices.most(drawn_z(layer)) - (base if meaning == "elevation" else 0)
    top = np.where(np.isnan(top), layer["height"], top)
    named = is_named_canopy(layer["kind"], layer["use"])
    by_field = _by_field(vertices, top, base, log)
    opening = np.where(np.isnan(by_field) & trust_z, _under_solids(vertices, meaning, top, base, log), by_field)
    thickness = top - opening
    is_thick, is_afloat = is_block(thickness, opening), opening > _HIGHEST_OPENING
    may_be_open = named | (~np.isnan(opening) & ~is_thick & ~is_afloat)
    free = ~named & _stands_free(layer, base + opening, base + top, may_be_open, named)

    floats = free & is_afloat
    log.doubt("scene.building_afloat", at=vertices.places(floats), opening=opening[floats])
    blocks = free & is_thick & ~is_afloat
    log.doubt("scene.raised_block", at=vertices.places(blocks), opening=opening[blocks], thickness=thickness[blocks])
    is_open = named | (free & may_be_open)
    log.repair("scene.canopy", at=vertices.places(is_open))
    if named.sum() >= max(_FEWEST, _MOST * len(layer)) and meaning:
        log.notes.doubt("scene.mostly_canopies", named)
    return np.where(is_open, np.nan_to_num(opening), np.nan), base + top


def _by_field(vertices: Vertices, top: np.ndarray, base: np.ndarray, log: GuessLog) -> np.ndarray:
    """`min_height`, where it can be an underside. A column such as base_height may hold the ground's elevation."""
    opening = vertices.layer["min_height"].to_numpy(float)
    given = opening > PLINTH
    wrong = given & (opening >= top)
    is_ground = (opening > base - AT_GROUND) & (opening < vertices.most(vertices.ground) + AT_GROUND)
    is_ground &= (base > PLINTH) & (top - opening > LOWEST_OPENING) & (given.mean() > _MOST)
    if (given & (wrong | is_ground)).sum() >= _OF_A_COLUMN * given.sum():
        wrong = given
    log.doubt("scene.min_height_unused", at=vertices.places(wrong), value=opening[wrong])
    return np.where(given & ~wrong, opening, np.nan)


def _under_solids(
    vertices: Vertices, meaning: str | None, top: np.ndarray, base: np.ndarray, log: GuessLog
) -> np.ndarray:
    """The height of those that float."""
    layer = vertices.layer
    opening = layer["_underside"].to_numpy() - (base if meaning == "elevation" else 0)
    slope = vertices.most(vertices.ground) - base if meaning == "elevation" else 0
    floats = (opening - slope > LOWEST_OPENING) & vertices.covered
    storeyed = top - opening > THICKEST_CANOPY
    if (floats & storeyed).sum() >= max(_FEWEST, _MOST * storeyed.sum()):
        log.doubt("scene.building_afloat", at=vertices.places(floats), opening=opening[floats])
        floats[:] = False
    return np.where(floats, opening, np.nan)


def _stands_free(
    layer: GeoDataFrame, underside: np.ndarray, roof: np.ndarray, may_be_open: np.ndarray, named: np.ndarray
) -> np.ndarray:
    """Those with an underside that no solid building reaches up to."""
    footprints = layer.geometry.to_numpy()
    free = ~np.isnan(underside)
    raised = np.flatnonzero(free)
    if not len(raised):
        return free
    upper, lower = shapely.STRtree(footprints).query(footprints[raised], "intersects")
    upper = raised[upper]
    carries = (roof[lower] > underside[upper] - LOWEST_OPENING) & ~(underside[lower] >= underside[upper])
    upper, lower = upper[carries & ~named[lower]], lower[carries & ~named[lower]]
    share = shapely.area(shapely.intersection(footprints[upper], footprints[lower])) / shapely.area(footprints[upper])
    while True:  # from the ground up, tier by tier
        is_solid = ~(free & may_be_open)
        carried = free & (np.bincount(upper, share * is_solid[lower], len(layer)) >= _CARRIED)
        if not carried.any():
            return free
        free &= ~carried
