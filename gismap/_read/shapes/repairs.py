"""The place of each change to a layer's geometry, for `repairs.geojson`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._message import Message
from gismap._notes import LayerNotes

# For each warning of a repair, what its points say in the column `repair`.
_LABELS = {
    "geometry.no_geometry": Message("geometry.label_no_geometry"),
    "geometry.no_length": Message("geometry.label_no_length"),
    "geometry.no_area": Message("geometry.label_no_area"),
    "geometry.no_elevation": Message("geometry.label_no_elevation"),
    "geometry.exact_copy": Message("geometry.label_exact_copy"),
    "geometry.other_kinds": Message("geometry.label_other_kinds"),
    "geometry.multipoint": Message("geometry.label_multipoint"),
    "geometry.multipart_line": Message("geometry.label_multipart_line"),
    "geometry.invalid_polygon": Message("geometry.label_invalid_polygon"),
    "geometry.wall_as_strip": Message("geometry.label_wall_as_strip"),
    "geometry.wall_as_polygon": Message("geometry.label_wall_as_polygon"),
    "geometry.footprint_trimmed": Message("geometry.label_footprint_trimmed"),
    "geometry.footprint_hidden": Message("geometry.label_footprint_hidden"),
    "geometry.multipart_footprint": Message("geometry.label_multipart_footprint"),
    "geometry.z_unknown": Message("geometry.label_z_unknown"),
    "geometry.z_interpolated": Message("geometry.label_z_interpolated"),
    "geometry.solid_flattened": Message("geometry.label_solid_flattened"),
    "geometry.solid_in_parts": Message("geometry.label_solid_in_parts"),
}


class Repair(NamedTuple):
    what: Message
    features: np.ndarray
    xy: np.ndarray  # of each feature, in the working CRS; NaN for one without geometry


@dataclass(frozen=True)
class RepairLog:
    """Tells of a layer's repairs, and adds each to `repairs`."""

    notes: LayerNotes
    repairs: list[Repair]

    def repair(self, code: str, layer: GeoDataFrame, rows: np.ndarray) -> None:
        """`rows` is a mask or indices into `layer`, which is still as it was before the change."""
        features = layer["feature"].to_numpy()[rows]
        if len(features):
            self.notes.repair(code, features=features)
            self.repairs.append(Repair(_LABELS[code], features, _places(layer.geometry.to_numpy()[rows])))


def _places(geometry: np.ndarray) -> np.ndarray:
    """The middle of each one's box, or a line's first vertex: the middle of a bent line's box may be far from it."""
    with np.errstate(invalid="ignore"):
        box = shapely.bounds(geometry)
    places = (box[:, :2] + box[:, 2:]) / 2
    vertices, owner = shapely.get_coordinates(geometry, return_index=True)
    owners, first = np.unique(owner, return_index=True)
    is_line = shapely.get_dimensions(geometry[owners]) == 1
    places[owners[is_line]] = vertices[first[is_line]]
    return places


def repair_points(
    repairs: dict[str, list[Repair]], layers: dict[str, GeoDataFrame], crs: CRS | None
) -> GeoDataFrame | None:
    """`Inputs.repairs`, from the repairs of each of `layers`."""
    frames = []
    for name, layer in layers.items():
        box = layer.total_bounds
        for what, features, xy in repairs[name]:
            # A feature without geometry has no place; the middle of its layer at least keeps it in the list.
            places = np.where(np.isnan(xy), (box[:2] + box[2:]) / 2, xy)
            columns = {"layer": name, "feature": features.astype(str), "repair": [what] * len(features)}
            frames.append(GeoDataFrame(columns, geometry=shapely.points(places), crs=crs))
    return pd.concat(frames, ignore_index=True) if frames else None
