"""Difference maps and changed counts. A change is always after minus before."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gismap._compare.checks import common_grid
from gismap._compare.homes import Crossings, compare_homes
from gismap._compare.result_folder import ResultFolder
from gismap._maps.calculation import Layer
from gismap._maps.grid import Grid
from gismap._maps.model import MapSpec
from gismap._maps.store import MapStore, map_store
from gismap._message import Message, Text
from gismap._notes import Notes

_NOTICED = 1.0  # dB: a smaller change has the neutral colour in layers/styles/change.toml


@dataclass(frozen=True)
class LevelChange:
    """How one map changes. The fields are the columns of levels.csv, and keys of compare.json."""

    title: Text
    largest_rise: float  # dB; both are 0 or more
    largest_fall: float
    louder_area_m2: float  # by more than 1 dB
    quieter_area_m2: float  # by 1 dB or more
    only_after_area_m2: float  # cells that have a level in one result alone
    only_before_area_m2: float

    @property
    def has_changed(self) -> bool:
        return bool(self.largest_rise or self.largest_fall)


@dataclass(frozen=True)
class Comparison:
    grid: Grid | None  # if both results have maps
    maps: MapStore | None  # `change_<level>`, for each map that both have
    levels: dict[str, LevelChange]  # by map name
    homes: dict[str, Crossings]  # by criterion
    layers: dict[str, Layer]
    tables: dict[str, pd.DataFrame]


@contextmanager
def compared(before: ResultFolder, after: ResultFolder, scratch: Path, notes: Notes) -> Iterator[Comparison]:
    """Whatever both results have. The maps last until the end of the `with` block, in a nameless file in `scratch`."""
    grid = common_grid(before, after)
    shared = [name for name in after.maps if name in before.maps]
    with map_store(grid, scratch) if grid and shared else nullcontext() as maps:
        levels: dict[str, LevelChange] = {}
        homes: dict[str, Crossings] = {}
        layers, tables = {}, {}
        if maps:
            levels = {name: _add_change_map(maps, name, before, after, notes) for name in shared}
            tables["levels"] = pd.DataFrame([{"level": name, **vars(change)} for name, change in levels.items()])
        if "dwellings" in before.tables and "dwellings" in after.tables:
            homes, buildings = compare_homes(before, after, notes)
            layers["changed_buildings"] = Layer(Message("compare.changed_buildings"), buildings, "crossing", "crossing")
            tables["crossings"] = pd.DataFrame([{"criterion": name, **vars(counts)} for name, counts in homes.items()])
            tables["exposure"] = _exposure(before, after)
        receivers = _receivers(before, after, notes)
        if receivers is not None:
            tables["receivers"] = receivers
        yield Comparison(grid, maps, levels, homes, layers, tables)


def _add_change_map(maps: MapStore, name: str, before: ResultFolder, after: ResultFolder, notes: Notes) -> LevelChange:
    title = after.maps[name].title
    method = Message("compare.after_minus_before")
    maps.declare(MapSpec(f"change_{name}", Message("compare.change_of", map=title), "dB", method, "change"))
    rise = fall = 0.0
    louder = quieter = only_after = only_before = 0  # cells
    for window in maps.grid.blocks():
        old, new = before.read(name, maps.grid, window), after.read(name, maps.grid, window)
        change = new - old
        maps.write(f"change_{name}", window, change)
        rise = np.nanmax(change, initial=rise)
        fall = np.nanmax(-change, initial=fall)
        louder += int(np.count_nonzero(change > _NOTICED))
        quieter += int(np.count_nonzero(change <= -_NOTICED))
        only_after += int(np.count_nonzero(np.isnan(old) & ~np.isnan(new)))
        only_before += int(np.count_nonzero(np.isnan(new) & ~np.isnan(old)))
    if only_after or only_before:
        notes.doubt("compare.cells_in_one_result", model=name.partition("_")[0])
    cell_area = float(maps.grid.cell_size**2)
    return LevelChange(
        title,
        largest_rise=round(float(rise), 2) + 0.0,  # -0.0 becomes 0.0
        largest_fall=round(float(fall), 2) + 0.0,
        louder_area_m2=louder * cell_area,
        quieter_area_m2=quieter * cell_area,
        only_after_area_m2=only_after * cell_area,
        only_before_area_m2=only_before * cell_area,
    )


def _exposure(before: ResultFolder, after: ResultFolder) -> pd.DataFrame:
    counts = ["dwellings", "people"]
    old, new = (folder.table("exposure", ["level", "band"], counts) for folder in (before, after))
    table = old.merge(new, on=["level", "band"], suffixes=("_before", "_after"))
    return table.assign(**{f"{what}_change": table[f"{what}_after"] - table[f"{what}_before"] for what in counts})


def _receivers(before: ResultFolder, after: ResultFolder, notes: Notes) -> pd.DataFrame | None:
    """A row for each receiver and level that both results have."""
    names = [name for name in after.levels if name in before.levels and not name.endswith("_bands")]
    if not (names and "receivers" in before.tables and "receivers" in after.tables):
        return None
    place = ["x", "y", "height"]
    old, new = (folder.table("receivers", ["id"], place + names) for folder in (before, after))

    def by_level(receivers: pd.DataFrame, column: str) -> pd.DataFrame:
        return receivers.drop_duplicates(["id", *place]).melt(["id", *place], var_name="level", value_name=column)

    table = pd.merge(by_level(old, "before"), by_level(new, "after"), on=["id", *place, "level"])
    if len(table) != len(names) * len(old) or len(old) != len(new):
        notes.doubt("compare.receivers_differ")
    return table.assign(change=table["after"] - table["before"])
