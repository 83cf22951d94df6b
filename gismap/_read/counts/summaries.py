"""Rows that sum up other rows. They are left out, and their totals are checked."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from gismap._read.cells.names import normal
from gismap._read.counts import words
from gismap._read.counts.clock import DAY, HOUR, read_times
from gismap._read.counts.labels import LABELS, WAYS, each

# All our own choice.
_SLACK = 1.0  # vehicles by which a total may miss its rows, since they may have been rounded
_SLACK_SHARE = 0.01
_MOST_SEARCHED = 400  # totals whose rows are searched for; each search goes through the whole table


def worded(written: pd.DataFrame, remarks: list[pd.Series], periods: set[str]) -> np.ndarray:
    """The rows that say that they sum up several times. `remarks` are the columns that are no field."""
    times = read_times(written["hour"])
    in_french = sum(words.plain(text).endswith("h") for text in times) > 4  # 7h, 8h: more than 12h, 16h, 18h and 24h
    has_midnight = any(time.start == 0 for time in times.values())

    def sums_hours(label: str) -> bool:
        if label in times:
            return words.is_many_hours(label) and (not in_french or (has_midnight and times[label].start == DAY))
        return _sums_times(label) or (bool(times) and words.is_part_of_day(label) and not label[0].isdigit())

    found = each(written["hour"], sums_hours) | each(written["hour_end"], words.mentions_summary)
    found |= each(written["date"], words.mentions_summary)
    if times:
        found |= (written["hour"] == "").to_numpy() & each(written["period"], _sums_times)
    else:
        found |= each(written["period"], lambda label: normal(label) not in periods and _sums_times(label))
    untimed = (written[["period", "hour", "hour_end"]] == "").all(axis=1).to_numpy()
    found |= untimed & (_of_all_roads(written["id"]) | (bool(times) & each(written["id"], _sums_times)))
    unlabelled = untimed & ((written["id"] == "").to_numpy() | bool(times))
    for remark in remarks:
        found |= unlabelled & each(remark, words.mentions_summary)
    return found


def _sums_times(label: str) -> bool:
    return words.mentions_summary(label) or words.is_many_hours(label)


def _of_all_roads(ids: pd.Series) -> np.ndarray:
    """ "Total", or "A total" where there is a road A."""
    known = {words.plain(name) for name in ids.unique()} - {""}

    def sums_roads(name: str) -> bool:
        return words.is_summary(name) or (
            words.mentions_summary(name) and words.without_summary(name) in known - {words.plain(name)}
        )

    return each(ids, sums_roads)


class Summaries:
    """`figures` has a column for each class, with NaN where no number is written."""

    def __init__(self, written: pd.DataFrame, labels: pd.DataFrame, figures: np.ndarray, worded: np.ndarray) -> None:
        self.written = written
        self.labels = labels
        self.figures = figures
        times = read_times(labels["hour"])
        self.start = labels["hour"].map({text: time.start % DAY for text, time in times.items()}).to_numpy(float)
        self.length = labels["hour"].map({text: time.length for text, time in times.items()}).to_numpy(float)
        stamped = np.array([times[text].day if text in times else "" for text in labels["hour"]], object)
        self.day = labels["date"].to_numpy(object) + stamped
        self.rows = worded | _of_all_roads(labels["id"])
        self._agreed = np.zeros(len(labels), bool)
        self._of_times = self.rows | self._spans()
        self.rows = self._of_times.copy()
        for name in reversed(WAYS):
            self._add_totals_of(name)
        if times:
            for row in np.flatnonzero((labels["hour"] == "") & ~self.rows)[:_MOST_SEARCHED]:
                self.rows[row] = self._of_times[row] = True  # an unlabelled row is a total if it adds up
                self.rows[row] = self._of_times[row] = self._adds_up(row)

    def disagreeing(self) -> list[int]:
        unchecked = np.any([each(self.labels[name], words.is_no_sum) for name in LABELS], axis=0)
        rows = np.flatnonzero(self.rows & ~self._agreed & ~unchecked)[:_MOST_SEARCHED]
        return [row for row in rows if not self._adds_up(row)]

    def _spans(self) -> np.ndarray:
        """Such as "7-19" beside the hours from 7 to 19."""
        found = np.zeros(len(self.labels), bool)
        timed = np.flatnonzero(~np.isnan(self.start) & ~self.rows)
        if len(set(self.length[timed])) < 2:
            return found
        ids = self.labels["id"].to_numpy()
        ways = np.where(each(self.labels["direction"], words.is_both), "", self.labels["direction"])
        beside = defaultdict(set)
        for row in timed:
            for way, day in product({ways[row], ""}, {self.day[row], ""}):
                beside[ids[row], way, day].add((self.start[row], self.length[row]))
        for row in timed[self.length[timed] > 0]:
            within = [
                length
                for start, length in beside[ids[row], ways[row], self.day[row]]
                if length < self.length[row] and (start - self.start[row]) % DAY + max(length, 1) <= self.length[row]
            ]
            found[row] = len(within) > 1 or any(within)
        return found

    def _add_totals_of(self, name: str) -> None:
        """The rows of all directions or lanes together, where these have rows of their own."""
        both = each(self.labels[name], words.is_both)
        blank = (self.labels[name] == "").to_numpy()
        single = ~both & ~blank & ~self.rows
        if not single.any():
            return
        apart = ["direction", "lane_number"] if name == "direction" else [name]
        same_time = self.labels.groupby([other for other in LABELS if other not in apart]).ngroup().to_numpy()
        counted = single & ~np.isnan(self.figures).all(axis=1)
        ways = self.labels[name].where(counted).groupby(same_time).transform("nunique").to_numpy()
        sums = pd.DataFrame(np.where(single[:, None], self.figures, 0)).groupby(same_time).transform("sum").to_numpy()
        agrees = _agree(self.figures, sums).all(axis=1)
        # Beside one direction, the total is all that is known of the other.
        needless = ways >= (2 if name == "direction" else 1)
        untimed = np.isnan(self.start) & (~np.isnan(self.start)).any()
        self._agreed |= (both | blank) & agrees
        self.rows |= (both & (needless | untimed)) | (blank & agrees & (ways >= 2))

    def _adds_up(self, row: int) -> bool:
        agrees = np.isnan(self.figures[row])
        for sums in self._sums_meant(row):
            agrees = agrees | _agree(self.figures[row], np.atleast_2d(sums)).any(axis=0)
            if agrees.all():
                return True
        return False

    def _sums_meant(self, row: int) -> Iterator[np.ndarray]:
        """A label seldom says just which rows it sums up, so each likely set is tried."""
        block = np.cumsum(self._of_times)
        details = np.flatnonzero(~self.rows)
        above, below = details[details < row][-1:], details[details > row][:1]
        label = (
            " ".join(self.labels[name].iat[row] for name in ("period", "hour")).strip() or self.labels["id"].iat[row]
        )
        is_part = words.is_part_of_day(label) or self.length[row] > 0
        for scope in self._scopes(row):
            if self.length[row] > 0:
                scope = scope & ((self.start - self.start[row]) % DAY < self.length[row])
            for rows in (scope, *(scope & (block == block[near]) for near in (*above, *below))):
                yield np.nansum(self.figures[rows], axis=0)
            if is_part:
                yield from self._sums_of_hours(scope, whole=self.length[row] > 0)

    def _scopes(self, row: int) -> Iterator[np.ndarray]:
        """The rows that share its labels: first with those that it took from the rows above, at last without."""
        own = self.written.iloc[row].to_dict()
        filled = self.labels.iloc[row].to_dict()
        for labels in (filled, filled | {"date": own["date"]}, own | {"id": filled["id"]}, own):
            scope = ~self.rows
            for name, label in labels.items():
                same = (self.labels[name] == label).to_numpy() & ~self.rows
                is_span = name in ("hour", "hour_end") and self._of_times[row] and self.length[row] > 0
                if label and same.any() and not is_span:
                    scope = scope & same
            yield scope

    def _sums_of_hours(self, scope: np.ndarray, whole: bool) -> Iterator[np.ndarray]:
        """The sum and the hourly mean of every run of hours, or only of the `whole`."""
        scope = scope & ~np.isnan(self.start)
        hours = pd.DataFrame(self.figures[scope]).groupby(self.start[scope] // HOUR).sum().to_numpy()
        running = np.cumsum(np.vstack([np.zeros((1, hours.shape[1])), hours, hours]), axis=0)
        for count in range(max(len(hours), 1) if whole else 2, len(hours) + 1):
            sums = running[count:] - running[:-count]
            yield from (sums, sums / count)


def _agree(totals: np.ndarray, sums: np.ndarray) -> np.ndarray:
    return np.isnan(totals) | (np.abs(totals - sums) <= _SLACK + _SLACK_SHARE * totals)
