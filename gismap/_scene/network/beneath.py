"""The ground under a deck, from which its clearance counts."""

import numpy as np

from gismap._scene.dimensions import CUT_RUN, SHOULDER
from gismap._scene.network.roads import Roads
from gismap._scene.network.routes import PARALLEL, Routes
from gismap._scene.terrain_surface import Terrain

_BEYOND_RIM = 3.0  # m, ours: where the ground is sure to be the land's, even if the terrain shows the cutting


def ground_beneath(decks: Routes, along: np.ndarray, roads: Roads | None, ground: Terrain) -> np.ndarray:
    """The natural ground at these places, or the floor of a cutting or a trench that crosses there."""
    xy = decks.xy(along)
    level = ground.elevation_at(*xy.T)
    if roads is None or not roads.pieces["structure"].isin(("cutting", "trench")).any():
        return level
    found = roads.routes.abreast(xy, roads.pieces["half_width"].max() + SHOULDER)
    crosses = np.abs((roads.routes.heading(found.along) * decks.heading(along[found.point])).sum(axis=1)) < PARALLEL
    over_floor = np.abs(found.offset) < roads.field("half_width", found.along) + SHOULDER
    found = found.take(crosses & over_floor & np.isin(roads.field("structure", found.along), ("cutting", "trench")))

    depth = np.nan_to_num(roads.field("height", found.along))
    reach = roads.field("half_width", found.along) + SHOULDER + CUT_RUN * depth + _BEYOND_RIM
    centre, aside = roads.routes.xy(found.along), reach[:, None] * roads.routes.normals(found.along)
    land = (ground.elevation_at(*(centre + aside).T) + ground.elevation_at(*(centre - aside).T)) / 2
    z = roads.routes.z(found.along) + (land if roads.z_meaning == "height" else 0)
    np.minimum.at(level, found.point, np.where(roads.field("has_z", found.along), z, land - depth))
    return level
