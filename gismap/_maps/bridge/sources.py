"""A bridge's joints and spans as sources: points and lines on the axis of the slab's underside."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gismap._errors import InputError
from gismap._maps.bridge.radiation import Radiation
from gismap._read.layer_notes import LayerNotes
from gismap._scene.lines import chainage, points_along, stretch
from gismap.models import bridge as formulas
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import energy_sum

_SPAN_TOLERANCE = 0.02  # of the length, and at least 1 m: a drawn line includes the gaps at the bearings


@dataclass(frozen=True)
class Sound:
    """All the joints of a bridge, or all its spans."""

    position: str
    starts: np.ndarray  # (n, 3): straight pieces, of no length at a joint
    ends: np.ndarray
    part: np.ndarray  # (n,) the number of each piece's joint or span, from 1
    decay: np.ndarray  # (n,) dB per doubling of distance
    untested: np.ndarray  # (n,) bool: dimensions beyond those that the paper measured
    under_slab: float
    edge_level: float
    edge_distance: float
    shape: np.ndarray  # each band less the overall level


def supports(bridge: Any) -> np.ndarray:
    """The distance along the line of both ends and of each pier."""
    length, spans = bridge.geometry.length, np.array(bridge.spans or [bridge.geometry.length], float)
    if abs(spans.sum() - length) > max(_SPAN_TOLERANCE * length, 1.0):
        raise InputError(
            f"the spans add up to {spans.sum():.1f} m, but the line is {length:.1f} m long. "
            "Correct the spans, or draw the line from end joint to end joint"
        )
    return np.r_[0, np.cumsum(spans)] * length / spans.sum()


def untested_spans(bridge: Any, own: Coefficients, notes: LayerNotes) -> np.ndarray:
    spans, measured = np.array(bridge.spans or [round(bridge.geometry.length, 2)]), own["measured"]
    untested = np.zeros(len(spans), bool)
    for name, sizes in (("span", spans), ("width", np.full(len(spans), bridge.width))):
        low, high = measured[name]
        if (beyond := (sizes < low) | (sizes > high)).any():
            notes.notes.out_of_range(
                f"{notes.where}: a {name} of {sizes[beyond][0]:.1f} m is outside the {low:g} to {high:g} m of the "
                "bridges that were measured. Its low-frequency levels are flagged"
            )
        untested |= beyond
    return untested


def make_sound(
    bridge: Any,
    axis: np.ndarray,
    position: str,
    radiated: Radiation,
    untested: np.ndarray,
    own: Coefficients,
    notes: LayerNotes,
) -> Sound:
    stations = supports(bridge) * chainage(axis)[-1] / bridge.geometry.length
    spans = np.diff(stations)
    joints = np.array([0, len(spans)]) if bridge.continuous else np.arange(len(stations))
    if position == "joint":
        # A joint between two spans has the decay of each, and so of the louder.
        pairs = [(joint, span) for joint in joints for span in (joint - 1, joint) if 0 <= span < len(spans)]
        joint, span = np.transpose(pairs)
        starts = ends = points_along(axis, stations[joint])
        part: np.ndarray = np.asarray(np.searchsorted(joints, joint))
        decay = formulas.joint_decay(spans, bridge.clearance, coefficients=own)
        if len(joints) > 2:
            notes.default("each pier is taken to carry a joint. If the girder runs on, set continuous to yes")
    else:
        lines = [stretch(axis, *stations[number : number + 2]) for number in range(len(spans))]
        starts, ends = np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines])
        part = span = np.repeat(np.arange(len(spans)), [len(line) - 1 for line in lines])
        to_joint = np.abs((stations[:-1] + spans / 2)[:, None] - stations[joints]).min(axis=1)
        if not np.isnan(radiated.joint_distance):
            to_joint[:] = radiated.joint_distance
        decay = formulas.span_decay(to_joint, bridge.width, coefficients=own)
    under_slab, edge_level = float(energy_sum(radiated.spectrum)), getattr(bridge, f"edge_{position}")
    if np.isnan(edge_level):
        edge_level = formulas.assumed_edge_level(under_slab, bridge.width, bridge.clearance, coefficients=own)
        notes.default(
            f"no edge_{position}. {edge_level:.1f} dB is assumed from {under_slab:.1f} dB under the slab, by gismap's "
            f"own rule and not the paper's. Measure {position} sound 1.2 m above the ground below the deck's edge"
        )
    elif not -25 < edge_level - under_slab < 10:
        notes.doubt(
            f"edge_{position} is {edge_level:g} dB, but the deck's vibration gives {under_slab:.1f} dB under the slab. "
            "The maps follow the edge level. Check both, and area_term"
        )
    return Sound(
        position=position,
        starts=starts,
        ends=ends,
        part=part + 1,
        decay=decay[span],
        untested=untested[span],
        under_slab=under_slab,
        edge_level=float(edge_level),
        edge_distance=float(formulas.edge_distance(bridge.width, bridge.clearance, coefficients=own)),
        shape=radiated.spectrum - under_slab,
    )
