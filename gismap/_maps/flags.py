"""Counting flags, and saying what they mean."""

from collections import Counter

import numpy as np

from gismap._maps.model import Flag, MapSpec, Model
from gismap._message import Message
from gismap._notes import Kind, Notes
from gismap._notes.note import usual_effect

_MEANINGS = {
    Flag.INSIDE_BUILDING: Message("flags.inside_building"),
    Flag.NO_SOURCE_IN_RANGE: Message("flags.no_source_in_range"),
    Flag.OUTSIDE_METHOD_RANGE: Message("flags.outside_method_range"),
    Flag.ROAD_NOT_AT_GRADE: Message("flags.road_not_at_grade"),
    Flag.OUTSIDE_TERRAIN: Message("flags.outside_terrain"),
    Flag.BARRIER_TABLE_NOT_APPLIED: Message("flags.barrier_table_not_applied"),
    Flag.CUT_OFF: Message("flags.cut_off"),
}
_OF_RANGE = Flag.OUTSIDE_METHOD_RANGE | Flag.ROAD_NOT_AT_GRADE
# dB. Noise can still be over a limit beyond its reach. The other models' levels are by then far below any.
_BEYOND_REACH_UNLESS_NOISE = 1.0


def meaning(flag: Flag) -> Message:
    return _MEANINGS[flag]


def flags_spec(model: Model) -> MapSpec:
    title = Message("flags.title", model=model.name)
    return MapSpec(f"{model.name}_flags", title, "sum of flags", model.maps[0].method, "flags")


def count_flags(flags: np.ndarray) -> Counter[Flag]:
    """Only the flags that occur."""
    return +Counter({flag: int(np.count_nonzero(flags & int(flag))) for flag in Flag})


def note_flag(notes: Notes, model: str, flag: Flag, message: Message, share: float = 1.0) -> None:
    """Warn of flagged points. The kind and the effect are the flag's, whichever points they are."""
    effect = usual_effect(meaning(flag).code)
    if flag is Flag.NO_SOURCE_IN_RANGE and model != "noise":
        effect = _BEYOND_REACH_UNLESS_NOISE
    notes.warn(Kind.RANGE if flag in _OF_RANGE else Kind.DOUBT, message, effect=effect, share=share)
