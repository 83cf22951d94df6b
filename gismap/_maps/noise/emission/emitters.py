"""Emitters of one kind with their power, as each kind of source hands them to `sources.py`."""

from typing import NamedTuple

import numpy as np

from gismap._maps.noise.methods.transmit import EMITTER
from gismap._paths.bands import COUNT


class Emitters(NamedTuple):
    records: np.ndarray  # EMITTER
    row: np.ndarray  # see `Sources`
    bands: np.ndarray  # (emitters, periods, bands); a lane's power is per metre


def plain_records(count: int) -> np.ndarray:
    """On no deck, with the spectrum for which ASJ's chart is drawn."""
    records = np.zeros(count, EMITTER)
    records["spectrum_factor"] = 1.0
    records["deck"] = -1
    return records


def in_all_bands(power: np.ndarray) -> np.ndarray:
    """The kernels always work on eight bands, so ASJ's one is followed by zeros."""
    return np.concatenate([power, np.zeros((*power.shape[:-1], COUNT - power.shape[-1]))], axis=-1)
