"""A plan's models over its grid and its receivers, and all else that goes into the results."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from pandas import DataFrame
from threadpoolctl import threadpool_limits

from gismap._errors import InputError, OutputError
from gismap._maps.flags import count_flags, flags_spec, meaning, note_flag
from gismap._maps.model import Flag, Levels, Model
from gismap._maps.plan import Plan
from gismap._maps.rehearsal import rehearsing
from gismap._maps.store import MapStore, map_store
from gismap._maps.tiling import tiles
from gismap._maps.tiling.workers import Workers
from gismap._message import Message, Text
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
    """Whatever is added to `maps`, `receivers`, `layers` or `tables` is published with the rest."""

    plan: Plan
    workers: Workers
    maps: MapStore | None = None
    receivers: GeoDataFrame | None = None
    layers: dict[str, Layer] = field(default_factory=dict)
    tables: dict[str, DataFrame] = field(default_factory=dict)  # written as `<name>.csv`
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    tile_counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    flag_counts: dict[str, Counter[Flag]] = field(default_factory=lambda: defaultdict(Counter))

    def levels_at(self, model: Model, points: Points, label: Text) -> Levels:
        """Listed points, computed directly, in tiles. `label` names them in the progress bar."""

        def tile_at(group: np.ndarray) -> tiles.Tile:
            return tiles.listed_tile(self.plan.site, model, points.take(group))

        levels = tiles.blank_levels(model, len(points.x))
        groups = tiles.nearby_groups(points)
        step = self.workers.progress.step(Message("maps.step_points", model=model.name, points=label), len(points.x))
        with self._timed(model), step as advance:
            for group, part in self.workers.levels(model, groups, tile_at, self.tile_counts[model.name]):
                tiles.place(part, levels, group)
                advance(len(group))
        return levels

    def _add_maps(self, model: Model, maps: MapStore) -> None:
        grid = maps.grid
        flags = flags_spec(model)
        flag_counts = self.flag_counts[model.name]
        for spec in model.maps:
            maps.declare(spec)
        maps.declare(flags, "uint8")
        windows = tiles.map_windows(model, grid)
        windows.sort(key=lambda window: -window.rows * window.columns)  # the small ones fill the gaps at the end
        tile_at = partial(tiles.grid_tile, self.plan.site, model, grid)
        empty = {spec.name: spec for spec in model.maps}
        step = self.workers.progress.step(Message("maps.step_map", model=model.name), grid.cells)
        with self._timed(model), step as advance:
            for window, levels in self.workers.levels(model, windows, tile_at, self.tile_counts[model.name]):
                for name, values in levels.values.items():
                    maps.write(name, window, values.T)
                empty = {name: spec for name, spec in empty.items() if np.isnan(levels.values[name]).all()}
                maps.write(flags.name, window, levels.flags)
                flag_counts.update(count_flags(levels.flags))
                advance(len(levels.flags))
        self._note_flagged_cells(model, grid.cells)
        if empty:
            self.plan.notes.doubt("maps.empty", titles=[spec.title for spec in empty.values()])

    def _note_flagged_cells(self, model: Model, cells: int) -> None:
        for flag, count in sorted(self.flag_counts[model.name].items()):
            if flag is not Flag.INSIDE_BUILDING:  # every map with buildings has those
                message = Message(
                    "flags.on_map", model=model.name, count=count, cells=cells, meaning=meaning(flag), flag=int(flag)
                )
                note_flag(self.plan.notes, model.name, flag, message, count / cells)

    def _add_receivers(self, points: Points) -> None:
        inputs = self.plan.site.inputs
        notes = self.plan.notes
        layer = inputs.layers["receivers"]
        ids = np.where(layer["id"] != "", layer["id"], layer["feature"].astype(str))
        columns = {"id": ids, "x": points.x, "y": points.y, "height": points.height}
        extras: dict[str, np.ndarray] = {}
        for model in self.plan.models.values():
            levels = self.levels_at(model, points, Message("maps.receivers"))
            for spec in model.maps:
                names = [f"{spec.name}_{band}" for band in spec.bands] or [spec.name]
                columns |= zip(names, levels.values[spec.name].reshape(len(ids), -1).T, strict=True)
            extras |= {**model.receiver_columns(points, levels, layer, notes), f"{model.name}_flags": levels.flags}
            for flag, count in count_flags(levels.flags).items():
                message = Message("flags.at_receivers", model=model.name, meaning=meaning(flag))
                message = message.about(inputs.where("receivers"), ids[levels.flags & int(flag) != 0])
                note_flag(notes, model.name, flag, message, count / len(ids))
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
        calculation.layers["repairs"] = Layer(Message("maps.repairs_title"), repairs)
    # The tiles fill the cores already, and a threaded BLAS would make the last digits depend on their number.
    with (
        threadpool_limits(1),
        rehearsing(plan, workers),
        map_store(plan.grid, scratch) if plan.grid else nullcontext() as calculation.maps,
    ):
        if plan.receivers is not None:
            calculation._add_receivers(plan.receivers)
        if calculation.maps:
            for model in plan.models.values():
                calculation._add_maps(model, calculation.maps)
        yield calculation


def _refuse_without_room(size: int, scratch: Path | None) -> None:
    if scratch is None and size > MOST_BYTES_IN_MEMORY:
        raise InputError(Message("maps.too_large_for_memory", gigabytes=size / 1e9))
    if scratch and size > (free := shutil.disk_usage(scratch).free):
        raise OutputError(Message("maps.too_large_for_disk", megabytes=size / 1e6, free=free / 1e6))
