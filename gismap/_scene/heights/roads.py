"""Roads and bridges whose Z contradicts their `height` or `clearance`. Z holds, since it may be a designed profile."""

import numpy as np
from geopandas import GeoDataFrame

from gismap._scene.dimensions import FILL_RUN, LOWEST_PASSAGE, half_width
from gismap._scene.guesses import GuessLog
from gismap._scene.heights.vertices import AT_GROUND, Vertices, vertices_over
from gismap._scene.terrain_surface import Terrain

# All ours, in m.
_SPACING = 5.0
_LOWEST = 2.0  # a lower structure is lost in the error of the terrain
_BEYOND_TOE = 5.0
_SIGNS = {"embankment": 1, "viaduct": 1, "cutting": -1, "trench": -1}


def doubt_road_z(layer: GeoDataFrame, meaning: str, ground: Terrain, log: GuessLog) -> None:
    """`height` may be the mean or the greatest, and ramps are lower. So only a gross difference counts."""
    is_road = log.notes.where.layer == "roads"
    field = "height" if is_road else "clearance"
    layer = layer[layer.has_z & (layer[field] >= _LOWEST) & (layer["structure"].isin(_SIGNS) if is_road else True)]
    if not len(layer):
        return
    height = layer[field].to_numpy()
    vertices = vertices_over(layer, meaning, ground, _SPACING)
    sign = layer["structure"].map(_SIGNS).to_numpy()[vertices.row] if is_road else 1
    rise = np.abs(vertices.rise) if meaning == "height" else sign * vertices.rise
    reach = (half_width(layer) if is_road else layer["width"].to_numpy() / 2) + FILL_RUN * height + _BEYOND_TOE
    # The terrain may show the structure, which then stands out from the land on one side at least.
    relief = (sign * (vertices.z - side) for side in _beside(vertices, reach, ground))
    greatest = vertices.most(np.max([rise, *relief], axis=0))
    too_low = greatest < np.minimum(AT_GROUND, height / 3)
    usual = vertices.median(rise)
    too_high = usual > 2 * height + LOWEST_PASSAGE
    rows = (too_low | too_high) & vertices.covered
    log.doubt("scene.z_against_height", at=vertices.places(rows), by_z=usual[rows], field=field, height=height[rows])


def _beside(vertices: Vertices, reach: np.ndarray, ground: Terrain) -> list[np.ndarray]:
    """The ground to the left and to the right."""
    step = np.diff(vertices.xy, axis=0, append=vertices.xy[-1:])
    last = np.flatnonzero(np.diff(vertices.row, append=-1))
    step[last] = step[last - 1]
    bearing = np.arctan2(step[:, 1], step[:, 0])
    left = np.column_stack([-np.sin(bearing), np.cos(bearing)]) * reach[vertices.row, None]
    return [ground.elevation_at(*(vertices.xy + offset).T) for offset in (left, -left)]
