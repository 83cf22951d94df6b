"""What a table of counts spreads over several columns or sheets, brought into one column before they are matched."""

import re

import numpy as np
import pandas as pd

from gismap._notes import LayerNotes
from gismap._read.cells.names import Slots, normal, split_unit
from gismap._read.cells.numbers import readings
from gismap._read.cells.values import NO_DATA, ExactNumber, as_text
from gismap._read.columns.ignored import drop_columns
from gismap._read.columns.matching import columns_called
from gismap._read.counts import words
from gismap._read.counts.cells import DASH, without_dittos
from gismap._read.counts.clock import HOUR
from gismap._read.counts.labels import DAY_HEADINGS, texts_of
from gismap._read.formats.merged import Merged
from gismap._read.raw import RawLayer

# The four classes of Japan's road traffic census, and the two that it makes of them.
_CENSUS = {"light": ("乗用車?類?", "小型貨物車?"), "heavy": ("バス", "(?:普通|大型)貨物車?")}
_MINUTES = {"minute", "minutes", "min", "分"}
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|\(?[月火水木金土日](?:曜日?)?\)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?"
_DATE = (
    rf"(?:[0-9]{{1,2}} ?{_MONTH}|{_MONTH} ?[0-9]{{1,2}})(?:,? [0-9]{{4}})?"
    r"|(?:[0-9]{4}年)?[0-9]{1,2}月[0-9]{1,2}日"
    r"|[0-9]{1,4}[-.][0-9]{1,2}[-.][0-9]{1,4}|20[0-9]{2}[01][0-9][0-3][0-9]"
)
# A day and nothing else: "Mon NB" and "Mon SB" must not be averaged.
_DAY = re.compile(rf"{_WEEKDAY}|(?:(?:{_WEEKDAY}),? )?(?:{_DATE}) ?(?:{_WEEKDAY})?|day ?[0-9]+|[0-9]+日目")


def bring_together(raw: RawLayer, slots: Slots, mapping: dict[str, str], notes: LayerNotes) -> None:
    """`mapping` is the layer's `fields`."""

    def column_of(*families: str) -> int | None:
        names = [name for name, slot in slots.items() if slot.family in families]
        found = [index for name in names if name in mapping for index in columns_called(mapping[name], raw.names)]
        spellings = {spelling for name in names for spelling in slots[name].spellings}
        found += [index for index, column in enumerate(raw.names) if split_unit(column).name in spellings]
        return next(iter(found), None)

    if column_of("light", "heavy", "heavy_pct", "medium") is None:
        _add_census_classes(raw, notes)
    if (hour := column_of("hour")) is not None:
        _join_minutes(raw, hour, notes)
    if (road := column_of("id")) is not None and len(parts := _parts_sharing_roads(raw, road)):
        names = list(dict.fromkeys(parts))
        has_days = column_of("date") is not None or not DAY_HEADINGS.isdisjoint(map(normal, raw.names))
        if column_of("direction") is None and all(words.is_one_way(name) or words.is_both(name) for name in names):
            _add_column(raw, "direction", parts)
            notes.repair("tables.parts_are_directions", names=names)
        elif not has_days and all(_DAY.fullmatch(words.plain(name)) for name in names):
            _add_column(raw, "date", parts)
            notes.repair("tables.parts_are_days", names=names)


def _add_column(raw: RawLayer, name: str, cells: np.ndarray) -> None:
    raw.names = [*raw.names, name]
    raw.columns = [*raw.columns, cells]


def _parts_sharing_roads(raw: RawLayer, road: int) -> np.ndarray:
    """The name of each row's sheet or file. None at all unless a road is in several: "North" may be a district."""
    parts = pd.Series(raw.numbers.astype(str)).str.replace(r"(?i)(?:\.[a-z]{3,4})?:?[0-9]+$", "", regex=True)
    ids = texts_of(raw.columns[road])
    if not (parts[ids != ""].groupby(ids[ids != ""]).nunique() > 1).any():
        return np.empty(0, object)
    names = parts.str.replace(".*:", "", regex=True)
    return names.to_numpy(object) if names.nunique() == parts.nunique() else np.empty(0, object)


def _join_minutes(raw: RawLayer, hour: int, notes: LayerNotes) -> None:
    """Only minutes that step evenly through the hour, since "min" may also be the lowest speed."""
    for index in (index for index, column in enumerate(raw.names) if normal(column) in _MINUTES):
        minutes = pd.to_numeric(pd.Series(texts_of(raw.columns[index])), errors="coerce")
        steps = sorted(minutes.dropna().unique())
        if len(steps) < 2 or steps != list(np.arange(0, HOUR, HOUR / len(steps))):
            continue
        written = pd.Series(texts_of(without_dittos(raw.columns[hour])), dtype=object)
        hours = written.where(written != "").ffill().str.extract(r"^([0-9]{1,2})(?:\.0|時台?)?$")[0]
        timed = (hours.notna() & minutes.notna()).to_numpy()
        if timed.any():
            written[timed] = [f"{h}:{m:02.0f}" for h, m in zip(hours[timed], minutes[timed], strict=True)]
            raw.columns[hour] = written.to_numpy(object)
            notes.repair("tables.minutes_joined", column=raw.names[index], hours=raw.names[hour])
            drop_columns(raw, {index})
        return


def _add_census_classes(raw: RawLayer, notes: LayerNotes) -> None:
    headings = [split_unit(column) for column in raw.names]
    found = {
        field: [[at for at, heading in enumerate(headings) if re.fullmatch(name, heading.name)] for name in names]
        for field, names in _CENSUS.items()
    }
    classes = [indices for pair in found.values() for indices in pair]
    if any(len(indices) != 1 for indices in classes):
        return
    units = {headings[index].unit for [index] in classes}
    if len(units) > 1 or any(isinstance(cell, Merged) for [index] in classes for cell in raw.columns[index]):
        return
    unit = units.pop()
    for field, ([one], [other]) in found.items():
        pairs = zip(without_dittos(raw.columns[one]), without_dittos(raw.columns[other]), strict=True)
        _add_column(raw, f"{field} ({unit})" if unit else field, np.array([_sum(*pair) for pair in pairs], object))
        notes.repair("tables.classes_added", columns=[raw.names[one], raw.names[other]], field=field)
    drop_columns(raw, {index for [index] in classes})


def _sum(*cells: object) -> object:
    """A dash or a blank beside a count is none. Any other cell that is no count is passed on, to be judged later."""
    counts = []
    for cell in cells:
        text = as_text(cell)
        if not text or DASH.fullmatch(words.plain(text)):
            continue
        numbers = [float(text)] if isinstance(cell, ExactNumber) else list(readings(text, "").values())
        # Japanese tables have a decimal point, and commas between thousands.
        count = (min if "." in text else max)(numbers, default=-1.0)
        if count < 0 or count in NO_DATA:
            return cell
        counts.append(count)
    return ExactNumber(sum(counts)) if counts else cells[0]
