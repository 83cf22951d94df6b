"""The labels that say of which road, time and direction a row is. A clerk writes each only once."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from gismap._read.cells.names import PERIOD_ALIASES, normal, split_unit
from gismap._read.cells.values import as_text
from gismap._read.columns.matching import Match, Matches
from gismap._read.counts import words
from gismap._read.counts.clock import read_times
from gismap._read.raw import RawLayer

LABELS = ["id", "date", "period", "hour", "hour_end", "direction", "lane_number"]
TIMES = ["period", "hour", "hour_end"]
WAYS = ["direction", "lane_number"]

# These are no aliases, since a table may also use them for the ends of a road, or for when it was last changed.
_TIME_HEADINGS = {
    "hour": {"from", "start", "start_time", "time_from", "begin", "timestamp", "datetime", "date_time", "date/time"}
    | {
        "interval",
        "hour_beginning",
        "hour_starting",
        "von",
        "zeit",
        "uhrzeit",
        "heure",
        "日時",
        "時間",
        "開始",
        "開始時刻",
    },
    "hour_end": {"to", "end", "end_time", "time_to", "bis", "終了", "終了時刻"},
}
DAY_HEADINGS = {"day", "tag", "jour", "日"}
_PERIOD_WORDS = {word for name, aliases in PERIOD_ALIASES.items() for word in (name, *aliases)}
_NAMED_HOURS = re.compile(r"(?!午[前後]|[ap]m)[^\W\d]+[ :]*[(\[]?([0-9][^()\[\]]*)[)\]]?")


def texts_of(cells: np.ndarray) -> np.ndarray:
    return np.array([as_text(cell) for cell in cells], object)


def find_time_columns(raw: RawLayer, matches: Matches, periods: set[str]) -> None:
    """Where a road has several rows, the content of a column shows that it holds their times."""
    ids = texts_of(raw.columns[matches["id"].column])
    if len(set(ids) - {""}) == len(ids):
        return
    timed = [matches[name].column for name in ("hour", "period") if name in matches]
    if len(timed) == 1:
        raw.columns[timed[0]] = _hours_of_periods(raw.columns[timed[0]], periods)
    _swap_hour_and_period(raw, matches, periods)
    if "period" in matches:
        return
    for name, headings in _TIME_HEADINGS.items():
        taken = {match.column for match in matches.values()}
        for index, column in enumerate(raw.names):
            is_free = name not in matches and index not in taken
            if is_free and split_unit(column).name in headings and _holds_times(texts_of(raw.columns[index])):
                matches[name] = Match(index)
    if "hour" in matches and "date" not in matches:
        days = [index for index, column in enumerate(raw.names) if normal(column) in DAY_HEADINGS]
        if days and days[0] not in {match.column for match in matches.values()}:
            matches["date"] = Match(days[0])
    only_dated = "date" in matches and matches.keys().isdisjoint(TIMES)
    if only_dated and _holds_times(texts_of(raw.columns[matches["date"].column])):
        matches["hour"] = matches.pop("date")


def _hours_of_periods(cells: np.ndarray, periods: set[str]) -> np.ndarray:
    """The 6-22 of "day (6-22)", if all rows are so: the study's day may have other hours."""
    texts = texts_of(cells)
    labels = [text for text in set(texts) if text and not words.mentions_summary(text)]
    hours = {text: found[1] for text in labels if (found := _NAMED_HOURS.fullmatch(words.plain(text)))}
    times = read_times(hours.values())
    are_spans = all(text in hours and hours[text] in times and times[hours[text]].length for text in labels)
    if not labels or not are_spans or not periods.isdisjoint(map(normal, labels)):
        return cells
    return np.array([hours.get(text, text) for text in texts], object)


def _swap_hour_and_period(raw: RawLayer, matches: Matches, periods: set[str]) -> None:
    """A column "period" may hold clock times, and a column "time" day and night."""
    if "hour" in matches and "period" not in matches:
        if set(map(normal, texts_of(raw.columns[matches["hour"].column]))) - {""} <= _PERIOD_WORDS | periods:
            matches["period"] = matches.pop("hour")
    elif "period" in matches and "hour" not in matches:
        written = texts_of(raw.columns[matches["period"].column])
        if periods.isdisjoint(map(normal, written)) and _holds_times(written) and not "".join(written).isdigit():
            matches["hour"] = matches.pop("period")


def _holds_times(texts: np.ndarray) -> bool:
    """Most of them, and not always the same one."""
    times = read_times(texts)
    return len({time.start for time in times.values()}) > 1 and 2 * len(times) > len(set(texts) - {""})


def written_labels(raw: RawLayer, matches: Matches) -> pd.DataFrame:
    """A column for each of `LABELS`; blank where the table lacks it."""
    blank = np.full(len(raw.numbers), "", object)
    columns = {name: texts_of(raw.columns[matches[name].column]) if name in matches else blank for name in LABELS}
    return pd.DataFrame(columns, dtype=object)


def filled_down(written: pd.DataFrame, summary: np.ndarray) -> pd.DataFrame:
    """With the labels that stand only on the first row of a block. Those of a `summary` row begin no block."""
    labels = written.copy()
    if not (written[TIMES + WAYS] != "").any(axis=None):  # with one row for each road, there are no blocks
        return labels
    everything = pd.Series(0, written.index)
    labels["id"] = _filled(written["id"], summary, everything)
    road = (labels["id"] != labels["id"].shift()).cumsum()
    labels["date"] = _filled(written["date"], summary, road)
    has_way = (written[WAYS] != "").any(axis=1)
    for name in TIMES:
        labels[name] = _filled(written[name], np.zeros_like(summary), road).where(has_way, written[name])
    for name in WAYS:
        # A blank may also mean both directions, so it is filled only to tell rows apart.
        if labels[~summary].duplicated().any():
            labels[name] = _filled(written[name], summary, road)
    return labels


def _filled(texts: pd.Series, passed_over: np.ndarray, block: pd.Series) -> pd.Series:
    above = texts.where((texts != "") & ~passed_over).groupby(block).ffill()
    return texts.where(texts != "", above.where(above.notna(), ""))


def each(labels: pd.Series, test: Callable[[str], bool]) -> np.ndarray:
    """Whether each label passes. A distinct one is tested once."""
    return labels.isin([label for label in labels.unique() if label and test(label)]).to_numpy()
