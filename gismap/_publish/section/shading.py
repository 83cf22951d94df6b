"""A section's levels between its computed points, for drawing. Nothing is blended through a deck."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from gismap._maps.section.air import Air
from gismap._maps.section.shapes import Section, slab_at

_FINER = 6  # rows for each computed one: about a row for each pixel or two


def shading(section: Section, air: Air, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The elevations of finer rows, and a map's levels (columns, rows). NaN is air that no source reaches.

    Levels go on into the solids, which are drawn over them, so that no ragged gap shows along a slope or a facade.
    """
    shape = len(air.distances), len(air.elevations)
    levels, in_air = air.levels.values[name].reshape(shape), (air.inside == "").reshape(shape)
    rows = np.linspace(air.elevations[0], air.elevations[-1], _FINER * (shape[1] - 1) + 1)
    middles = np.reshape([np.mean(slab_at(slab, air.distances), axis=0) for slab in section.slabs], (-1, shape[0]))
    fine = np.full((shape[0], len(rows)), np.nan)
    known = np.zeros(fine.shape, bool)
    for column in range(shape[0]):
        # A storey is the air between two decks.
        storeys, fine_storeys = ((at[:, None] > middles[:, column]).sum(axis=1) for at in (air.elevations, rows))
        for storey in np.unique(storeys[in_air[column]]):
            given = in_air[column] & (storeys == storey)
            wanted = (fine_storeys == storey) & (rows > air.elevations[given][0] - np.ptp(air.elevations[:2]))
            fine[column, wanted] = np.interp(rows[wanted], air.elevations[given], levels[column, given])
            known[column, wanted] = True
    # Sideways first: beside a facade, the level at that height is a better guess than the one over the roof.
    nearest = distance_transform_edt(~known, sampling=(0.01, 1), return_distances=False, return_indices=True)
    return rows, fine[tuple(nearest)]
