"""Walls and buildings as the kernels take them: closed rings of corners. `outlines.py` makes them.

A ring has the solid on its left, and a thin wall is a ring that runs there and back. A *face* is the upright surface
between two corners, and has the number of the corner at which it ends.
"""

from typing import Any, NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.lowfreq.wave import norm

CORNER = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("ground", "f8"),  # elevation
        ("height", "f8"),  # of the top above the ground
        ("reflection", "f8"),  # pressure factor
    ]
)
RING = np.dtype(
    [
        ("x", "f8"),  # a circle that holds the ring
        ("y", "f8"),
        ("radius", "f8"),
        # With a and b its centre's distances from source and receiver, each less `slack`, a ring can count only while
        # a b / (a + b) <= reach. Beyond that, the Fresnel zone is so wide that `size_weight` is 0.
        ("slack", "f8"),
        ("reach", "f8"),
        ("length_weight", "f8"),  # from 0 to 1, by its length against the wavelength
        ("bottom", "f8"),  # the height up to which the ring of a lower tier reflects in its place
        ("tallest", "f8"),  # the greatest height
        ("summit", "f8"),  # the greatest elevation
        ("first_corner", "i8"),
        ("corner_count", "i8"),
        ("obstacle", "i8"),  # the same for the rings of one object: its tiers and its courtyards
    ]
)
Corner = Any  # one record of CORNER
Ring = Any

# The Fresnel number on the lit side from which an edge takes nothing. Maekawa's chart reaches 0 dB at 0.32.
LIT_LIMIT = 0.36


class Outlines(NamedTuple):
    rings: np.ndarray  # of RING
    corners: np.ndarray  # of CORNER, ring after ring


@inner
def list_near(rings: np.ndarray, from_source: np.ndarray, x: float, y: float, near: np.ndarray) -> int:
    """Fills `near` with the rings within their `reach` for a receiver at x, y, and returns their count.

    The others would add exactly nothing. `from_source` is each ring's distance from the source, less its slack.
    """
    count = 0
    for number in range(len(rings)):
        ring = rings[number]
        from_receiver = max(norm(ring.x - x, ring.y - y) - ring.slack, 0.0)
        near[count] = number  # kept only if the count goes up, which spares a branch
        count += from_source[number] * from_receiver <= ring.reach * (from_source[number] + from_receiver)
    return count
