"""Maps of ground vibration from roads."""

from gismap._maps.vibration.model import build

__all__ = ["build"]
