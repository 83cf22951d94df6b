"""Where roads enter tunnels."""

from typing import NamedTuple

import numpy as np


class Portal(NamedTuple):
    feature: str  # of the tunnel
    foot: np.ndarray  # (2, 3): both ends of its opening, at the road surface
    outwards: np.ndarray  # the unit vector in plan that leads out of the tunnel
    height: float  # of its opening
