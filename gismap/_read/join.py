"""The traffic table, joined to the roads by id."""

import re

import numpy as np
import pandas as pd

from gismap._message import Message
from gismap._read.columns import listed
from gismap._read.given import Given
from gismap._read.names import PERIOD_ALIASES, normal
from gismap._read.numbers import tidy
from gismap._read.schema import VEHICLES
from gismap._read.traffic import Periods, hour_weights

NO_HOUR = -1
_FLOWS = (*VEHICLES, "total", "aadt")
_HOUR = re.compile(
    r"(?:[0-9/.-]{8,10}[ t])?"  # a date
    r"(?P<hour>[0-9]{1,2})(?:[:.h]00){0,2}\s*(?P<suffix>am|pm|h|時台?)?"
    r"(?:\s*(?:-|~|〜|to)\s*(?P<end>.+))?"
)
_LONGEST_HOUR = 60  # letters
_ROUNDING = 1e-9  # hours
_TRACE = 1e-9  # vehicles an hour that are added to each weight, so that a road without traffic keeps its speed
_MOST_HEAVY_PCT = 99.9  # keeps the total finite where it is worked out from the light vehicles

Weights = dict[str, np.ndarray]  # for each period, how much each row of the table counts


def join_traffic(roads: Given, table: Given, periods: Periods) -> None:
    """Fills `roads.joined`. The table has a row for each road, or for each road and period, or road and hour."""
    if "id" not in roads.own:
        roads.lacks(np.ones(len(roads.features), bool), ["id"], Message("traffic.id_for_joining"))
    table.lacks(~table.lookup("id").present, ["id"])
    fields = [name for name, spec in table.spec.fields.items() if spec.numeric and _mentions(table, name)]
    if not fields:
        table.notes.problem("traffic.table_without_flows", columns=listed(table.column_names))
    weights = _weights(table, periods)
    joinable = "id" in roads.own and not table.notes.failed
    if joinable:
        _join(roads, table, fields, weights)
        table.report_assumptions()
    if not joinable or table.notes.failed:
        roads.unreadable.update(table.spec.fields)


def _join(roads: Given, table: Given, fields: list[str], weights: Weights) -> None:
    road_ids, table_ids = _matching_ids(roads.own["id"], table.lookup("id").values)
    _report_unmatched(roads, table, road_ids, table_ids)
    direction = table.lookup("direction").values
    rows_have_times = "period" in table.own or "hour" in table.own
    for period, weight in weights.items():
        rows = pd.DataFrame({"id": table_ids, "direction": direction, "weight": weight})
        for name in fields:
            found = table.lookup(name, period if table.spec.fields[name].by_period else None)
            table.record_use(name, period, found)
            rows[name] = found.values
        combined = _combine(rows[weight > 0], fields).reindex(road_ids)
        for name in fields:
            of_period = name != "aadt" and (rows_have_times or f"{name}_{period}" in table.own)
            roads.joined[f"{name}_{period}" if of_period else name] = combined[name].to_numpy(float)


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


def _weights(table: Given, periods: Periods) -> Weights:
    ids = table.lookup("id").values
    direction = table.lookup("direction").values
    if "hour" in table.own:
        when = _hours(table)
        weights = {name: np.where(when == NO_HOUR, 0, hour_weights(*hours)[when]) for name, hours in periods.items()}
        if not table.notes.failed:
            _doubt_missing_hours(table, periods, weights)
    elif "period" in table.own:
        when = _period_names(table, periods)
        weights = {name: (when == name).astype(float) for name in periods}
    else:
        when = np.zeros(len(ids))
        weights = dict.fromkeys(periods, np.ones(len(ids)))
    if not table.notes.failed:
        twice = pd.DataFrame({"id": ids, "direction": direction, "when": when}).duplicated().to_numpy()
        table.notes.problem("traffic.rows_repeated", features=ids[twice])
    return weights


def _doubt_missing_hours(table: Given, periods: Periods, weights: Weights) -> None:
    ids = table.lookup("id").values
    direction = table.lookup("direction").values
    for period, weight in weights.items():
        covered = pd.Series(weight).groupby([ids, direction]).transform("sum").to_numpy()
        short = (covered > 0) & (covered < hour_weights(*periods[period]).sum() - _ROUNDING)
        table.notes.doubt("traffic.hours_missing", features=ids[short], period=period)


def _period_names(table: Given, periods: Periods) -> np.ndarray:
    """Each row's period, as the study calls it."""
    spellings = {alias: name for name in periods for alias in PERIOD_ALIASES.get(name, ())}
    spellings |= {normal(name): name for name in periods}
    names = np.array([spellings.get(normal(text), text) for text in table.own["period"]], object)
    unknown = [name for name in dict.fromkeys(names) if name not in periods]
    if unknown:
        table.notes.doubt("traffic.rows_of_other_periods", periods=unknown)
    return names


def _hours(table: Given) -> np.ndarray:
    """Each row's clock hour, from 0 to 23, or `NO_HOUR`."""
    texts = table.own["hour"]
    parsed = {text: parse_hour(text) for text in set(texts)}
    hours = np.array([parsed[text] for text in texts], int)
    bad = hours == NO_HOUR
    if bad.any():
        table.notes.problem("traffic.hour_unreadable", bad, value=texts[bad][0])
    elif hours.max() == 24 and hours.min() > 0:
        table.notes.doubt("traffic.hours_run_to_24")
    return np.where(bad, NO_HOUR, hours % 24)


def parse_hour(text: str) -> int:
    """The hour at which "7", "7:00", "7 am", "7時台" or "07-08" starts; `NO_HOUR` for anything else."""
    match = _HOUR.fullmatch(tidy(text).lower()[:_LONGEST_HOUR])
    if not match or int(match["hour"]) > 24:
        return NO_HOUR
    hour = int(match["hour"])
    if match["suffix"] in ("am", "pm"):
        hour = hour % 12 + (12 if match["suffix"] == "pm" else 0)
    if match["end"] in (None, f"{hour}:59", f"{hour:02}:59"):
        return hour
    end = parse_hour(match["end"])
    return hour if end != NO_HOUR and (end - hour) % 24 == 1 else NO_HOUR


def _combine(rows: pd.DataFrame, fields: list[str]) -> pd.DataFrame:
    """One row for each road, from the rows of one period, which have `id`, `direction`, `weight` and `fields`.

    Flows are averaged over the hours and added over the directions. Speeds and shares are averaged over the vehicles.
    """

    def sum_by_road(values: pd.Series) -> pd.Series:
        return values.groupby(rows["id"]).sum(min_count=1)

    all_vehicles = _all_vehicles(rows)
    combined = {}
    for name in fields:
        values = rows[name]
        if name in _FLOWS:
            hours = rows["weight"].where(values.notna()).groupby([rows["id"], rows["direction"]]).transform("sum")
            combined[name] = sum_by_road(values * rows["weight"] / hours)
        else:
            vehicle = "light" if name == "speed" else name.removeprefix("speed_")
            vehicles = (_column(rows, vehicle).fillna(all_vehicles).fillna(1) + _TRACE) * rows["weight"]
            combined[name] = sum_by_road(values * vehicles) / sum_by_road(vehicles.where(values.notna()))
    return pd.DataFrame(combined)


def _all_vehicles(rows: pd.DataFrame) -> pd.Series:
    """Each row's whole flow, as far as it is known."""
    classes = rows[[name for name in VEHICLES if name in rows]].sum(axis=1, min_count=1)
    total = _column(rows, "total")
    if "heavy_pct" in rows and "heavy" not in rows and "light" in rows:
        return total.fillna(classes / (1 - rows["heavy_pct"].clip(upper=_MOST_HEAVY_PCT) / 100))
    return total.fillna(classes).fillna(_column(rows, "aadt"))


def _column(rows: pd.DataFrame, name: str) -> pd.Series:
    """Blank if the table lacks it."""
    return rows.get(name, pd.Series(np.nan, rows.index))
