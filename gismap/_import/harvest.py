"""What a reader makes of one file."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._import.tally import Tally

Bounds = tuple[float, float, float, float]  # west, south, east and north, in degrees


class Origin(StrEnum):
    """Where two cover the same ground, the earlier wins."""

    OWN = "own"  # the user's layer
    PLATEAU = "plateau"
    OSM = "osm"
    GSI = "gsi"
    A29 = "a29"
    CENSUS = "census"


@dataclass(frozen=True)
class HeightGrid:
    z: np.ndarray  # (rows, columns) of float32, in m; NaN for no data. The first row is the northernmost
    transform: Any  # rasterio's Affine, from the corner of a cell
    crs: CRS
    rank: int = 0  # of one origin's grids with the same cells, the lower is the better survey


@dataclass
class Harvest:
    """`layers` are named as in a study, in longitude and latitude, with a study's fields and an `id` for each feature.

    What the file does not say is NaN or "", or has no column. A value that the reader guesses is named in `assumed`.
    Roads also have `road_class`, as OpenStreetMap's `highway`, and may have `ref`, the route's numbers, and `section`,
    that of the census. A one-way road runs as it is drawn. Only `terrain` has Z: it holds triangles.
    """

    origin: Origin
    layers: dict[str, GeoDataFrame] = field(default_factory=dict)
    grids: list[HeightGrid] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # of the census
    extent: Bounds | None = None  # what the file says that it covers. Its features may reach beyond
    tally: Tally = field(default_factory=Tally)  # warnings, to be added to those of the other files


def mark_assumed(layer: pd.DataFrame, rows: Any, *fields: str) -> None:
    """Adds these fields to the `assumed` of some rows."""
    if "assumed" not in layer:
        layer["assumed"] = ""
    layer.loc[rows, "assumed"] = [", ".join(filter(None, (old, *fields))) for old in layer.loc[rows, "assumed"]]
