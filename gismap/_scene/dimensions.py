"""The dimensions of a road that no layer gives. All are our own assumptions, not those of any method."""

import numpy as np
import pandas as pd

SHOULDER = 1.0  # m on each side of the lanes
# m in plan for each metre of height
FILL_RUN = 1.8
CUT_RUN = 1.2
WALL_RUN = 0.02  # of a trench, an abutment or a tunnel's portal: as upright as a mesh can be
SIDE_RUN = {"embankment": FILL_RUN, "cutting": CUT_RUN, "trench": WALL_RUN}

# m, for a viaduct that has no bridge
DECK_DEPTH = 1.5  # of a girder with its slab, for spans of 20 to 30 m
DECK_SHOULDER = 0.75  # from the lanes to the deck's edge

HEADROOM = 4.7  # m: a lorry's 4.5, and room for new surfacing
STOREY = HEADROOM + DECK_DEPTH  # m from a road to one that passes over it
LOWEST_PASSAGE = 3.0  # m: of two roads that differ less in level, neither can pass beneath the other
SAME_STOREY = 1.5  # m: decks that differ less in level join, and others pass over each other
RAMP_GRADE = 0.05  # about the steepest that a main road is built to

SURVEY_SLACK = 0.5  # m: levels that differ by less agree as well as a terrain model can tell
DRAWING_SLACK = 5.0  # m: a road and its bridge are drawn apart, and their ends may differ by this much
LONG_BRIDGE = 150.0  # m: a shorter one crosses something, and a longer one may be a viaduct that runs along a street


def half_width(roads: pd.DataFrame) -> np.ndarray:
    """From the axis to the edge of the outer lane, in m."""
    return ((roads["lanes"] * roads["lane_width"] + roads["median"]) / 2).to_numpy(float)


def lane_offsets(lanes: int, lane_width: float, median: float) -> np.ndarray:
    """Of each lane's middle, in m to the left of the centre line."""
    from_centre = np.arange(lanes) - (lanes - 1) / 2
    return from_centre * lane_width + np.sign(from_centre) * median / 2
