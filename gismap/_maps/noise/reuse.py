"""The lanes' sound at a tile's receivers: from kept transfers where those serve, and else by tracing."""

import numpy as np

from gismap._maps.noise.sweeper import Sweeper
from gismap._maps.noise.tally import TALLY
from gismap._maps.noise.transfer import Transfers, applied, joined, transfers_of


class RoadTallies:
    def __init__(self, sweeper: Sweeper, traced: dict[str, np.ndarray] | None) -> None:
        """`traced` has the fields of earlier `Transfers`, or is empty. With None, none are made either."""
        self._sweeper = sweeper
        self._keeps = traced is not None
        self._new: list[Transfers] = []
        self._reused = 0
        self._numbers: dict[tuple[float, ...], int] = {}  # of the `_kept` that serve, by place
        self._kept = np.zeros((0, sweeper.near.parts.power.shape[1]), TALLY)
        if traced:
            kept = Transfers(**traced)
            self._kept, serves = applied(kept, sweeper.near.parts)
            self._numbers = dict(zip(map(tuple, kept.places[serves].tolist()), np.flatnonzero(serves), strict=True))

    def at(self, receivers: np.ndarray) -> np.ndarray:
        """A TALLY for each receiver and period."""
        facades = np.nan_to_num([receivers["facade_x"], receivers["facade_y"]])
        places = np.column_stack([receivers["x"], receivers["y"], receivers["z"], *facades])
        number = np.array([self._numbers.get(tuple(place), -1) for place in places.tolist()])
        known = number >= 0
        tallies = np.zeros((len(receivers), self._kept.shape[1]), TALLY)
        tallies[known] = self._kept[number[known]]
        self._reused += known.sum()
        if not known.all():
            results = self._sweeper.roads(receivers[~known], self._keeps)
            tallies[~known] = results.tallies
            if self._keeps:
                self._new.append(transfers_of(results.ledger, results.parts, places[~known], results.tallies))
        return tallies

    def worth_keeping(self) -> dict[str, np.ndarray] | None:
        """The new transfers, unless the earlier ones served more receivers."""
        is_more = sum(len(batch.places) for batch in self._new) > self._reused
        return joined(self._new)._asdict() if is_more else None
