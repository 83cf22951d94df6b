"""A table of counts, made plain before its cells are read as numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gismap._notes import LayerNotes
from gismap._read.cells.names import MOST_COLUMNS, normal
from gismap._read.cells.numbers import is_blank, readings, tidy
from gismap._read.cells.values import NO_DATA, ExactNumber, is_exact
from gismap._read.columns.matching import Matches
from gismap._read.counts import summaries, words
from gismap._read.counts.labels import LABELS, WAYS, each, filled_down, find_time_columns, texts_of, written_labels
from gismap._read.counts.outages import marked_outages
from gismap._read.formats.merged import Merged, MergedNumber
from gismap._read.raw import RawLayer

_DITTO = {"〃", "同上", "同", "々", '"', "''", "′′", "ditto", "do", "↑"}
DASH = re.compile(r"[-—―ー─ｰ]{1,3}|none|nil|なし")
_FAULT = re.compile(
    r"-(?:1|9|99)(?:[.,]0+)?|[*#?x×]+|欠測?|欠損|未計測|未観測|故障|err(?:or)?|fault|missing|no data|n\.?d"
)
_PER_TIME = re.compile(r"/ ?[0-9]* ?(?:h|min|std|時|分)|per[ _]?h|\bvph|_vph|hourly|^時間交通量")


@dataclass
class Marks:
    """What the numbers do not show. All go by the key of the column, such as "heavy_night"."""

    dashes: dict[str, np.ndarray] = field(default_factory=dict)
    faults: dict[str, np.ndarray] = field(default_factory=dict)
    rates: set[str] = field(default_factory=set)  # per hour, whatever the length of a row
    periods_added: bool = False  # the table has the total of its periods, as if they were counts


def tidy_counts(raw: RawLayer, matches: Matches, keys: Collection[str], notes: LayerNotes) -> Marks:
    """Changes `raw` and `matches`. `keys` are those that a column may have."""
    marks = Marks()
    if "id" not in matches:
        return marks
    periods = {normal(key.removeprefix("light_")) for key in keys if key.startswith("light_")}
    find_time_columns(raw, matches, periods)
    for match in matches.values():
        raw.columns[match.column] = without_dittos(raw.columns[match.column])
    written = written_labels(raw, matches)
    remarks, figures = _remarks(raw, matches), _figures(raw, matches)
    worded = summaries.worded(written, remarks, periods)
    labels = filled_down(written, worded)
    found = summaries.Summaries(written, labels, figures, worded)
    kept = ~found.rows | found.rows.all()
    if not kept.all():
        marks.periods_added = _report_summaries(found, matches, notes)
    for name in matches.keys() & LABELS:
        raw.columns[matches[name].column] = labels[name].to_numpy(object)
    raw.keep(kept)
    labels = labels[kept].reset_index(drop=True)
    notes_of_rows = notes.of(np.where(labels["id"] == "", raw.numbers.astype(str), labels["id"]))
    continued = (written["id"][kept] == "").to_numpy() & (labels["id"] != "").to_numpy()
    notes_of_rows.repair("traffic.ids_filled_down", continued)
    outages = marked_outages(remarks, figures)[kept]
    if (out := outages != "").any():
        notes_of_rows.repair("traffic.zeros_of_outage", out, value=outages[out][0])
    for key, match in matches.items():
        column, cells = raw.names[match.column], raw.columns[match.column]
        if key in LABELS:
            notes_of_rows.doubt("traffic.label_is_formula", each(labels[key], lambda text: text[0] == "="), field=key)
            continue
        cells = _without_marks(cells, key, marks, notes_of_rows)
        if words.is_counted(key) or key == "aadt":
            cells[out] = np.nan
            marks.faults[key] = marks.faults[key] | out
            _share_merged(cells, labels, column, notes_of_rows)
        else:
            _fill_blocks(cells, continued, marks.dashes[key] | marks.faults[key], column, notes_of_rows)
        raw.columns[match.column] = cells
        if _PER_TIME.search(tidy(column).lower()):
            marks.rates.add(key)
    return marks


def without_dittos(cells: np.ndarray) -> np.ndarray:
    ditto = each(pd.Series(texts_of(cells), dtype=object), lambda text: words.plain(text) in _DITTO)
    return cells[np.maximum.accumulate(np.where(ditto, 0, np.arange(len(cells))))]


def _remarks(raw: RawLayer, matches: Matches) -> list[pd.Series]:
    taken = {match.column for match in matches.values()}
    others = [cells for index, cells in enumerate(raw.columns[:MOST_COLUMNS]) if index not in taken]
    return [pd.Series(texts_of(cells), dtype=object) for cells in others if cells.dtype == object]


def _figures(raw: RawLayer, matches: Matches) -> np.ndarray:
    """The counts, well enough to check a total: 1,200 and 1.200 are both taken for thousands."""
    columns = [raw.columns[match.column] for key, match in matches.items() if words.is_counted(key) or key == "aadt"]
    figures = np.full((len(raw.numbers), max(len(columns), 1)), np.nan)
    for index, cells in enumerate(columns):
        texts = texts_of(cells)
        numbers = {text: max(readings(text, "vehicles/h").values(), default=np.nan) for text in set(texts)}
        figures[:, index] = [numbers[text] for text in texts]
        exact = is_exact(cells)
        figures[exact, index] = [float(str(cell)) for cell in cells[exact]]
    return np.where(np.isfinite(figures) & (figures >= 0), figures, np.nan)


def _report_summaries(found: summaries.Summaries, matches: Matches, notes: LayerNotes) -> bool:
    """Returns whether one of them adds up the periods."""

    def named(rows: list[int]) -> list[str]:
        return list(dict.fromkeys(" ".join(filter(None, labels)) for labels in found.labels.to_numpy()[rows]))

    rows = np.flatnonzero(found.rows).tolist()
    notes.repair("traffic.summary_rows", count=len(rows), labels=named(rows))
    wrong = found.disagreeing()
    if "period" not in matches or "hour" in matches:
        if wrong:
            notes.doubt("traffic.summary_disagrees", labels=named(wrong))
        return False
    periods = found.labels["period"]
    of_the_day = found.rows & ~periods.isin(periods[~found.rows]).to_numpy()  # it may well be worked out from the hours
    if others := [row for row in wrong if not of_the_day[row]]:
        notes.doubt("traffic.summary_disagrees", labels=named(others))
    of_the_day[wrong] = False
    return bool((of_the_day & ~each(periods, words.is_no_sum) & ~np.isnan(found.figures).all(axis=1)).any())


def _without_marks(cells: np.ndarray, key: str, marks: Marks, notes: LayerNotes) -> np.ndarray:
    """Dashes and the marks of a fault become blanks, and are kept in `marks`."""
    texts = pd.Series(texts_of(cells), dtype=object)
    dashes = each(texts, lambda text: bool(DASH.fullmatch(words.plain(text))))
    faults = each(texts, lambda text: bool(_FAULT.fullmatch(words.plain(text))) or is_blank(text)) & ~dashes
    marks.dashes[key] = dashes
    marks.faults[key] = faults | texts.isin([f"{number:g}" for number in NO_DATA]).to_numpy()
    if faults.any():
        notes.repair("traffic.fault_marks", faults, value=texts[faults].iloc[0])
    cells = cells.astype(object) if cells.dtype.kind != "f" else cells.copy()
    cells[dashes | faults] = np.nan
    return cells


def _share_merged(cells: np.ndarray, labels: pd.DataFrame, column: str, notes: LayerNotes) -> None:
    """A count that is merged over the directions is of them together. Over anything else, nobody can tell."""
    merged = np.array([isinstance(cell, Merged) for cell in cells], bool)
    if not merged.any():
        return
    times = labels.drop(columns=WAYS)
    numbers = np.array([isinstance(cell, MergedNumber) and cell.from_above for cell in cells], bool)
    shared = numbers & (times == times.shift()).all(axis=1).to_numpy()
    block = np.cumsum(~shared)
    sizes = np.bincount(block)[block]
    for row in np.flatnonzero(sizes > 1):
        cells[row] = ExactNumber(float(cells[row]) / sizes[row])
    notes.doubt("traffic.merged_count_shared", shared, column=column)
    notes.doubt("traffic.merged_count_repeated", merged & ~shared, column=column)


def _fill_blocks(cells: np.ndarray, continued: np.ndarray, marked: np.ndarray, column: str, notes: LayerNotes) -> None:
    """A speed or a share that, like the id, stands only on the first row of its block."""
    given = (texts_of(cells) != "") | marked
    first = np.maximum.accumulate(np.where(continued, 0, np.arange(len(cells))))
    only_first = continued & (given & ~marked)[first] & (np.bincount(first, given, len(cells))[first] == 1)
    cells[only_first] = cells[first[only_first]]
    notes.repair("traffic.values_filled_down", only_first, column=column)
