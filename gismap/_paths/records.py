"""The records that the kernels share. Lengths are in metres, and every z is an elevation.

Paths are traced backwards, from the receiver. So u, the distance in plan along a path, is 0 at the receiver, and "near"
and "far", "before" and "after" are as the receiver sees them.
"""

from typing import Any

import numpy as np

Record = Any  # one element of an array of one of the types below; kernels pass it by reference

NO_ROOM = -1  # what a kernel returns in place of a count or an index when a buffer is too small


def record(floats: str = "", integers: str = "", spectra: str = "", **others: Any) -> np.dtype:
    """A structured type from lists of names: float64, int32, and eight octave bands of float32.

    Integers come first, then floats, in the order given: fields that are read together should share a cache line.
    """
    fields: list[Any] = [(name, "i4") for name in integers.split()]
    if len(fields) % 2:
        # Padding has a name, or copies would leave it unset and equal jobs would not hash alike.
        fields.append(("padding", "i4"))
    fields += [(name, "f8") for name in floats.split()]
    fields += [(name, "f4", (8,)) for name in spectra.split()]
    return np.dtype(fields + list(others.items()), align=True)


# Kinds of edge. Kernels test ranges of these, so their order matters. BORDER is where the ground cover changes, and
# HOLLOW and RIDGE are the concave and convex folds of the terrain. Sound bends over RIDGE, BUILDING and WALL; a DECK,
# with any DECK_WALL that stands on it, is open underneath. An "obstacle" is a BUILDING or a WALL.
LANE, BORDER, HOLLOW, RIDGE, BUILDING, WALL, DECK, DECK_WALL = range(8)

# An edge's `reflects` is 0, 1, or this if it faces another. A HOLLOW that reflects is the foot of a trench's side.
FACING = 2
MOST_TURNS = 8  # of a path

# The ground cover is coded as a whole number, the sum of the jumps at the borders crossed, so that it never drifts.
COVER_UNIT = 2**20  # G = 1, or ASJ's class 1
# A road's surface overrides what lies beneath, however many roads overlap.
POROUS_ROAD = 2**24
DENSE_ROAD = 2**40

# A straight piece of an outline (with the inside on its left), of a wall, of a fold in the terrain or of a lane.
EDGE = record(
    floats="x0 y0 x1 y1 top0 top1 ground0 ground1"  # at its two ends; a lane's top is its source line
    " jump"  # of a border: the change of the cover's code from its right to its left
    " parapet depth"  # of a deck: from the top down to the road surface, and from there to the underside
    " width underside_absorption"  # of a deck
    " fold"  # of a ridge: the change of slope across it
    " along",  # of a lane: the distance from its start
    spectra="absorption",
    integers="kind owner"  # the number of the building, wall, deck or lane
    " group"  # shared by buildings and walls that touch
    " reflects"
    " table",  # the number of a wall's boundary element table, or -1
)

# The lattice of an index: its south-west corner, and the side of a cell.
GRID = record(floats="x y cell", integers="columns rows")

# Where a ray crosses an edge.
HIT = record(
    floats="u"  # from the start of the ray
    " fraction",  # of the way from the edge's end 0 to its end 1
    integers="edge sign",  # the sign is 1 where the ray crosses to the edge's left, as into an outline, and else -1
)

# A point of the vertical profile along a ray. A profile is a run of these in one array; see `profile.py`.
POINT = record(
    floats="u top ground"
    " roof"  # after this point: the roof's elevation, or minus infinity in the open
    " cover"  # after this point: G, or ASJ's class of ground
    " roof_sum cover_code"  # the sum of the `roofs` roofs that the ray is under, and of the jumps in the cover
    " area moment cover_sum"  # integrals from the receiver of z, u z and the cover; z counts from the receiver's ground
    " cosine"  # of the angle to the edge's normal; positive when the ray crosses to the edge's left
    " surface underside width"  # of a deck
    " inset"  # of a deck that the receiver is above or below: how far within the outline it stands
    " fold"  # of a ridge
    " absorption",  # of a wall at 1 kHz, or of a deck's underside
    integers="kind"
    " edge"  # its number; UNDERFOOT or OVERHANGING for a deck whose outline holds the receiver
    " owner group roofs table"
    " hull_top"  # the index of the last vertex of the upper hull up to here
    " hull_before"  # for a vertex, the index of the one before it; -1 for the receiver
    " last_deck last_table"  # the index of the latest point that is a deck's, or has a table; 0 for none
    " last_obstacle"  # likewise, of the latest at which the ray runs into a building or a wall
    " buildings",  # how many the ray has entered so far
)
UNDERFOOT, OVERHANGING = -1, -2  # in place of an edge's number: the deck is below the receiver, or above it
SOURCE = 0  # the index in a profile array that holds the source
FIRST = 1  # and the one at which its first profile starts
BAND_1000 = 4  # in a spectrum: ASJ takes a wall's absorption at 1 kHz

# One source on a profile.
PATH = record(
    floats="source_cover"  # CNOSSOS-EU's Gs
    " spectrum_factor"  # ASJ's c_spec
    " own_deck_from"  # u from which the deck that carries the source reaches to it; infinite without one
    " own_deck_floor"  # a deck whose surface is lower than this is another one
    " side_detour"  # added to the path difference: out from beneath the source's deck, and round a lower one
    " over_deck under_deck"  # path differences past the deck that is most in the way; minus infinity without one
    " reflector_u reflector_top"  # of the reflecting wall; reflector_u is negative without one
    " reflector_underside"  # of the deck that the wall is on
    " reflector_distance"  # of the receiver from the wall's plane
    " path_difference",  # over the diffracting edges, for `explain`; NaN without any
    spectra="reflector_absorption losses",  # `losses` is room for a table's values
    integers="first last"  # the indexes of the receiver and of the last point before the source
    " deck"  # that the source is on, or -1
    " reflector_deck"  # that the reflecting wall is on, or -1
    " from_underside"  # the source is its deck's underside, which radiates ASJ's structure-borne sound
    " off_table"  # a wall's table did not apply
    " further",  # how many reflectors follow the first. `reflector_absorption` is that of all
    further_u=("f8", (MOST_TURNS,)),
    further_top=("f8", (MOST_TURNS,)),
)
