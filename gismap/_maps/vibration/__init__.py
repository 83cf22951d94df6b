"""Maps of ground vibration from roads.

The formulas give a level at a reference point beside one endless road, and a loss for each doubling of distance. To
make a map of them, roads are cut into straight `segments`, which get their `fields` and `structures` and are joined
into `chains`: a chain is one road, and counts once. `methods` and `anchors` give each segment its level and loss, and
`job` adds the roads at a point.
"""

from gismap._maps.vibration.model import build

__all__ = ["build"]
