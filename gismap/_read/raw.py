"""A layer as its file has it."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS


@dataclass
class RawLayer:
    names: list[str]  # of the columns; two may be equal
    columns: list[np.ndarray]
    numbers: np.ndarray  # each row's number from 1, or its key in a GeoPackage
    geometry: np.ndarray | None = None  # None for a table
    crs: CRS | None = None
    layer: str | None = None
    name_encoding: str | None = None  # of a shapefile, whose names end after 10 bytes
    from_table: bool = False  # a table has no CRS of its own, and no fixed order of axes
    decimal_hint: str | None = None  # the marks that its separator makes likely

    def keep(self, rows: np.ndarray) -> None:
        self.columns = [column[rows] for column in self.columns]
        self.numbers = self.numbers[rows]
        if self.geometry is not None:
            self.geometry = self.geometry[rows]
