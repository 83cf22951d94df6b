"""Whether a dash or a blank among the counts means no vehicles, or that they were not counted."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gismap._read.counts.cells import Marks
from gismap._read.counts.timing import Timing
from gismap._read.counts.words import is_counted
from gismap._read.given import Given

_ROUNDING = 1.0  # vehicles by which the classes may miss their total; our choice


def fill_nones(table: Given, timing: Timing, stream: np.ndarray, marks: Marks, of_roads: Collection[str]) -> None:
    """Puts 0 where a counted row has none of a class. `of_roads` are the classes that the roads give too."""
    written = dict(table.own)
    nowhere = np.zeros(len(stream), bool)
    for key, values in written.items():
        is_share = key.startswith("heavy_pct")
        name = "heavy_pct" if is_share else key.partition("_")[0]
        if not (is_share or is_counted(key)) or name == "total":
            continue
        empty = np.isnan(values) & ~marks.faults.get(key, nowhere) & _may_be_none(written, name, key.removeprefix(name))
        dashes = empty & marks.dashes.get(key, nowhere)
        if name in of_roads:  # a dash for every row of a road may as well mean "see the road"
            ever = [~np.isnan(written[other]) for other in written if other.partition("_")[0] == name or other == key]
            unused = dashes & ~_any_in(np.any(ever, axis=0), stream)
            table.notes.doubt("traffic.dashes_left_to_roads", unused, field=key)
            dashes &= ~unused
        none = dashes.copy()
        if not is_share and not {key, name} & table.defaults.keys():
            for period in dict.fromkeys(timing.period):
                rows = timing.rows_in(period)
                none |= empty & rows & _any_in(rows & (~np.isnan(values) | dashes), stream)
        table.own[key] = np.where(none, 0, values)
        table.notes.repair("traffic.blanks_are_none", none, field=key)


def _any_in(rows: np.ndarray, group: np.ndarray) -> np.ndarray:
    return np.bincount(group, rows)[group] > 0


def _may_be_none(written: dict[str, np.ndarray], name: str, suffix: str) -> np.ndarray:
    """The rows that were counted, and whose total or share leaves no vehicles for this class."""
    flows = pd.DataFrame({key: values for key, values in written.items() if values.dtype != object})

    def column(field: str) -> pd.Series:
        return flows.get(field + suffix, flows.get(field, pd.Series(np.nan, flows.index)))

    classes = pd.DataFrame({key.partition("_")[0]: column(key.partition("_")[0]) for key in flows if is_counted(key)})
    counted = classes.notna().any(axis=1).reindex(flows.index, fill_value=False)
    left = column("total") - classes.drop(columns="total", errors="ignore").sum(axis=1)
    vehicles_left = (left > _ROUNDING) & (column("light").notna() | (name == "light"))
    told_otherwise = {"heavy": column("heavy_pct") > 0, "heavy_pct": column("heavy") > 0}.get(name, False)
    return (counted & ~vehicles_left & ~np.asarray(told_otherwise)).to_numpy()
