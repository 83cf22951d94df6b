"""Taking a layer's geometry apart, and putting the layer together again."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

# Dimensions, as shapely counts them.
POINT = 0
LINE = 1
POLYGON = 2
DIMENSIONS = {"point": POINT, "line": LINE, "polygon": POLYGON}
SHORTEST = 1e-3  # m; a shorter line has no length, and a polygon smaller than its square no area


def single_parts(geometry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points, lines and polygons within each geometry, and the index of the geometry that each came from."""
    owner = np.arange(len(geometry))
    while (shapely.get_type_id(geometry) >= shapely.GeometryType.MULTIPOINT).any():
        geometry, index = shapely.get_parts(geometry, return_index=True)
        owner = owner[index]
    filled = ~shapely.is_empty(geometry)
    return geometry[filled], owner[filled]


def parts_in(shape: shapely.Geometry) -> np.ndarray:
    parts, _ = single_parts(np.array([shape], object))
    return parts


def shapes_of(layer: GeoDataFrame) -> np.ndarray:
    """A copy, which may be changed."""
    return np.array(layer.geometry.to_numpy())


def rebuilt(layer: GeoDataFrame, geometry: np.ndarray, rows: np.ndarray | None = None) -> GeoDataFrame:
    """With another geometry. If that is not one for each row, `rows` has the index of each one's row."""
    table = layer if rows is None else layer.iloc[rows].reset_index(drop=True)
    return table.set_geometry(geometry, crs=layer.crs)


def without(layer: GeoDataFrame, rows: np.ndarray) -> GeoDataFrame:
    return layer[~rows].reset_index(drop=True) if rows.any() else layer
