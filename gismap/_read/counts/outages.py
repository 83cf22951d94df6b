"""Zeros that a counter wrote while it was out of order."""

import re

import numpy as np
import pandas as pd

from gismap._read.counts import words
from gismap._read.counts.labels import each

_OUT_OF_ORDER = re.compile(
    r"(?:\w+ )?(?:fault|faulty|error|failure|failed|outage)|invalid|offline|missing|no data|ausfall|störung|defekt"
    r"|panne|欠測|欠損|故障|異常|未計測|未観測"
)
_UNLIKE_CHANCE = 100  # vehicles that other days have in a run of zeros; our choice, far beyond a quiet lane's scatter


def marked_outages(remarks: list[pd.Series], figures: np.ndarray) -> np.ndarray:
    """For each row without vehicles, the remark that says that it was not counted, or ""."""
    found = np.full(len(figures), "", object)
    no_vehicles = np.nansum(figures, axis=1) == 0
    for texts in remarks:
        marked = no_vehicles & each(texts, lambda text: bool(_OUT_OF_ORDER.fullmatch(words.plain(text))))
        found[marked] = texts[marked]
    return found


def like_outages(rows: pd.DataFrame) -> np.ndarray:
    """Runs of zeros at times that are busy on other days. A weekend is held only against weekends."""
    rows = rows.sort_values(["stream", "day", "slot"])
    is_zero = rows["vehicles"] == 0
    same_time = rows.groupby(["stream", "slot", "weekend"])["vehicles"]
    usual = same_time.transform("mean")
    days = rows[["stream", "day"]]
    run = (~is_zero | (days != days.shift()).any(axis=1)).cumsum()
    lacking = usual.where(is_zero, 0).groupby(run).transform("sum")
    return (is_zero & (lacking >= _UNLIKE_CHANCE)).sort_index().to_numpy()
