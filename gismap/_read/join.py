"""The traffic table, joined to the roads by id."""

import re

import numpy as np
import pandas as pd

from gismap._notes import name_features
from gismap._read.given import ABSENT, Given
from gismap._read.layer_notes import quote, quote_all
from gismap._read.names import PERIOD_ALIASES, normal
from gismap._read.numbers import tidy
from gismap._read.schema import VEHICLES
from gismap._read.traffic import Periods, hour_weights

_FLOWS = (*VEHICLES, "total")
_HOUR = re.compile(
    r"(?:[0-9/.-]{8,10}[ t])?([0-9]{1,2})(?:[:.h]00){0,2}\s*(am|pm|h|時台?)?(?:\s*(?:-|~|〜|to)\s*(.+))?"
)


def join_traffic(roads: Given, table: Given, periods: Periods) -> None:
    """Fills `roads.joined`. The table has a row for each road, or for each road and period, or road and hour."""
    notes = table.notes
    if "id" not in roads.own:
        roads.lacks("id by which to join the traffic table", np.ones(len(roads.features), bool), ["id"])
    table.lacks("id", table.lookup("id")[1] == ABSENT, ["id"])
    if not any(table.spec.fields[name].numeric for name in table.spec.fields if _mentions(table, name)):
        notes.problem(f"has no column of flows or speeds, such as light. The columns are {quote_all(table.names)}")
    weights = _weights(table, periods)
    if notes.failed or "id" not in roads.own:
        roads.unreadable.update(table.spec.fields)
        return
    road_ids, table_ids = _keys(roads.own["id"], table.lookup("id")[0])
    _report_strangers(roads, table, road_ids, table_ids)
    direction = table.lookup("direction")[0]
    for period, weight in weights.items():
        rows = pd.DataFrame({"id": table_ids, "direction": direction, "weight": weight})
        for name, spec in table.spec.fields.items():
            if spec.numeric and _mentions(table, name):
                rows[name], ranks = table.lookup(name, period if spec.by_period else None)
                table.used(name, period, ranks)
        combined = _combine(rows[weight > 0]).reindex(road_ids)
        long = "period" in table.own or "hour" in table.own
        for name in combined:
            general = name == "aadt" or not (long or f"{name}_{period}" in table.own)
            roads.joined[name if general else f"{name}_{period}"] = combined[name].to_numpy(float)
    table.report_assumptions()
    if notes.failed:
        roads.unreadable.update(table.spec.fields)


def _mentions(table: Given, name: str) -> bool:
    keys = (*table.own, *table.defaults)
    return any(key == name or (key not in table.spec.fields and key.startswith(f"{name}_")) for key in keys)


def _keys(*id_columns: np.ndarray) -> list[np.ndarray]:
    """Ids to match on. A spreadsheet turns 007 into 7, which is forgiven unless it makes two roads one."""
    exact = [np.array([tidy(name) for name in ids], object) for ids in id_columns]
    loose = [
        np.array([re.sub(r"^0+(?=[0-9]+$)|(?<=[0-9])\.0$", "", name).casefold() for name in ids], object)
        for ids in exact
    ]
    keeps_apart = all(len(set(a)) == len(set(b)) for a, b in zip(exact, loose, strict=True))
    return loose if keeps_apart else exact


def _report_strangers(roads: Given, table: Given, road_ids: np.ndarray, table_ids: np.ndarray) -> None:
    strangers = ~pd.Series(table_ids).isin(road_ids).to_numpy()
    unknown = list(dict.fromkeys(table.features[strangers]))
    if strangers.all():
        known = quote_all(list(dict.fromkeys(roads.own["id"])), 3)
        table.notes.problem(f"no id matches a road. The table has {quote_all(unknown, 3)}; the roads have {known}")
    elif unknown:
        table.notes.doubt(f"ids that match no road are not used ({len(unknown)}): {quote_all(unknown, 10)}")
    if not strangers.all() and (alone := ~pd.Series(road_ids).isin(table_ids).to_numpy()).any():
        table.notes.doubt(f"has no row for the roads' {name_features(roads.features[alone])}")


def _weights(table: Given, periods: Periods) -> dict[str, np.ndarray]:
    """For each period, how much each row counts."""
    ids, direction = table.lookup("id")[0], table.lookup("direction")[0]
    if "hour" in table.own:
        when = _hours(table)
        weights = {name: np.where(when >= 0, hour_weights(*hours)[when], 0) for name, hours in periods.items()}
        for name, weight in weights.items():
            covered = pd.Series(weight).groupby([ids, direction]).transform("sum").to_numpy()
            if (
                not table.notes.failed
                and (short := (covered > 0) & (covered < hour_weights(*periods[name]).sum() - 1e-9)).any()
            ):
                table.notes.doubt(
                    f"hours of the period {name} are missing for {name_features(ids[short])}; the rest are averaged"
                )
    elif "period" in table.own:
        spellings = {alias: name for name in periods for alias in PERIOD_ALIASES.get(name, ())}
        spellings |= {normal(name): name for name in periods}
        when = np.array([spellings.get(normal(text), text) for text in table.own["period"]], object)
        if others := [text for text in dict.fromkeys(when) if text not in periods]:
            table.notes.doubt(f"rows are not used, because the study has no such period: {quote_all(others, 6)}")
        weights = {name: (when == name).astype(float) for name in periods}
    else:
        when = np.zeros(len(ids))
        weights = dict.fromkeys(periods, np.ones(len(ids)))
    twice = pd.DataFrame({"id": ids, "direction": direction, "when": when}).duplicated().to_numpy()
    if twice.any() and not table.notes.failed:
        table.notes.problem(
            f"several rows hold the same road and time: {name_features(ids[twice])}. "
            "Keep one, or tell them apart by a column period, hour or direction"
        )
    return weights


def _hours(table: Given) -> np.ndarray:
    texts = table.own["hour"]
    parsed = {text: parse_hour(text) for text in set(texts)}
    hours = np.array([parsed[text] for text in texts], int)
    if (bad := hours < 0).any():
        table.notes.problem(
            f"hour is {quote(texts[bad][0])} in {name_features(table.features[bad])}. "
            "Give one row for each clock hour, with its start: 7, 7:00 or 07-08"
        )
    elif hours.max() == 24 and hours.min() > 0:
        table.notes.doubt("hours run to 24. Each is read as the start of its hour, and 24 as midnight")
    return np.where(bad, -1, hours % 24)


def parse_hour(text: str) -> int:
    """The hour at which "7", "7:00", "7 am", "7時台" or "07-08" starts; -1 for anything else."""
    if not (match := _HOUR.fullmatch(tidy(text).lower()[:60])) or int(match[1]) > 24:
        return -1
    hour = int(match[1])
    if match[2] in ("am", "pm"):
        hour = hour % 12 + (12 if match[2] == "pm" else 0)
    if match[3] and match[3] not in (f"{hour}:59", f"{hour:02}:59"):
        end = parse_hour(match[3])
        return hour if end >= 0 and (end - hour) % 24 == 1 else -1
    return hour


def _combine(rows: pd.DataFrame) -> pd.DataFrame:
    """Flows are averaged over the hours and added over the directions. Speeds are averaged over the vehicles."""

    def by_road(values: pd.Series) -> pd.Series:
        return values.groupby(rows["id"]).sum(min_count=1)

    def time_mean(values: pd.Series) -> pd.Series:
        counted = rows["weight"].where(values.notna()).groupby([rows["id"], rows["direction"]]).transform("sum")
        return by_road(values * rows["weight"] / counted)

    nothing = pd.Series(np.nan, rows.index)
    classes = rows[[name for name in VEHICLES if name in rows]].sum(axis=1, min_count=1)
    everything = rows.get("total", nothing).fillna(classes).fillna(rows.get("aadt", nothing))
    if "heavy_pct" in rows and "heavy" not in rows and "light" in rows:
        everything = rows.get("total", nothing).fillna(classes / (1 - rows["heavy_pct"].clip(upper=99.9) / 100))
    combined = {}
    for name in rows.columns[3:]:
        if name in (*_FLOWS, "aadt"):
            combined[name] = time_mean(rows[name])
        else:
            vehicle = "light" if name == "speed" else name.removeprefix("speed_")
            # The small constant keeps a speed for a road that has no traffic.
            share = (rows.get(vehicle, nothing).fillna(everything).fillna(1) + 1e-9) * rows["weight"]
            combined[name] = by_road(rows[name] * share) / by_road(share.where(rows[name].notna()))
    return pd.DataFrame(combined)
