"""Difference maps and changed counts. A change is always after minus before."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gismap._catalogue import english
from gismap._compare.homes import compare_homes
from gismap._compare.result_folder import ResultFolder
from gismap._errors import InputError
from gismap._maps.calculation import Layer
from gismap._maps.grid import Grid
from gismap._maps.model import MapSpec
from gismap._maps.store import MapStore, map_store
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._publish.files import grid_record, record_heading, write_layers, write_maps, write_record
from gismap._publish.tables import write_csv

RECORD = "compare.json"
_NOTICED = 1.0  # dB, as in the legend


def check_comparable(before: ResultFolder, after: ResultFolder, notes: Notes) -> None:
    if not before.crs.equals(after.crs):
        raise InputError(
            f"the results are in different working CRSs: {before.crs.name} in {before.path}, and {after.crs.name} in "
            f"{after.path}. Run both with the same crs, or as scenarios of one study"
        )
    if before.grid and after.grid:
        _check_grids(before, after)
        if before.height != after.height:
            notes.doubt(f"the maps are at different heights, {before.height:g} m before and {after.height:g} m after")
    elif before.grid or after.grid:
        notes.doubt("only one of the results has maps, so there are no difference maps")
    for period in (
        name for name in before.periods if before.periods[name] != after.periods.get(name, before.periods[name])
    ):
        notes.doubt(f"the period {period} has different hours: {before.periods[period]} and {after.periods[period]}")
    if alone := sorted(set(before.levels) ^ set(after.levels)):
        notes.doubt(f"in only one of the results, so not compared: {', '.join(alone)}")
    shared = [(spec.method, after.maps[name].method) for name, spec in before.maps.items() if name in after.maps]
    for old, new in (pair for pair in shared if pair[0] != pair[1]):
        notes.doubt(f"part of the change comes from the method, {english(old)} before and {english(new)} after")
    if before.limits and after.limits and before.limits != after.limits:
        notes.doubt(f"the limits differ: '{before.limits}' before, and '{after.limits}' after")
    if ("dwellings" in before.tables) != ("dwellings" in after.tables):
        notes.doubt("only one of the results has assessed buildings, so no homes are counted")


def _check_grids(before: ResultFolder, after: ResultFolder) -> None:
    assert before.grid and after.grid
    old, new = before.grid, after.grid
    if (old.rows, old.columns) == (new.rows, new.columns) and np.allclose(old.bounds, new.bounds, rtol=0, atol=1e-4):
        return

    def shown(bounds: Any) -> str:
        return f"[{','.join(f'{edge:.10g}' for edge in bounds)}]"

    both = [*np.minimum(old.bounds, new.bounds)[:2], *np.maximum(old.bounds, new.bounds)[2:]]
    raise InputError(
        f"the results are on different grids: cells of {old.cell_size:g} m within {shown(old.bounds)} in "
        f"{before.path}, and of {new.cell_size:g} m within {shown(new.bounds)} in {after.path}. Run both with "
        f'--set grid.cell_size={old.cell_size:g} --set "grid.bounds={shown(both)}", or as scenarios of one study'
    )


def write_comparison(
    before: ResultFolder, after: ResultFolder, folder: Path, notes: Notes, progress: Progress
) -> dict[str, Any]:
    """Returns the record that it has written."""
    folder.mkdir(parents=True, exist_ok=True)
    grid: Grid | None = after.grid if before.grid else None
    tables, layers, written, levels, homes = {}, {}, {}, {}, {}
    if grid and (names := [name for name in after.maps if name in before.maps]):
        with map_store(grid, folder) as maps:
            levels = {name: _add_change(maps, name, before, after, notes) for name in names}
            written = write_maps(maps, folder, progress)
        tables["levels"] = pd.DataFrame.from_dict(levels, "index").rename_axis("level").reset_index()
    if "dwellings" in before.tables and "dwellings" in after.tables:
        tables["crossings"], buildings = compare_homes(before, after, notes)
        homes = tables["crossings"].set_index("criterion").to_dict("index")
        layers["changed_buildings"] = Layer("Buildings that cross a limit", buildings, "crossing", "crossing")
        tables["exposure"] = _exposure(before, after)
    if (
        "receivers" in before.tables
        and "receivers" in after.tables
        and (table := _receivers(before, after, notes)) is not None
    ):
        tables["receivers"] = table
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    record = {
        **record_heading(),
        "before": before.name,
        "after": after.name,
        "crs": {"name": after.crs.name, "definition": after.crs.to_string()},
        "grid": grid_record(grid) if grid else None,
        "maps": written,
        "layers": write_layers(layers, folder),
        "tables": {name: {"file": f"{name}.csv", "rows": len(table)} for name, table in tables.items()},
        "levels": levels,
        "homes": homes,
        "warnings": notes.warnings,
    }
    return write_record(record, folder / RECORD)


def _add_change(maps: MapStore, name: str, before: ResultFolder, after: ResultFolder, notes: Notes) -> dict[str, Any]:
    spec = after.maps[name]
    maps.declare(MapSpec(f"change_{name}", f"Change: {english(spec.title)}", "dB", "after minus before", "change"))
    rise, fall, cells = 0.0, 0.0, np.zeros(4)
    for window in maps.grid.blocks():
        old, new = before.read(name, window), after.read(name, window)
        change = new - old
        maps.write(f"change_{name}", window, change)
        rise, fall = np.nanmax(change, initial=rise), np.nanmax(-change, initial=fall)
        kinds = change > _NOTICED, change <= -_NOTICED, np.isnan(old) & ~np.isnan(new), np.isnan(new) & ~np.isnan(old)
        cells += np.count_nonzero(kinds, axis=(1, 2))
    if cells[2:].any():
        notes.doubt(
            f"{name.partition('_')[0]}: some cells have a level in only one result, being out of every source's range "
            "or inside a building in the other. The difference maps are empty there: see levels.csv"
        )
    areas = zip(("louder", "quieter", "only_after", "only_before"), cells * maps.grid.cell_size**2, strict=True)
    extremes = {"largest_rise": round(float(rise), 2) + 0.0, "largest_fall": round(float(fall), 2) + 0.0}
    return {"title": spec.title, **extremes, **{f"{kind}_area_m2": area for kind, area in areas}}


def _exposure(before: ResultFolder, after: ResultFolder) -> pd.DataFrame:
    counts = ["dwellings", "people"]
    old, new = (folder.table("exposure", ["level", "band"], counts) for folder in (before, after))
    table = old.merge(new, on=["level", "band"], suffixes=("_before", "_after"))
    return table.assign(**{f"{what}_change": table[f"{what}_after"] - table[f"{what}_before"] for what in counts})


def _receivers(before: ResultFolder, after: ResultFolder, notes: Notes) -> pd.DataFrame | None:
    names = [name for name in after.levels if name in before.levels and not name.endswith("_bands")]
    if not names:
        return None
    place = ["x", "y", "height"]
    old, new = (folder.table("receivers", ["id"], place + names) for folder in (before, after))
    unpivoted = (
        table.drop_duplicates(["id", *place]).melt(["id", *place], var_name="level", value_name=when)
        for table, when in ((old, "before"), (new, "after"))
    )
    table = pd.merge(*unpivoted, on=["id", *place, "level"])
    if len(table) != len(names) * len(old) or len(old) != len(new):
        notes.doubt("the receivers differ. Only those with the same id, place and height are compared")
    return table.assign(change=table["after"] - table["before"])
