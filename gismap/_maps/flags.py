"""Counting flags, and saying what they mean."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from gismap._maps.model import Flag, MapSpec, Model
from gismap._notes import Notes

_MEANINGS = {
    "INSIDE_BUILDING": "inside a building, so left empty",
    "NO_SOURCE_IN_RANGE": "no source in range",
    "OUTSIDE_METHOD_RANGE": "outside the method's range",
    "ROAD_NOT_AT_GRADE": "road not at grade, but computed as if it were",
    "OUTSIDE_TERRAIN": "beyond the terrain data",
    "BARRIER_TABLE_NOT_APPLIED": "a wall's boundary-element table does not apply",
}


def meaning(flag: Flag) -> str:
    return _MEANINGS.get(str(flag.name), str(flag.name).lower().replace("_", " "))


def flags_spec(model: Model) -> MapSpec:
    title = f"Why a {model.name} cell is empty or doubtful"
    return MapSpec(f"{model.name}_flags", title, "sum of flags", model.maps[0].method, "flags")


def count_flags(flags: np.ndarray) -> Counter[Flag]:
    return +Counter({flag: int(np.count_nonzero(flags & int(flag))) for flag in Flag})


def reporter(flag: Flag, notes: Notes) -> Callable[[str], None]:
    return notes.out_of_range if flag in Flag.OUTSIDE_METHOD_RANGE | Flag.ROAD_NOT_AT_GRADE else notes.doubt
