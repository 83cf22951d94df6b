"""Maps of noise from roads and point sources. Flow: `model` to `job` to the kernels in `sweep` and `point_sources`."""

from gismap._maps.noise.model import build

__all__ = ["build"]
