"""Maps of the low-frequency sound that a bridge radiates as one heavy vehicle passes."""

from gismap._maps.bridge.model import build

__all__ = ["build"]
