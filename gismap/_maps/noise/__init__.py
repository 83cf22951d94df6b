"""Maps of noise from roads and point sources.

`model` prepares the site and cuts a `job` for each tile, which calls the kernels in `sweep` and `point_sources`.
docs/architecture.md tells how a level comes about, and which file does what.
"""

from gismap._maps.noise.model import build

__all__ = ["build"]
