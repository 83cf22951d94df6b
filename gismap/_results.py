"""What `gismap.run` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._errors import OutputError
from gismap._maps.calculation import Calculation
from gismap._maps.grid import Grid
from gismap._notes import Note
from gismap._publish.tables import in_english

HELD_BYTES = 100_000_000  # larger maps stay in their files until they are asked for


class Raster(NamedTuple):
    array: np.ndarray  # (rows, columns), or (bands, rows, columns); north first; NaN for no data
    transform: Affine
    crs: CRS


@dataclass(frozen=True, eq=False)
class Results:
    """The maps and the receiver table of one run, in the working CRS."""

    rasters: Mapping[str, Raster] = field(repr=False)  # by map name
    receivers: GeoDataFrame | None = field(repr=False)  # the columns of receivers.csv, not rounded
    warnings: list[str]
    unverified_constants: list[str]
    seconds: dict[str, float]  # by model: computing only
    _notes: list[Note] = field(repr=False)  # `warnings`, as data
    # For gismap's own tests: what the assessment added.
    _layers: dict[str, GeoDataFrame] = field(repr=False)
    _tables: dict[str, Any] = field(repr=False)
    _findings: dict[str, Any] = field(repr=False)
    scenarios: dict[str, "Results"] = field(default_factory=dict, repr=False)  # by name


def collect(calculation: Calculation, staging: Path | None = None, out: Path | None = None) -> Results:
    maps, notes = calculation.maps, calculation.plan.notes
    rasters: Mapping[str, Raster] = {}
    if maps and staging and out and maps.size > HELD_BYTES:
        stamps = {name: _stamp(staging / f"{name}.tif") for name in maps.specs}
        rasters = _RasterFiles(out.absolute(), maps.grid, stamps, {n for n, spec in maps.specs.items() if spec.bands})
    elif maps:
        rasters = {name: Raster(maps.read(name), maps.grid.transform, maps.grid.crs) for name in maps.specs}
    return Results(
        rasters,
        None if calculation.receivers is None else in_english(calculation.receivers),
        notes.warnings,
        notes.unverified_constants,
        dict(calculation.seconds),
        notes.found,
        {name: in_english(layer.features) for name, layer in calculation.layers.items()},
        {name: in_english(table) for name, table in calculation.tables.items()},
        calculation.findings,
    )


class _RasterFiles(Mapping[str, Raster]):
    def __init__(self, folder: Path, grid: Grid, stamps: dict[str, object], banded: set[str]) -> None:
        self._folder, self._grid, self._stamps, self._banded = folder, grid, stamps, banded

    def __getitem__(self, name: str) -> Raster:
        import rasterio

        path = self._folder / f"{name}.tif"
        if self._stamps[name] != _stamp(path):
            raise OutputError(f"{path} has been replaced or removed since this run")
        with rasterio.open(path) as raster:
            return Raster(raster.read(None if name in self._banded else 1), self._grid.transform, self._grid.crs)

    def __contains__(self, name: object) -> bool:
        return name in self._stamps

    def __iter__(self) -> Iterator[str]:
        return iter(self._stamps)

    def __len__(self) -> int:
        return len(self._stamps)


def _stamp(path: Path) -> object:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None
