"""The records that the kernels share. Lengths are in metres, and every z is an elevation."""

from typing import Any

import numpy as np

Record = Any  # one element of an array of one of the types below; kernels pass it by reference


def record(floats: str = "", integers: str = "", spectra: str = "", **others: Any) -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + list(others.items())
    fields += [(name, "f4", (8,)) for name in spectra.split()] + [(name, "i4") for name in integers.split()]
    # Padding has a name, or copies would leave it unset and equal jobs would not hash alike.
    return np.dtype(fields + [("padding", "i4")] * (np.dtype(fields).itemsize % 8 > 0), align=True)


# Kinds of edge. Sound bends over RIDGE, BUILDING and WALL; a deck is open underneath.
LANE, BORDER, HOLLOW, RIDGE, BUILDING, WALL, DECK, DECK_WALL = range(8)

# The ground cover is one integer: the sum of the jumps at the borders crossed. G = 1, or ASJ's class 1, is COVER_UNIT.
# A road's surface overrides what lies beneath, however many roads overlap.
COVER_UNIT, POROUS_ROAD, DENSE_ROAD = 2**20, 2**24, 2**40

# A straight piece of an outline, with the inside on its left, of a wall, of a fold in the terrain or of a lane.
EDGE = record(
    floats="x0 y0 x1 y1 top0 top1 ground0 ground1"
    " parapet depth"  # of a deck: from the top down to the road surface, and from there to the underside
    " underside_absorption"
    " fold"  # of a ridge: the change of slope across it
    " along",  # of a lane: the distance from its start
    jump="i8",
    spectra="absorption",
    integers="kind owner"  # the number of the building, wall, deck or lane
    " group"  # shared by buildings and walls that touch
    " reflects table",  # the number of a wall's boundary element table, or -1
)

# An edge listed in a cell of the index, whose lattice GRID describes.
ENTRY = record(floats="x0 y0 x1 y1", integers="edge")
GRID = record(floats="x y cell", integers="columns rows")
HIT = record(floats="u share", integers="edge sign")

# A point of the vertical profile along a ray, at the distance u in plan from the receiver.
POINT = record(
    floats="u top ground"
    " roof_sum"  # of the `roofs` buildings that the ray is in after this point
    " area moment cover_sum"  # integrals from the receiver of z, u z and the cover; z counts from the receiver's ground
    " surface underside fold absorption"
    " cosine",  # of the angle to the edge's normal; positive when the ray crosses to the edge's left
    cover="i8",
    integers="kind edge owner roofs table"
    " hull_top"  # the last vertex of the upper hull up to here
    " hull_before"  # for a vertex, the one before it
    " last_deck last_table",  # the latest point that is a deck's, or has a table; 0 for none
)
SOURCE = 0  # the place in a profile array that holds the source

# One source on a profile. The points `first` (the receiver) to `last` lie before it.
PATH = record(
    floats="source_cover"  # Gs
    " spectrum_factor"  # ASJ's c_spec
    " deck_width"  # of the deck that the source is on
    " ridden_from"  # u from which the deck beneath the source reaches to it
    " over under"  # path differences above and below the deck that is most in the way
    " mirror_u mirror_top"  # of the reflecting wall; mirror_u is negative without one
    " path_difference",
    spectra="mirror_absorption losses",  # `losses` is room for a table's values
    integers="first last"
    " deck"  # that the source is on, or -1
    " mirror_deck"  # that the reflecting wall is on, or -1
    " beneath"  # the source is that deck's underside
    " off_table",  # a wall's table did not apply
)
