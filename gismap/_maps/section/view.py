"""How much of a section's height is shown, and how far it is stretched. All figures are chosen by eye."""

import math
from typing import NamedTuple

from gismap._maps.section.shapes import Section

_HEADROOM = 10.0  # m over the highest thing: enough to see a shadow open behind it
_FOOTING = 0.06  # of the height: a strip of earth beneath the lowest ground
_TRUE_TO_SCALE = 150.0  # m: a cut up to this long is a cross-section, whose slopes and angles should be true
# A picture's height over its width.
_FLATTEST = 0.2  # a longer cut's heights are exaggerated to at least this
_USUAL = 0.25  # it is filled up to this with air
_EXAGGERATIONS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500)  # the last suits the longest cut on flat ground


class View(NamedTuple):
    bottom: float  # elevations
    top: float
    exaggeration: int  # of heights over distances


def choose_view(section: Section) -> View:
    elevations, length = section.elevations(), section.cut.length
    lowest, top = float(elevations.min()), float(elevations.max()) + _HEADROOM
    shape = (top - lowest) / length
    enough = [times for times in _EXAGGERATIONS if times * shape >= _FLATTEST]
    exaggeration = 1 if length <= _TRUE_TO_SCALE else enough[0]
    top = max(top, lowest + _USUAL * length / exaggeration)
    return View(math.floor(lowest - _FOOTING * (top - lowest)), math.ceil(top), exaggeration)
