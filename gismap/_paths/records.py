"""The records that the kernels share. Lengths are in metres, and every z is an elevation."""

from typing import Any

import numpy as np

Record = Any  # one element of an array of one of the types below; kernels pass it by reference


def record(floats: str = "", integers: str = "", spectra: str = "", **others: Any) -> np.dtype:
    """Integers, then floats, in order: fields that are read together should share a cache line."""
    fields: list[Any] = [(name, "i4") for name in integers.split()]
    # Padding has a name, or copies would leave it unset and equal jobs would not hash alike.
    fields += [("padding", "i4")] * (len(fields) % 2) + [(name, "f8") for name in floats.split()]
    return np.dtype(fields + [(name, "f4", (8,)) for name in spectra.split()] + list(others.items()), align=True)


# Kinds of edge. Sound bends over RIDGE, BUILDING and WALL; a deck is open underneath.
LANE, BORDER, HOLLOW, RIDGE, BUILDING, WALL, DECK, DECK_WALL = range(8)

# The ground cover is a whole number: the sum of the jumps at the borders crossed. COVER_UNIT is G = 1, or class 1.
# A road's surface overrides what lies beneath, however many roads overlap.
COVER_UNIT, POROUS_ROAD, DENSE_ROAD = 2**20, 2**24, 2**40

# A straight piece of an outline, with the inside on its left, of a wall, of a fold in the terrain or of a lane.
EDGE = record(
    floats="x0 y0 x1 y1 top0 top1 ground0 ground1 jump"
    " parapet depth"  # of a deck: from the top down to the road surface, and from there to the underside
    " width underside_absorption"
    " fold"  # of a ridge: the change of slope across it
    " along",  # of a lane: the distance from its start
    spectra="absorption",
    integers="kind owner"  # the number of the building, wall, deck or lane
    " group"  # shared by buildings and walls that touch
    " reflects table",  # the number of a wall's boundary element table, or -1
)

GRID = record(floats="x y cell", integers="columns rows")
HIT = record(floats="u share", integers="edge sign")

# A point of the vertical profile along a ray, at the distance u in plan from the receiver.
POINT = record(
    floats="u top ground"
    " roof cover"  # after this point: the roof's elevation or minus infinity, and G or ASJ's class of ground
    " roof_sum cover_code"  # the sum of the `roofs` roofs that the ray is under, and of the jumps in the cover
    " area moment cover_sum"  # integrals from the receiver of z, u z and the cover; z counts from the receiver's ground
    " cosine"  # of the angle to the edge's normal; positive when the ray crosses to the edge's left
    " surface underside width fold absorption",
    integers="kind edge owner group roofs table"
    " hull_top"  # the last vertex of the upper hull up to here
    " hull_before"  # for a vertex, the one before it
    " last_deck last_table"  # the latest point that is a deck's, or has a table; 0 for none
    " last_solid solids",  # the latest at which the ray runs into a building or a wall; the buildings so far
)
SOURCE = 0  # the place in a profile array that holds the source
FIRST = 1  # and the one at which its first profile starts
BAND_1000 = 4  # in a spectrum: ASJ takes a wall's absorption at 1 kHz

# One source on a profile. The points `first` (the receiver) to `last` lie before it.
PATH = record(
    floats="source_cover"  # Gs
    " spectrum_factor"  # ASJ's c_spec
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
