"""Which way a line runs."""

import numpy as np
import shapely

PARALLEL = 0.9  # the cosine of 26 degrees: two lines within that run the same way
_STEP = 0.01  # of its length, over which its heading is taken


def place_and_heading(lines: np.ndarray, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At a fraction of each line's length: x and y, and the unit vector."""
    before, at, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.clip(fractions + step, 0, 1), normalized=True))
        for step in (-_STEP, 0, _STEP)
    )
    lengths = np.linalg.norm(after - before, axis=1, keepdims=True)
    return at, (after - before) / np.maximum(lengths, np.finfo(float).tiny)
