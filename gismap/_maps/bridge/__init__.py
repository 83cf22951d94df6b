"""Maps of the low-frequency sound that a bridge radiates as one heavy vehicle passes.

After Goromaru, Shiraishi, Hara and Komori. The deck's measured acceleration (`records`) gives the spectrum under the
slab (`radiation`). Joints are points and spans are lines (`sources`), from which the level falls by a fixed amount for
each doubling of distance (`job`).
"""

from gismap._maps.bridge.model import build

__all__ = ["build"]
