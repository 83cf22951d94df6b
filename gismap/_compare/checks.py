"""Whether two results can be compared, and what else than the site may differ between them."""

from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from gismap._compare.result_folder import ResultFolder
from gismap._errors import InputError
from gismap._maps.grid import Grid
from gismap._message import Message
from gismap._notes import Notes

_SAME_EDGE = 1e-4  # m: the last digits of a saved grid's bounds may differ


def check_comparable(before: ResultFolder, after: ResultFolder, notes: Notes) -> None:
    _refuse_other_crs(before, after)
    if before.grid and after.grid:
        grid = common_grid(before, after)
        if grid is None:
            _refuse_other_grid(before, after)
        if grid.cells < max(before.grid.cells, after.grid.cells):
            notes.doubt("compare.shared_cells", bounds=_as_setting(grid.bounds))
        if before.height != after.height:
            notes.doubt("compare.heights_differ", before=before.height, after=after.height)
    elif before.grid or after.grid:
        notes.doubt("compare.maps_in_one_result")
    _doubt_other_levels(before, after, notes)
    if before.limits and after.limits and before.limits != after.limits:
        notes.doubt("compare.limits_differ", before=before.limits, after=after.limits)
    if ("dwellings" in before.tables) != ("dwellings" in after.tables):
        notes.doubt("compare.homes_in_one_result")


def common_grid(before: ResultFolder, after: ResultFolder) -> Grid | None:
    """The cells that are compared. Default bounds move with the traffic, so there the shared cells serve."""
    old, new = before.grid, after.grid
    if old is None or new is None:
        return None
    same_shape = (old.rows, old.columns) == (new.rows, new.columns)
    if same_shape and np.allclose(old.bounds, new.bounds, rtol=0, atol=_SAME_EDGE):
        return new
    return new.shared_with(old) if before.default_bounds and after.default_bounds else None


def _doubt_other_levels(before: ResultFolder, after: ResultFolder, notes: Notes) -> None:
    for period, hours in before.periods.items():
        if period in after.periods and after.periods[period] != hours:
            notes.doubt("compare.hours_differ", period=period, before=hours, after=after.periods[period])
    if alone := sorted(set(before.levels) ^ set(after.levels)):
        notes.doubt("compare.levels_in_one_result", levels=alone)
    for name, spec in before.maps.items():
        if name in after.maps and after.maps[name].method != spec.method:
            notes.doubt("compare.methods_differ", before=spec.method, after=after.maps[name].method)


def _refuse_other_crs(before: ResultFolder, after: ResultFolder) -> None:
    if not before.crs.equals(after.crs):
        raise InputError(
            Message(
                "compare.crs_differs",
                crs_before=before.crs.name,
                folder_before=before.path,
                crs_after=after.crs.name,
                folder_after=after.path,
            )
        )


def _refuse_other_grid(before: ResultFolder, after: ResultFolder) -> NoReturn:
    assert before.grid and after.grid
    old, new = before.grid, after.grid
    both = [*np.minimum(old.bounds, new.bounds)[:2], *np.maximum(old.bounds, new.bounds)[2:]]
    raise InputError(
        Message(
            "compare.grids_differ",
            cell_size_before=old.cell_size,
            bounds_before=_as_setting(old.bounds),
            folder_before=before.path,
            cell_size_after=new.cell_size,
            bounds_after=_as_setting(new.bounds),
            folder_after=after.path,
            bounds_of_both=_as_setting(both),
        )
    )


def _as_setting(bounds: Iterable[float]) -> str:
    """As it is typed after `--set`, in every language."""
    return f"[{','.join(f'{edge:.10g}' for edge in bounds)}]"
