"""Bridge decks in three dimensions, and which stretches of road run on them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Deck:
    feature: str
    type: str  # "" for a deck implied by a road's `structure`
    axis: np.ndarray  # (n, 3): x, y, and the elevation of the slab's underside
    width: float
    depth: float  # from the slab's underside to the road surface
    parapet: float  # above the road surface
