"""From rows to each period's flows and speeds.

Each hour is averaged over the days first, so that an hour that was counted twice weighs no more than the others. Then
the gaps of a direction are filled, the hours averaged, and the directions added. Speeds and shares are averaged over
the vehicles.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gismap._read.counts import words
from gismap._read.counts.labels import each
from gismap._read.counts.timing import Timing
from gismap._read.given import Given
from gismap._read.schema import VEHICLES

FLOWS = (*words.COUNTED, "aadt")
_TRACE = 1e-9  # vehicles an hour; the least weight, so that a road without traffic keeps its speed
_MOST_HEAVY_PCT = 99.9  # keeps the total finite where it is worked out from the light vehicles


@dataclass
class Streams:
    """A stream is what is counted apart: a road, or one direction or lane of it."""

    of_row: np.ndarray
    road: np.ndarray  # an index into `ids`
    direction: np.ndarray  # as written, made plain
    lane: np.ndarray
    ids: np.ndarray

    @classmethod
    def of(cls, table: Given, ids: np.ndarray) -> "Streams":
        road, distinct = pd.factorize(ids)
        rows = pd.DataFrame({"road": road})
        for name in ("direction", "lane_number"):
            codes, labels = pd.factorize(table.lookup(name).values)
            rows[name] = np.array([words.plain(label) for label in labels], object)[codes]
        first = rows.drop_duplicates()
        of_row = rows.groupby(list(rows), sort=False).ngroup().to_numpy()
        ways = (first[name].to_numpy(object) for name in ("direction", "lane_number"))
        return cls(of_row, first["road"].to_numpy(), next(ways), next(ways), distinct)

    def summed(self, values: np.ndarray) -> np.ndarray:
        """For each stream, the sum over all the streams of its road."""
        return _sum_by(self.road, values)[self.road]


def _sum_by(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, np.nan_to_num(values))
    return sums


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where there is nothing below."""
    return above / np.where(below > 0, below, np.nan)


class Averages:
    """`rows` has, for each period, the table's values of each field. The arrays here are streams by spans."""

    def __init__(self, rows: dict[str, pd.DataFrame], streams: Streams, timing: Timing) -> None:
        self.rows = rows
        self.streams = streams
        self.timing = timing
        self.fields = list(next(iter(rows.values())))
        listed = ~np.isnan(self._by_span({period: np.ones(len(timing.slot)) for period in rows}))
        self.whole = self._whole_streams(listed)
        self._parts = streams.summed(~self.whole)[:, None]
        # Directions that never have a row at the same time may be two spellings of one.
        self.side_by_side = (streams.summed(listed & ~self.whole[:, None]) == self._parts).any(axis=1)
        # A lone direction beside the whole adds nothing to it.
        with_whole = (listed & (streams.summed(listed & self.whole[:, None]) > 0)).any(axis=1)
        directions = pd.Series(streams.direction).where(~self.whole).groupby(streams.road).transform("nunique")
        self._needless = ~self.whole & with_whole & (directions.to_numpy() == 1)
        self.estimated = np.zeros(len(self.whole), bool)  # the streams with a gap that was filled from the others
        vehicles = self._by_span({period: all_vehicles(table) for period, table in rows.items()})
        shares = self._shares(vehicles, np.ones((len(vehicles), 1)))
        self.flows = {
            name: self._filled(self._by_span({period: table[name] for period, table in rows.items()}), shares)
            for name in self.fields
            if name in FLOWS
        }
        self._weighted = {name: self._weighted_by_vehicles(name) for name in self.fields if name not in FLOWS}

    def mean(self, name: str, period: str, group: np.ndarray) -> np.ndarray:
        """For each group of streams. NaN where nothing is known."""
        spans = self.timing.period == period
        weight = self.timing.weight[spans]
        if name in FLOWS:
            flows = self.flows[name][:, spans]
            known = _sum_by(group, ~np.isnan(flows)) > 0
            return _ratio(_sum_by(group, flows) @ weight, known @ weight)
        values, vehicles, moving = (_sum_by(group, part[:, spans]) @ weight for part in self._weighted[name])
        return _ratio(values, np.where(moving > 0, moving, vehicles))

    def _by_span(self, values: dict[str, np.ndarray] | dict[str, pd.Series]) -> np.ndarray:
        """The mean of the rows in each span. NaN where there is none."""
        means = []
        for cover, period in zip(self.timing.cover.T, self.timing.period, strict=True):
            of_rows = np.asarray(values[period], float)
            weight = cover[self.timing.slot] * ~np.isnan(of_rows)
            sums = np.bincount(self.streams.of_row, weight * np.nan_to_num(of_rows))
            means.append(_ratio(sums, np.bincount(self.streams.of_row, weight)))
        return np.column_stack(means)

    def _whole_streams(self, listed: np.ndarray) -> np.ndarray:
        """Those of all directions together, on a road that also has single ones."""
        streams = self.streams
        both = each(pd.Series(streams.direction, dtype=object), words.is_both)
        blank = (streams.direction == "") & (streams.lane == "")
        single = ~both & ~blank
        beside_single = (listed & (streams.summed(listed & single[:, None]) > 0)).any(axis=1)
        return (both | (blank & ~beside_single)) & (streams.summed(single) > 0)

    def _shares(self, flows: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """Each stream's share of its road, in the spans that all of them have."""
        known = ~np.isnan(flows) & ~self.whole[:, None]
        complete = self.streams.summed(known) == self._parts
        own = np.where(complete & known, flows, 0) @ self.timing.weight[:, None]
        # Where one stream has had no vehicles, nothing follows from it for the others.
        telling = self.streams.summed(own > 0) == self._parts
        return np.where(telling, own, otherwise + _TRACE) * ~self.whole[:, None]

    def _filled(self, flows: np.ndarray, usual_shares: np.ndarray) -> np.ndarray:
        """A stream's gap is what the others leave of the whole, or else in its usual ratio to them."""
        summed = self.streams.summed
        whole = self.whole[:, None]
        flows = np.where(self._needless[:, None], np.nan, flows)
        known, missing = ~np.isnan(flows) & ~whole, np.isnan(flows) & ~whole
        shares = self._shares(flows, usual_shares)
        counted = summed(flows * known)
        has_whole = summed(~np.isnan(flows) & whole) > 0
        left = np.maximum(summed(flows * whole) - counted, 0) * _ratio(shares, summed(shares * missing))
        in_ratio = counted * _ratio(shares, summed(shares * known))
        guessed = missing & ~has_whole & ~np.isnan(in_ratio) & self.side_by_side[:, None]
        self.estimated |= (guessed & (in_ratio > 0)).any(axis=1)
        return np.select([known, missing & has_whole, guessed], [flows, left, in_ratio], np.nan)

    def _weighted_by_vehicles(self, name: str) -> list[np.ndarray]:
        """The values times the vehicles; the vehicles; and those that count, which a speed of 0 does not."""
        parts: list[dict[str, pd.Series]] = [{}, {}, {}]
        for period, rows in self.rows.items():
            vehicles = vehicles_of(rows, name).fillna(1).clip(lower=_TRACE).where(rows[name].notna())
            parts[0][period] = rows[name] * vehicles
            parts[1][period] = vehicles
            parts[2][period] = vehicles * (rows[name] > 0) if name.startswith("speed") else vehicles
        return [self._by_span(part) for part in parts]


def vehicles_of(rows: pd.DataFrame, name: str) -> pd.Series:
    """The flow to which a speed or a share belongs."""
    return _column(rows, "light" if name == "speed" else name.removeprefix("speed_")).fillna(all_vehicles(rows))


def all_vehicles(rows: pd.DataFrame) -> pd.Series:
    """Each row's whole flow, as far as it is known."""
    classes = rows[[name for name in VEHICLES if name in rows]].sum(axis=1, min_count=1).astype(float)
    total = _column(rows, "total")
    if "heavy_pct" in rows and "heavy" not in rows and "light" in rows:
        return total.fillna(classes / (1 - rows["heavy_pct"].clip(upper=_MOST_HEAVY_PCT) / 100))
    return total.fillna(classes).fillna(_column(rows, "aadt"))


def _column(rows: pd.DataFrame, name: str) -> pd.Series:
    """A flow; blank if the table lacks it."""
    return rows[name] if name in rows and name in FLOWS else pd.Series(np.nan, rows.index)
