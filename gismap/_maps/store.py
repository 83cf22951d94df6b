"""The maps of one run, kept in a scratch file so that memory does not grow with the area."""

import io
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from gismap._maps.grid import Grid, Window
from gismap._maps.model import MapSpec


class MapStore:
    """Maps on one grid. Values have the shape (rows, columns), or (bands, rows, columns) for a map with bands."""

    def __init__(self, grid: Grid, scratch: IO[bytes]) -> None:
        self.grid = grid
        self.specs: dict[str, MapSpec] = {}
        self._scratch, self._lock = scratch, threading.Lock()
        self._starts: dict[str, int] = {}
        self._types: dict[str, np.dtype] = {}
        self._end = 0

    def add(self, spec: MapSpec, values: Callable[[Window], np.ndarray], dtype: str = "float32") -> None:
        """Add a map block by block. It is float32 with NaN for no data, or uint8."""
        self.declare(spec, dtype)
        for window in self.grid.blocks():
            self.write(spec.name, window, values(window))

    def declare(self, spec: MapSpec, dtype: str = "float32") -> None:
        if spec.name in self.specs:
            raise ValueError(f"two maps are named {spec.name}")
        self.specs[spec.name], self._types[spec.name], self._starts[spec.name] = spec, np.dtype(dtype), self._end
        self._end += self.grid.cells * self._cell_bytes(spec.name)

    def dtype(self, name: str) -> np.dtype:
        return self._types[name]

    @property
    def size(self) -> int:
        """Bytes of all maps."""
        return self._end

    def write(self, name: str, window: Window, values: np.ndarray) -> None:
        by_cell = np.moveaxis(values, 0, -1) if self.specs[name].bands else values
        rows = np.ascontiguousarray(by_cell, self._types[name]).reshape(window.rows, window.columns, self._bands(name))
        with self._lock:
            for offset, row in zip(self._offsets(name, window), rows, strict=True):
                self._scratch.seek(offset)
                self._scratch.write(row.tobytes())

    def read(self, name: str, window: Window | None = None) -> np.ndarray:
        """A window within the grid, or the whole map."""
        window = window or self.grid.whole
        rows = np.empty((window.rows, window.columns * self._bands(name)), self._types[name])
        with self._lock:
            for offset, row in zip(self._offsets(name, window), rows, strict=True):
                self._scratch.seek(offset)
                row[:] = np.frombuffer(self._scratch.read(row.nbytes), row.dtype)
        if self.specs[name].bands:
            return np.ascontiguousarray(np.moveaxis(rows.reshape(window.rows, window.columns, -1), -1, 0))
        return rows

    def _bands(self, name: str) -> int:
        return len(self.specs[name].bands) or 1

    def _cell_bytes(self, name: str) -> int:
        return self._bands(name) * self._types[name].itemsize

    def _offsets(self, name: str, window: Window) -> range:
        rows_fit = 0 <= window.row <= self.grid.rows - window.rows
        if not (rows_fit and 0 <= window.column <= self.grid.columns - window.columns):
            raise IndexError(f"{window} reaches beyond the grid")
        stride = self.grid.columns * self._cell_bytes(name)
        start = self._starts[name] + window.row * stride + window.column * self._cell_bytes(name)
        return range(start, start + window.rows * stride, stride)


@contextmanager
def map_store(grid: Grid, folder: Path | None) -> Iterator[MapStore]:
    """A store in a nameless file in `folder`, or in memory."""
    with io.BytesIO() if folder is None else tempfile.TemporaryFile(dir=folder) as scratch:
        yield MapStore(grid, scratch)
