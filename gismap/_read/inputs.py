"""What reading hands to the rest of gismap."""

from dataclasses import dataclass, field

import numpy as np
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._message import Where


@dataclass(frozen=True)
class Dem:
    """A raster terrain model, cut to the site. Cell centres in the working CRS; NaN where there is no data."""

    x: np.ndarray  # all three have the shape (rows, columns)
    y: np.ndarray
    z: np.ndarray
    wanted: np.ndarray | bool = True  # false beside the strip of a long, oblique site: empty cells that are no holes


@dataclass(frozen=True)
class AccelerometerRecord:
    """A file that a row of `deck_vibration` names, and what was found in it."""

    name: str
    sha256: str
    levels: dict[str, float]  # dB by band


@dataclass(frozen=True)
class UsedColumn:
    column: str
    field: str
    units: tuple[str, ...] = ()  # in which its numbers are read


@dataclass(frozen=True)
class ColumnUse:
    """What became of a file's columns."""

    used: list[UsedColumn]
    unused: list[str]
    ignored: list[str]


@dataclass
class InputFile:
    """Where a layer came from; filled in as it is read. Each field is a key in run.json, so its name must stay."""

    path: str | None = None  # None for a layer that was given from Python
    layer: str | None = None  # within the file
    sha256: str | None = None
    features: int = 0
    crs: str | None = None
    credit: str | None = field(default=None, metadata={"omit_if_none": True})
    records: dict[str, AccelerometerRecord] | None = field(default=None, metadata={"omit_if_none": True})  # by feature
    columns: ColumnUse | None = field(default=None, compare=False, metadata={"recorded": False})  # for `check`


@dataclass(frozen=True)
class Inputs:
    """Checked layers in the working CRS, in metres.

    `layers` holds each layer that the study names and that has features, in the file's order, indexed 0..n-1.
    Lines and points are single-part and polygons valid (a building may have holes, a zone several parts). A geometry
    has Z only in `terrain` (always, as elevation) and in the layers listed in `z_meaning`.

    Every field declared in `layers/<name>.toml` is a column: numbers as floats with NaN for "not given", text with ""
    for "not given", yes/no as bool, defaults filled in. `feature` labels the row in messages. Fields that vary by
    period appear only as `<field>_<period>`, one for each period; `absorption` also as `absorption_63` ... `_8000`.
    """

    crs: CRS
    layers: dict[str, GeoDataFrame]
    z_meaning: dict[str, str] = field(default_factory=dict)  # layer name to "height" or "elevation"
    dem: Dem | None = None
    files: dict[str, InputFile] = field(default_factory=dict)  # by layer
    repairs: GeoDataFrame | None = None  # a point for each repair: `layer`, `feature`, `repair` (a Message)
    terrain_accuracy: float = 0.0  # m; 0 if the study gives none

    def where(self, layer: str) -> Where:
        """How a message names a layer."""
        return Where(layer, self.files.get(layer, InputFile()).path or "")
