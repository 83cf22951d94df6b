"""Places to compute at, standing on the scene's ground."""

from dataclasses import dataclass, replace

import numpy as np

LATTICE_STEP = 16  # cells


@dataclass(frozen=True)
class Lattice:
    """The cells round a map tile, for a model that computes some cells and interpolates the others.

    Rows run southward and columns eastward. The first and the last row and column have map-wide numbers that are
    multiples of `LATTICE_STEP`, and those numbers do not depend on the tiling. So a model that works on squares of up
    to `LATTICE_STEP` cells, counted from [0, 0], gives the same map with any tile size. The job's bounds hold it all.
    """

    cell_size: float
    x: np.ndarray  # (columns,) cell centres
    y: np.ndarray  # (rows,)
    ground: np.ndarray  # (rows, columns)
    empty: np.ndarray  # (rows, columns) bool: inside a building, for a model that is empty there
    row: np.ndarray  # (n,) where each of the points lies in the arrays above
    column: np.ndarray


@dataclass(frozen=True)
class Points:
    """Where to compute: contiguous float64 arrays of one length, in the working CRS."""

    x: np.ndarray
    y: np.ndarray
    ground: np.ndarray  # elevation of the ground
    height: np.ndarray  # above that ground
    # For facade receivers, (n, 2): the point of the facade that each stands before. That facade does not reflect.
    facade: np.ndarray | None = None
    grid: Lattice | None = None  # for the cells of a map. Listed points have none, and are always computed directly

    def take(self, which: np.ndarray) -> "Points":
        """Some of the points, by index or mask."""
        facade = None if self.facade is None else self.facade[which]
        grid = self.grid and replace(self.grid, row=self.grid.row[which], column=self.grid.column[which])
        return Points(self.x[which], self.y[which], self.ground[which], self.height[which], facade, grid)
