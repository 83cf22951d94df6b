"""A bridge's joints and spans as sources: points and lines on the axis of the slab's underside.

`bridge` is a row of the bridges layer, and a *position* is "joint" or "span".
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gismap._maps.bridge.radiation import SOUND_NAMES, Radiation
from gismap._notes import LayerNotes
from gismap._scene.lines import chainage, points_along, stretch
from gismap.models import bridge as formulas
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import energy_sum

_SPAN_TOLERANCE = 0.02  # of the length, and at least 1 m: a drawn line includes the gaps at the bearings
# dB from under the slab to the edge. Our choice: well to both sides of the few dB that spreading takes.
_LEAST_TO_EDGE, _MOST_TO_EDGE = -25, 10


@dataclass(frozen=True)
class Sound:
    """All the joints of a bridge, or all its spans."""

    position: str
    starts: np.ndarray  # (n, 3): straight pieces, of no length at a joint
    ends: np.ndarray
    part: np.ndarray  # (n,) the number of each piece's joint or span, from 1
    decay: np.ndarray  # (n,) dB per doubling of distance, negative
    untested: np.ndarray  # (n,) bool: dimensions beyond those that the paper measured
    under_slab: float  # dB, 1 m under it
    edge_level: float  # dB, at the microphone below the deck's edge
    edge_distance: float  # m from the axis to that microphone
    relative_spectrum: np.ndarray  # each band less the overall level


class _Pieces(NamedTuple):
    starts: np.ndarray
    ends: np.ndarray
    part: np.ndarray  # each one's joint or span, from 0
    span: np.ndarray  # the span whose decay it has


def check_spans(bridge: Any, notes: LayerNotes) -> None:
    length = bridge.geometry.length
    total = _spans(bridge).sum()
    if abs(total - length) > max(_SPAN_TOLERANCE * length, 1.0):
        notes.problem("bridge.spans_do_not_add_up", features=[bridge.feature], total=total, length=length)


def untested_spans(bridge: Any, tables: Coefficients, notes: LayerNotes) -> np.ndarray:
    """For each span, whether its length or the bridge's width is beyond those that the paper measured."""
    spans = np.array(bridge.spans or [round(bridge.geometry.length, 2)])
    low, high = tables["measured"]["span"]
    untested = (spans < low) | (spans > high)
    if untested.any():
        length = spans[untested][0]
        notes.out_of_range("bridge.untested_span", features=[bridge.feature], length=length, low=low, high=high)
    low, high = tables["measured"]["width"]
    if bridge.width < low or bridge.width > high:
        notes.out_of_range("bridge.untested_width", features=[bridge.feature], width=bridge.width, low=low, high=high)
        untested[:] = True
    return untested


def make_sound(
    bridge: Any, axis: np.ndarray, radiated: Radiation, untested: np.ndarray, tables: Coefficients, notes: LayerNotes
) -> Sound:
    """`axis` (n, 3) is the deck's, and `untested` comes from `untested_spans`."""
    supports = _supports(bridge) * chainage(axis)[-1] / bridge.geometry.length
    spans = np.diff(supports)
    joints = np.array([0, len(spans)]) if bridge.continuous else np.arange(len(supports))  # the supports that have one
    if radiated.position == "joint":
        pieces = _joint_pieces(axis, supports, joints)
        decay = formulas.joint_decay(spans, bridge.clearance, coefficients=tables)
        if len(joints) > 2:
            notes.default("bridge.joint_at_each_pier", features=[bridge.feature])
    else:
        pieces = _span_pieces(axis, supports)
        middles = supports[:-1] + spans / 2
        to_joint = np.abs(middles[:, None] - supports[joints]).min(axis=1)
        if not np.isnan(radiated.joint_distance):
            to_joint[:] = radiated.joint_distance
        decay = formulas.span_decay(to_joint, bridge.width, coefficients=tables)
    under_slab = float(energy_sum(radiated.spectrum))
    return Sound(
        position=radiated.position,
        starts=pieces.starts,
        ends=pieces.ends,
        part=pieces.part + 1,
        decay=decay[pieces.span],
        untested=untested[pieces.span],
        under_slab=under_slab,
        edge_level=_edge_level(bridge, radiated.position, under_slab, tables, notes),
        edge_distance=float(formulas.edge_distance(bridge.width, bridge.clearance, coefficients=tables)),
        relative_spectrum=radiated.spectrum - under_slab,
    )


def _spans(bridge: Any) -> np.ndarray:
    return np.array(bridge.spans or [bridge.geometry.length], float)


def _supports(bridge: Any) -> np.ndarray:
    """The distance along the line of both ends and of each pier."""
    spans = _spans(bridge)
    return np.r_[0, np.cumsum(spans)] * bridge.geometry.length / spans.sum()


def _joint_pieces(axis: np.ndarray, supports: np.ndarray, joints: np.ndarray) -> _Pieces:
    """A joint between two spans is there twice, with the decay of each, so that the louder counts."""
    span_count = len(supports) - 1
    joint, span = np.transpose(
        [(joint, span) for joint in joints for span in (joint - 1, joint) if 0 <= span < span_count]
    )
    points = points_along(axis, supports[joint])
    return _Pieces(points, points, np.asarray(np.searchsorted(joints, joint)), span)


def _span_pieces(axis: np.ndarray, supports: np.ndarray) -> _Pieces:
    lines = [stretch(axis, start, end) for start, end in pairwise(supports)]
    span = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    return _Pieces(np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines]), span, span)


def _edge_level(bridge: Any, position: str, under_slab: float, tables: Coefficients, notes: LayerNotes) -> float:
    """The measured one, or else our estimate."""
    field = f"edge_{position}"
    level = getattr(bridge, field)
    sound = SOUND_NAMES[position]
    if np.isnan(level):
        level = formulas.assumed_edge_level(under_slab, bridge.width, bridge.clearance, coefficients=tables)
        notes.default(
            "bridge.no_edge_level",
            features=[bridge.feature],
            sound=sound,
            field=field,
            level=level,
            under_slab=under_slab,
        )
    elif not _LEAST_TO_EDGE < level - under_slab < _MOST_TO_EDGE:
        notes.doubt(
            "bridge.edge_level_differs",
            features=[bridge.feature],
            sound=sound,
            field=field,
            level=level,
            under_slab=under_slab,
        )
    return float(level)
