"""Maps of steady tonal sources from 1 to 100 Hz."""

from gismap._maps.lowfreq.model import build

__all__ = ["build"]
