"""What the reader of a format is given, and what it returns."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from gismap._notes import LayerNotes


@dataclass(frozen=True)
class DataFile:
    """A file to read, out of its archive if it was in one."""

    path: Path
    layer: str | None  # the layer or sheet that the study names within it
    encoding: str | None  # as the study gives it
    known_names: Collection[str]  # the normalised names that a column may have; a table's header is found by them
    scratch: Path  # a folder for copies, since nothing is written beside the user's files
    notes: LayerNotes

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()


class DrawingUnit(NamedTuple):
    """The unit that a drawing states for itself."""

    name: str
    metres: float


@dataclass
class RawLayer:
    """Features or rows, as their file has them."""

    names: list[str]  # of the columns; two may be equal
    columns: list[np.ndarray]
    numbers: np.ndarray  # each row's number from 1, or its key in a GeoPackage. Of several parts, text: "a.shp:3"
    geometry: np.ndarray | None = None  # None for a table
    crs: CRS | None = None
    layer: str | None = None
    name_encoding: str | None = None  # of a shapefile, whose names end after 10 bytes
    from_table: bool = False  # a table has no CRS of its own, and no fixed order of axes
    decimal_hint: str | None = None  # the marks that its separator makes likely
    degrees_by_default: bool = False  # it is GeoJSON that names no CRS
    drawing_unit: DrawingUnit | None = None
    titles: list[list[str]] = field(default_factory=list)  # for each table in it, the lines above and below its rows

    def keep(self, rows: np.ndarray) -> None:
        self.columns = [column[rows] for column in self.columns]
        self.numbers = self.numbers[rows]
        if self.geometry is not None:
            self.geometry = self.geometry[rows]


@dataclass(frozen=True)
class RawRaster:
    """Its cells are read later, once the other layers have shown where the site is."""

    path: Path
    layer: str | None = None  # the table in a GeoPackage
