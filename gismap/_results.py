"""What `gismap.run` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from affine import Affine
from geopandas import GeoDataFrame
from pandas import DataFrame
from pyproj import CRS

from gismap._assess.findings import Findings
from gismap._errors import OutputError
from gismap._maps.calculation import Calculation
from gismap._maps.store import MapStore
from gismap._message import Message
from gismap._notes import Note
from gismap._publish.tables import in_english

if TYPE_CHECKING:
    from gismap._publish.record import ScenarioEntry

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
    # For gismap's own commands and tests: what the assessment added.
    _layers: dict[str, GeoDataFrame] = field(repr=False)
    _tables: dict[str, DataFrame] = field(repr=False)
    _findings: Findings = field(repr=False)
    scenarios: dict[str, "Results"] = field(default_factory=dict, repr=False)  # by name
    _scenario_entries: dict[str, "ScenarioEntry"] = field(default_factory=dict, repr=False)  # if they were written


def collect(
    calculation: Calculation, findings: Findings, staging: Path | None = None, out: Path | None = None
) -> Results:
    """If the maps are written, they are in `staging`, and will be in `out`."""
    maps = calculation.maps
    notes = calculation.plan.notes
    rasters: Mapping[str, Raster] = {}
    if maps and staging and out and maps.size > HELD_BYTES:
        rasters = _RasterFiles(maps, staging, out)
    elif maps:
        rasters = {name: Raster(maps.read(name), maps.grid.transform, maps.grid.crs) for name in maps.specs}
    return Results(
        rasters=rasters,
        receivers=None if calculation.receivers is None else in_english(calculation.receivers),
        warnings=notes.warnings,
        unverified_constants=notes.unverified_constants,
        seconds=dict(calculation.seconds),
        _notes=notes.found,
        _layers={name: in_english(layer.features) for name, layer in calculation.layers.items()},
        _tables={name: in_english(table) for name, table in calculation.tables.items()},
        _findings=findings,
    )


class _RasterFiles(Mapping[str, Raster]):
    """Reads each map when it is asked for, but never from a later run into the same folder."""

    def __init__(self, maps: MapStore, staging: Path, out: Path) -> None:
        self._folder = out.absolute()
        self._grid = maps.grid
        self._banded = {name for name, spec in maps.specs.items() if spec.bands}
        self._stamps = {name: _stamp(staging / f"{name}.tif") for name in maps.specs}  # a move keeps a file's stamp

    def __getitem__(self, name: str) -> Raster:
        import rasterio

        path = self._folder / f"{name}.tif"
        if self._stamps[name] != _stamp(path):
            raise OutputError(Message("output.raster_replaced", path=path))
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
