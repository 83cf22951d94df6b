"""The traffic table, joined to the roads by id."""

import re

import numpy as np
import pandas as pd
import shapely

from gismap._message import Message
from gismap._read.assumed import join_guesses
from gismap._read.cells.numbers import tidy
from gismap._read.columns.matching import listed
from gismap._read.counts import doubts
from gismap._read.counts.averages import FLOWS, Averages, Streams
from gismap._read.counts.blanks import fill_nones
from gismap._read.counts.carriageways import portions
from gismap._read.counts.cells import Marks
from gismap._read.counts.timing import make_hourly, read_timing
from gismap._read.given import Given
from gismap._read.schema import VEHICLES
from gismap._read.shapes.taking import Shapes
from gismap._read.traffic import Periods


def join_traffic(
    roads: Given, table: Given, periods: Periods, shapes: Shapes | None = None, marks: Marks | None = None
) -> None:
    """Fills `roads.joined`. `shapes` are the roads', and `marks` are what `tidy_counts` took out of the table."""
    marks = marks or Marks()
    if "id" not in roads.own:
        roads.lacks(np.ones(len(roads.features), bool), ["id"], Message("traffic.id_for_joining"))
    table.lacks(~table.lookup("id").present, ["id"])
    fields = [name for name, spec in table.spec.fields.items() if spec.numeric and _mentions(table, name)]
    if not fields:
        table.notes.problem("traffic.table_without_flows", columns=listed(table.column_names))
    road_ids, table_ids = _matching_ids(roads.lookup("id").values, table.lookup("id").values)
    streams = Streams.of(table, table_ids)
    timing = read_timing(table, streams.road[streams.of_row], streams.of_row, periods)
    if timing and "id" in roads.own:
        _report_unmatched(roads, table, road_ids, table_ids)
        fill_nones(table, timing, streams.of_row, marks, _classes_of(roads))
        make_hourly(table, timing, marks.rates)
        averages = Averages({period: _values(table, fields, period) for period in periods}, streams, timing)
        doubts.report_gaps(table, averages)
        doubts.report_days(table, averages)
        _join(roads, table, averages, pd.Index(streams.ids).get_indexer(road_ids), _lines(shapes))
        join_guesses(roads, table, road_ids, table_ids)
        if not timing.by_clock:
            doubts.doubt_period_totals(roads, table, periods, marks)
        table.report_assumptions()
    if "id" not in roads.own or table.notes.failed:
        roads.unreadable.update(table.spec.fields)


def _values(table: Given, fields: list[str], period: str) -> pd.DataFrame:
    values = {}
    for name in fields:
        found = table.lookup(name, period if table.spec.fields[name].by_period else None)
        table.record_use(name, period, found)
        values[name] = found.values
    return pd.DataFrame(values)


def _lines(shapes: Shapes | None) -> np.ndarray | None:
    """In the working CRS."""
    if shapes is None or not shapes.placement.placed:
        return None
    return shapely.set_coordinates(shapely.force_2d(shapes.geometry), shapes.placement.xy)


def _join(roads: Given, table: Given, averages: Averages, road: np.ndarray, lines: np.ndarray | None) -> None:
    """`road` is each feature's index into the table's ids, or -1."""
    oneway = roads.lookup("oneway").values == 1
    share, direction, of_stream = portions(averages, road, oneway, lines, table.notes.of(roads.features))
    rows_have_times = "period" in table.own or averages.timing.by_clock
    for period in averages.rows:
        for name in averages.fields:
            values = np.where(road >= 0, averages.mean(name, period, averages.streams.road)[road], np.nan)
            if name in FLOWS:
                values *= share
            own_way = averages.mean(name, period, of_stream)[direction]
            values = np.where((direction >= 0) & ~np.isnan(own_way), own_way, values)
            of_period = name != "aadt" and (rows_have_times or f"{name}_{period}" in table.own)
            roads.joined[f"{name}_{period}" if of_period else name] = values


def _classes_of(roads: Given) -> set[str]:
    """Those that the roads' own fields give."""
    given = {name for name in (*VEHICLES, "heavy_pct") if _mentions(roads, name)}
    return given | {"heavy", "heavy_pct"} if given & {"heavy", "heavy_pct"} else given


def _mentions(table: Given, name: str) -> bool:
    """Whether the table or its defaults give a field, for all periods or for one."""
    keys = (*table.own, *table.defaults)
    return any(key == name or (key not in table.spec.fields and key.startswith(f"{name}_")) for key in keys)


def _matching_ids(*id_columns: np.ndarray) -> list[np.ndarray]:
    """Ids to match on. A spreadsheet turns 007 into 7, which is forgiven unless it makes two roads one."""
    exact = [np.array([tidy(name) for name in ids], object) for ids in id_columns]
    loose = [np.array([_loosely(name) for name in ids], object) for ids in exact]
    keeps_apart = all(len(set(before)) == len(set(after)) for before, after in zip(exact, loose, strict=True))
    return loose if keeps_apart else exact


def _loosely(name: str) -> str:
    """Without leading zeros, a closing ".0" or capitals."""
    return re.sub(r"^0+(?=[0-9]+$)|(?<=[0-9])\.0$", "", name).casefold()


def _report_unmatched(roads: Given, table: Given, road_ids: np.ndarray, table_ids: np.ndarray) -> None:
    without_road = ~pd.Series(table_ids).isin(road_ids).to_numpy()
    unknown = list(dict.fromkeys(table.features[without_road]))
    if without_road.all():
        table.notes.problem("traffic.no_id_matches", table_ids=unknown, road_ids=dict.fromkeys(roads.own["id"]))
        return
    if unknown:
        table.notes.doubt("traffic.ids_without_road", count=len(unknown), ids=unknown)
    without_row = ~pd.Series(road_ids).isin(table_ids).to_numpy()
    table.notes.of(roads.features).doubt("traffic.roads_without_row", without_row)
