"""A plan's models over its grid and its receivers, and all else that goes into the results."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from pandas import DataFrame
from threadpoolctl import threadpool_limits

from gismap._errors import InputError, OutputError
from gismap._maps.flags import count_flags, flags_spec, meaning, reporter
from gismap._maps.model import Flag, Levels, Model
from gismap._maps.plan import Plan
from gismap._maps.store import MapStore, map_store
from gismap._maps.tiling import tiles
from gismap._maps.tiling.workers import Workers
from gismap._message import Text
from gismap._notes import name_features
from gismap._scene.points import Points

MOST_BYTES_IN_MEMORY = 2_000_000_000


@dataclass(frozen=True)
class Layer:
    """A vector result in the working CRS. It is written as `<name>.geojson` with its `.qml`."""

    title: Text
    features: GeoDataFrame
    style: str = ""  # a file in layers/styles; "" for one plain symbol
    column: str = ""  # what that style classifies


@dataclass
class Calculation:
    """Whatever is added to `maps`, `receivers`, `layers`, `tables` or `findings` is published with the rest."""

    plan: Plan
    workers: Workers
    maps: MapStore | None = None
    receivers: GeoDataFrame | None = None
    layers: dict[str, Layer] = field(default_factory=dict)
    tables: dict[str, DataFrame] = field(default_factory=dict)  # written as `<name>.csv`
    findings: dict[str, Any] = field(default_factory=dict)  # further keys of run.json
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    tile_counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    flag_counts: dict[str, Counter[Flag]] = field(default_factory=lambda: defaultdict(Counter))

    def levels_at(self, model: Model, points: Points, label: str) -> Levels:
        """Listed points, computed directly, in tiles. `label` names them in the progress bar."""

        def tile_at(group: np.ndarray) -> tiles.Tile:
            return tiles.listed_tile(self.plan.site, model, points.take(group))

        levels, tally = tiles.blank_levels(model, len(points.x)), self.tile_counts[model.name]
        with self._timed(model), self.workers.progress.step(f"{model.name} at {label}", len(points.x)) as advance:
            for group, part in self.workers.levels(model, tiles.nearby_groups(points), tile_at, tally):
                tiles.place(part, levels, group)
                advance(len(group))
        return levels

    def _add_maps(self, model: Model, maps: MapStore) -> None:
        grid, flags, counts = maps.grid, flags_spec(model), self.flag_counts[model.name]
        for spec in model.maps:
            maps.declare(spec)
        maps.declare(flags, "uint8")
        windows = grid.tiles(getattr(model, "tile_cells", tiles.TILE_CELLS))
        windows.sort(key=lambda window: -window.rows * window.columns)  # the small ones fill the gaps at the end
        tile_at = partial(tiles.grid_tile, self.plan.site, model, grid)
        with self._timed(model), self.workers.progress.step(f"{model.name} map", grid.cells) as advance:
            for window, levels in self.workers.levels(model, windows, tile_at, self.tile_counts[model.name]):
                for name, values in levels.values.items():
                    maps.write(name, window, values.T)
                maps.write(flags.name, window, levels.flags)
                counts.update(count_flags(levels.flags))
                advance(len(levels.flags))
        for flag, count in sorted(counts.items()):
            reporter(flag, self.plan.notes)(
                f"{model.name}: {count:,} of {grid.cells:,} cells: {meaning(flag)} (flag {flag:d} in {flags.name}.tif)"
            )

    def _add_receivers(self, points: Points) -> None:
        inputs, notes = self.plan.site.inputs, self.plan.notes
        layer = inputs.layers["receivers"]
        ids = np.where(layer["id"] != "", layer["id"], layer["feature"].astype(str))
        columns = {"id": ids, "x": points.x, "y": points.y, "height": points.height}
        extras: dict[str, np.ndarray] = {}
        for model in self.plan.models.values():
            levels = self.levels_at(model, points, "receivers")
            for spec in model.maps:
                names = [f"{spec.name}_{band}" for band in spec.bands] or [spec.name]
                columns |= zip(names, levels.values[spec.name].reshape(len(ids), -1).T, strict=True)
            extras |= {**model.receiver_columns(points, levels, layer, notes), f"{model.name}_flags": levels.flags}
            for flag in count_flags(levels.flags):
                which = name_features(ids[levels.flags & int(flag) != 0])
                reporter(flag, notes)(f"{model.name} at {inputs.where('receivers')}, {which}: {meaning(flag)}")
        notes.raise_problems()
        self.receivers = GeoDataFrame(columns | extras, geometry=points_from_xy(points.x, points.y), crs=inputs.crs)

    @contextmanager
    def _timed(self, model: Model) -> Iterator[None]:
        started = self.workers.clock()
        yield
        self.seconds[model.name] += self.workers.clock() - started


@contextmanager
def calculate(plan: Plan, workers: Workers, scratch: Path | None) -> Iterator[Calculation]:
    """The maps last until the end of the `with` block: in a nameless file in `scratch`, or else in memory."""
    calculation = Calculation(plan, workers)
    _refuse_without_room(plan.map_bytes(), scratch)
    repairs = plan.site.inputs.repairs
    if repairs is not None and len(repairs):
        calculation.layers["repairs"] = Layer("Repairs to the input", repairs)
    # The tiles fill the cores already, and a threaded BLAS would make the last digits depend on their number.
    with threadpool_limits(1), map_store(plan.grid, scratch) if plan.grid else nullcontext() as calculation.maps:
        if plan.receivers is not None:
            calculation._add_receivers(plan.receivers)
        if calculation.maps:
            for model in plan.models.values():
                calculation._add_maps(model, calculation.maps)
        yield calculation


def _refuse_without_room(size: int, scratch: Path | None) -> None:
    if scratch is None and size > MOST_BYTES_IN_MEMORY:
        raise InputError(f"the maps take {size / 1e9:.1f} GB, too much to hold in memory. Give `out`, a result folder")
    if scratch and size > (free := shutil.disk_usage(scratch).free):
        raise OutputError(
            f"the maps need at least {size / 1e6:,.1f} MB, and the result folder's disk has {free / 1e6:,.1f} MB. "
            "Free some space, or give a folder on another disk with --out"
        )
