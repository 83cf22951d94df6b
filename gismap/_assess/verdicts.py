"""The status of a place, and what is left of it where `noise.max_distance` has cut off something loud.

Such a place has `Flag.CUT_OFF`, also if no source is left in range. Its level is too low by an unknown amount, so it
can show that a limit is exceeded, but never that one is met.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gismap._assess.criteria import Criterion
from gismap._assess.limits import Limits
from gismap._maps.model import Flag

CUT_OFF = "noise_cut_off"  # a column of the buildings and the dwellings


def is_cut_off(read: Callable[[str], np.ndarray], limits: Limits, count: int) -> np.ndarray:
    """For each of `count` places, whose maps `read` gives by name. Nowhere, if no noise is compared with a limit."""
    if not limits.noise_criteria:
        return np.zeros(count, bool)
    return np.asarray(read("noise_flags")).ravel() & int(Flag.CUT_OFF) != 0


def is_open(excess: np.ndarray, cut_off: np.ndarray, criterion: Criterion) -> np.ndarray:
    """Where it cannot be told whether this limit is met."""
    return cut_off & (criterion.model == "noise") & ~(excess > 0)


def known_excess(excess: np.ndarray, cut_off: np.ndarray, criterion: Criterion) -> np.ndarray:
    """NaN where the margin to the limit may be none."""
    return np.where(is_open(excess, cut_off, criterion), np.nan, excess)


def status(
    assessed: np.ndarray | pd.Series, over: np.ndarray | pd.Series, limited: np.ndarray | pd.Series
) -> np.ndarray:
    """The values are part of the output format. The legend `status` has words for them."""
    return np.select([over, ~assessed, limited], ["over", "not assessed", "meets"], "no limit")
