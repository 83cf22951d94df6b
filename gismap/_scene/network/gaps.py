"""Lines that plainly go on from each other, but miss by too much to be joined."""

import numpy as np
from scipy.spatial import KDTree

from gismap._scene.dimensions import DRAWING_SLACK, LOWEST_PASSAGE
from gismap._scene.network.joining import WIDEST_GAP
from gismap._scene.network.routes import PARALLEL, Routes
from gismap._scene.terrain_surface import cross


def open_gaps(routes: Routes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Free ends that face or overlap each other in one line: the place of each, and the distance between them."""
    ends = np.r_[routes.starts[~routes.closed], routes.ends[~routes.closed]]
    xy, z = routes.xy(ends), routes.vertices[np.searchsorted(routes.along, ends), 2]
    outwards = routes.heading(ends) * np.repeat([-1, 1], len(ends) // 2)[:, None]
    one, other = KDTree(xy).query_pairs(DRAWING_SLACK, output_type="ndarray").T
    step = xy[other] - xy[one]
    gap = np.hypot(*step.T)
    goes_on = (-(outwards[one] * outwards[other]).sum(axis=1) > PARALLEL) & (gap > WIDEST_GAP)
    goes_on &= np.abs(cross(step, outwards[one] - outwards[other])) / 2 < WIDEST_GAP
    goes_on &= (np.abs(ends[one] - ends[other]) > 2 * DRAWING_SLACK) & ~(np.abs(z[one] - z[other]) > LOWEST_PASSAGE)
    return ends[one[goes_on]], ends[other[goes_on]], gap[goes_on]
