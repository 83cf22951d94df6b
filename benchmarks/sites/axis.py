"""A site's own coordinates: `s` along the main road from its middle, and `t` to its left, in metres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_STEP = 15.0  # m between vertices: a chord then stays within 7 cm of the tightest curve


@dataclass(frozen=True)
class Axis:
    """A straight line or an arc. In the site's plane it passes the origin along x."""

    reach: float  # from the middle to either end
    curvature: float  # 1/m, positive to the left

    def xy(self, s: ArrayLike, t: ArrayLike) -> np.ndarray:
        s, t = np.broadcast_arrays(s, t)
        if not self.curvature:
            return np.stack([s, t], axis=-1).astype(float)
        radius, angle = 1 / self.curvature, s * self.curvature
        return np.stack([(radius - t) * np.sin(angle), radius - (radius - t) * np.cos(angle)], axis=-1)

    def st(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = xy[..., 0], xy[..., 1]
        if not self.curvature:
            return x, y
        sine, cosine = x * self.curvature, 1 - y * self.curvature
        return np.arctan2(sine, cosine) / self.curvature, (1 - np.hypot(sine, cosine)) / self.curvature


def stations(start: float, end: float, kinks: ArrayLike = (), step: float = _STEP) -> np.ndarray:
    """Both ends, the kinks between them, and even steps from each to the next."""
    fixed = np.array([start, *(kink for kink in np.unique(kinks) if start + 2 < kink < end - 2), end])
    counts = np.ceil(np.diff(fixed) / step).astype(int)
    parts = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(fixed, fixed[1:], counts, strict=False)]
    return np.concatenate([*parts, [end]])
