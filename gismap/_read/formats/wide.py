"""Counts with a column for each direction or each hour, unfolded to a row for each."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.cells.names import LONGEST_NAME, MOST_COLUMNS, PERIOD_ALIASES, layer_slots, normal, split_unit
from gismap._read.cells.numbers import tidy
from gismap._read.counts import words
from gismap._read.counts.clock import read_times
from gismap._read.raw import RawLayer
from gismap._read.schema import VEHICLES, layer_specs

_FEWEST_HOURS = 4  # columns; fewer numbers in a header may be anything. Our choice
_COUNT = "\0"  # stands for the name of a column that is headed only by its hour

Split = dict[int, tuple[str, str]]  # by column: its direction or time, and the rest of its name


def unfolded(raw: RawLayer, known: Collection[str], notes: LayerNotes) -> RawLayer:
    if len(raw.names) > MOST_COLUMNS or not len(raw.numbers):
        return raw
    # One letter is too little: light_n is the night.
    ways = _split(raw.names, known, lambda word: len(word) > 1 and (words.is_one_way(word) or words.is_both(word)))
    several = len({way for way, _ in ways.values() if words.is_one_way(way)}) > 1
    if several and not _has(raw, "direction") and _holds_the_counts(raw, ways):
        raw = _unfold(raw, ways, "direction")
    if _has(raw, "hour"):
        return raw
    hours = _split(raw.names, known, lambda word: word in read_times([word]))
    if _are_hours([hour for hour, _ in hours.values()]) and _holds_the_counts(raw, hours):
        return _unfold(raw, hours, "hour")
    headings = [re.sub("^h_?(?=[0-9])", "", name, flags=re.IGNORECASE) for name in raw.names]
    times = read_times(headings)
    bare = {
        index: (heading, _COUNT)
        for index, heading in enumerate(headings)
        if heading in times and normal(raw.names[index]) not in known
    }
    has_flows = _has(raw, *VEHICLES) or (_has(raw, "aadt") and _class_column(raw.columns) is None)
    if _are_hours([hour for hour, _ in bare.values()]) and not has_flows:
        return _by_class(_unfold(raw, bare, "hour"), known, notes)
    return raw


def _are_hours(labels: list[str]) -> bool:
    """Years are none, nor are classes that are numbered from 1."""
    starts = {time.start for time in read_times(labels).values()}
    numbered = "1" in labels and "0" not in labels and len(starts) < 24
    return len(starts) >= _FEWEST_HOURS and not numbered and not any(start % 5 for start in starts)


def _holds_the_counts(raw: RawLayer, split: Split) -> bool:
    """Whether the table's counts are in these columns, and beside them are at most their totals."""
    others = [name for index, name in enumerate(raw.names) if index not in split]
    has_flow = any(_is_field(rest, "light", "total", "aadt") for _, rest in split.values())
    return has_flow and not any(_is_field(name, *VEHICLES) for name in others)


@cache
def _spellings(field: str) -> set[str]:
    """With or without a period."""
    slots = layer_slots(layer_specs()["traffic"], PERIOD_ALIASES)
    keys = (field, *(f"{field}_{period}" for period in PERIOD_ALIASES))
    return {spelling for key in keys if key in slots for spelling in slots[key].spellings}


def _is_field(name: str, *fields: str) -> bool:
    stem = split_unit(name).name
    return any(stem in _spellings(field) for field in fields)


def _has(raw: RawLayer, *fields: str) -> bool:
    return any(_is_field(name, *fields) for name in raw.names)


def _split(names: list[str], known: Collection[str], is_label: Callable[[str], bool]) -> Split:
    """The columns whose name is a label before or after a known name. One that the study names is left as it is."""
    found = {}
    for index, column in enumerate(names):
        if normal(column) in known or split_unit(column).name in known:
            continue
        name = tidy(column)[:LONGEST_NAME]
        unit = re.search(r"\s*[(\[][^(\[]*[)\]]$", name)
        readings = [(name, "")] if not unit else [(name[: unit.start()], unit[0]), (name, "")]
        for stem, ending in readings:
            for cut in range(1, len(stem)):
                parts = stem[:cut].strip(" _-()"), stem[cut:].strip(" _-()")
                for label, rest in (parts, parts[::-1]):
                    if index not in found and normal(rest) in known and not _is_field(rest, "id") and is_label(label):
                        found[index] = (label, rest + ending)
    return found


def _unfold(raw: RawLayer, split: Split, field: str) -> RawLayer:
    """Each row becomes one for each label. A total that is not split would count again in each, so it is left out."""
    labels = list(dict.fromkeys(label for label, _ in split.values()))
    place = {(label, normal(rest)): index for index, (label, rest) in split.items()}
    names = {normal(rest): rest for _, rest in split.values()}
    if len(place) < len(split):
        raise InputError(Message("tables.wide_columns_twice", names=[raw.names[index] for index in split]))
    kept = [
        index
        for index, name in enumerate(raw.names)
        if index not in split and normal(name) not in names and not _is_field(name, "total", "aadt")
    ]
    count = len(raw.numbers)
    limits.refuse_beyond(count * len(labels), limits.FEATURES, limits.Counted.ROWS_SO_FAR)
    cells = count * len(labels) * (len(kept) + len(names))
    limits.refuse_beyond(cells, limits.TABLE_CELLS, limits.Counted.CELLS_SO_FAR)
    blank = np.full(count, "", object)
    columns = [raw.columns[index].repeat(len(labels)) for index in kept]
    columns.append(np.tile(np.array(labels, object), count))
    for name in names:
        parts = [raw.columns[place[label, name]] if (label, name) in place else blank for label in labels]
        columns.append(np.column_stack(parts).ravel())
    all_names = [*(raw.names[index] for index in kept), field, *names.values()]
    return replace(raw, names=all_names, columns=columns, numbers=raw.numbers.repeat(len(labels)))


def _figures() -> list[str]:
    return [name for name, spec in layer_specs()["traffic"].fields.items() if spec.numeric]


def _class_column(columns: list[np.ndarray]) -> int | None:
    fields = _figures()
    return next((at for at, cells in enumerate(columns) if any(_is_field(cell, *fields) for cell in set(cells))), None)


def _by_class(raw: RawLayer, known: Collection[str], notes: LayerNotes) -> RawLayer:
    """A column that holds "light" and "heavy" says what each row's figures are. Without one, they are all vehicles."""
    *others, counts = raw.columns
    fields = _figures()
    at = _class_column(others)
    if at is None:
        notes.default("tables.hours_are_totals")
        return replace(raw, names=[*raw.names[:-1], "total"])
    classes = others.pop(at)
    names = [name for index, name in enumerate(raw.names[:-1]) if index != at]
    labels = pd.DataFrame(dict(enumerate(others)), dtype=object)
    keys = [
        index for index, name in enumerate(names) if split_unit(name).name in known and not _is_field(name, *fields)
    ]
    labels[keys] = labels[keys].where(labels[keys] != "").ffill().fillna("")  # they stand on the first class only
    row = labels.groupby(keys, sort=False).ngroup().to_numpy()
    if pd.DataFrame({"row": row, "class": classes}).duplicated().any():
        raise InputError(Message("tables.wide_rows_twice", column=raw.names[at]))
    first = np.unique(row, return_index=True)[1]
    columns = [labels[index].to_numpy(object)[first] for index in labels]
    distinct = list(filter(None, dict.fromkeys(classes)))
    limits.refuse_beyond(len(first) * len(distinct), limits.TABLE_CELLS, limits.Counted.CELLS_SO_FAR)
    if unknown := [name for name in distinct if split_unit(name).name not in known and not words.is_summary(name)]:
        notes.doubt("tables.classes_unknown", names=unknown)
    for name in distinct:
        columns.append(np.full(len(first), "", object))
        columns[-1][row[classes == name]] = counts[classes == name]
    return replace(raw, names=[*names, *map(str, distinct)], columns=columns, numbers=raw.numbers[first])
