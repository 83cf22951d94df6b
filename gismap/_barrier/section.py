"""A barrier's cross-section."""

from dataclasses import dataclass

import numpy as np

Point = tuple[float, float]
Lining = tuple[tuple[float, float], ...]  # (Hz, absorption) in rising order; one pair holds at every frequency

SOUND_SPEED = 343.0


@dataclass(frozen=True)
class Section:
    outline: tuple[Point, ...]
    linings: tuple[Lining, ...]  # one for each side

    @property
    def height(self) -> float:
        return max(height for _, height in self.outline)

    @property
    def extent(self) -> tuple[float, float]:
        return min(x for x, _ in self.outline), max(x for x, _ in self.outline)

    def absorption(self, frequencies: np.ndarray) -> np.ndarray:
        """By frequency and side: straight lines over the logarithm of frequency, level beyond the ends."""
        tables = (np.array(lining).T for lining in self.linings)
        return np.column_stack([np.interp(np.log(frequencies), np.log(hz), alpha) for hz, alpha in tables])


def uniform_lining(absorption: float) -> Lining:
    return ((1000.0, absorption),)
