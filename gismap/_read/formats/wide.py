"""Counts with a column for each direction or each hour, unfolded to a row for each."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.counts import words
from gismap._read.counts.clock import read_times
from gismap._read.names import LONGEST_NAME, MOST_COLUMNS, normal, split_unit
from gismap._read.numbers import tidy
from gismap._read.raw import RawLayer
from gismap._read.schema import layer_specs

_FEWEST_HOURS = 4  # columns; fewer numbers in a header may be anything. Our choice
_COUNT = "\0"  # stands for the name of a column that is headed only by its hour

Split = dict[int, tuple[str, str]]  # by column: its direction or time, and the rest of its name


def unfolded(raw: RawLayer, known: Collection[str], notes: LayerNotes) -> RawLayer:
    if len(raw.names) > MOST_COLUMNS or not len(raw.numbers):
        return raw
    # One letter is too little: light_n is the night.
    ways = _split(raw.names, known, lambda word: len(word) > 1 and (words.is_one_way(word) or words.is_both(word)))
    if len({way for way, _ in ways.values() if words.is_one_way(way)}) > 1 and not _has(raw, "direction"):
        raw = _unfold(raw, ways, "direction")
    if _has(raw, "hour"):
        return raw
    hours = _split(raw.names, known, lambda word: word in read_times([word]))
    headings = {index: re.sub("^h_?(?=[0-9])", "", name, flags=re.IGNORECASE) for index, name in enumerate(raw.names)}
    times = read_times(headings.values())
    bare = {index: (heading, _COUNT) for index, heading in headings.items() if heading in times}
    if len(hours) >= _FEWEST_HOURS:
        return _unfold(raw, hours, "hour")
    if len(bare) >= _FEWEST_HOURS:
        return _by_class(_unfold(raw, bare, "hour"), known, notes)
    return raw


def _is_field(name: str, *fields: str) -> bool:
    specs = layer_specs()["traffic"].fields
    return any(split_unit(name).name in map(normal, (field, *specs[field].aliases)) for field in fields)


def _has(raw: RawLayer, field: str) -> bool:
    return any(_is_field(name, field) for name in raw.names)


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
    """Each row becomes one for each label. A count that is not split, such as the day's total, is no count of these."""
    labels = list(dict.fromkeys(label for label, _ in split.values()))
    place = {(label, normal(rest)): index for index, (label, rest) in split.items()}
    names = {normal(rest): rest for _, rest in split.values()}
    if len(place) < len(split):
        raise InputError(Message("tables.wide_columns_twice", names=[raw.names[index] for index in split]))
    kept = [
        index
        for index, name in enumerate(raw.names)
        if index not in split and normal(name) not in names and not _is_count(name, field)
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


def _is_count(name: str, unfolded_by: str) -> bool:
    daily = ("aadt",) if unfolded_by == "direction" else ()  # it would be added once for each direction
    return _is_field(name, *words.COUNTED, *daily) or words.is_counted(normal(name))


def _by_class(raw: RawLayer, known: Collection[str], notes: LayerNotes) -> RawLayer:
    """A column that holds "light" and "heavy" says what each row's figures are. Without one, they are all vehicles."""
    *others, counts = raw.columns
    fields = [name for name, spec in layer_specs()["traffic"].fields.items() if spec.numeric]
    at = next((at for at, cells in enumerate(others) if any(_is_field(cell, *fields) for cell in set(cells))), None)
    if at is None:
        notes.default("tables.hours_are_totals")
        return replace(raw, names=[*raw.names[:-1], "total"])
    classes = others.pop(at)
    names = [name for index, name in enumerate(raw.names[:-1]) if index != at]
    labels = pd.DataFrame(dict(enumerate(others)), dtype=object)
    keys = [
        index for index, name in enumerate(names) if _is_field(name, "id", "date", "direction", "lane_number", "hour")
    ]
    keys += [
        index
        for index, name in enumerate(names)
        if normal(name) in known and index not in keys and not _is_field(name, *fields)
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
