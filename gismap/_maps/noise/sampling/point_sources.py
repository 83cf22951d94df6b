"""Point sources. Every path is computed, as one sample: the direct one, one from each image in a wall, two lateral."""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.noise.methods import asj_path, cnossos_path
from gismap._maps.noise.methods.transmit import LEFT, RIGHT
from gismap._maps.noise.sampling.images import NO_WALL, add_path, point_of_reflection, walk_to
from gismap._maps.noise.tally import Powers, add_energies
from gismap._maps.noise.workspace import (
    LateralWorkspace,
    Scene,
    Surroundings,
    Workspace,
    begin_profile,
    new_sample,
)
from gismap._paths.bands import Bands, decay, load, of, store
from gismap._paths.index import Index
from gismap._paths.lateral import NO_PATH, in_plan, is_thin, lateral_path
from gismap._paths.profile import locate_receiver, mark_turn, place_source
from gismap._paths.records import FIRST, NO_ROOM, SOURCE, Record, record

POINT_SOURCE = record(floats="x y z ground", integers="emitter")


class _Detour(NamedTuple):
    """A lateral path whose profile has been walked."""

    last: int  # the profile's last index, or NO_ROOM
    u: float  # the length in plan
    length: float  # and in space
    edge_span: float  # from the first corner to the last


@bare_kernel
def sweep_sources(
    scene: Scene,
    powers: Powers,
    surroundings: Surroundings,
    receivers: np.ndarray,
    work: Workspace,
    lateral_work: LateralWorkspace,
    sources: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Fill in the `tallies`, by receiver and period. Returns how many receivers were done before a buffer ran out."""
    rules, used, edges = scene.rules[0], work.used[0], scene.obstacles.edges
    outlines, cover = surroundings
    for number in range(len(receivers)):
        receiver = receivers[number]
        used.samples = 0
        used.opening = locate_receiver(
            outlines, work.opening, receiver.x, receiver.y, receiver.ground, receiver.z, cover
        )
        if used.opening < 0:
            return number
        for source in sources:
            if math.hypot(source.x - receiver.x, source.y - receiver.y) > rules.max_distance:
                continue
            for wall in range(NO_WALL, len(edges) if rules.reflections else 0):
                fraction = 0.0 if wall == NO_WALL else point_of_reflection(edges[wall], receiver, source, rules)
                if fraction >= 0 and not add_path(scene, work, receiver, source, wall, fraction):
                    return number
            if rules.lateral and not _add_lateral_paths(scene, work, lateral_work, receiver, source):
                return number
        add_energies(work.samples[: used.samples], scene.emitters, powers, tallies[number])
    return len(receivers)


@inner
def set_frame(frame: Record, receiver: Record, x: float, y: float, z: float, kind: int) -> None:
    """For straight rays on the path of this `kind`, LEFT or RIGHT, to a source at (x, y) from the receiver."""
    frame.x, frame.y, frame.z = receiver.x, receiver.y, receiver.z
    frame.length = max(math.hypot(x, y), 1e-9)
    frame.dx, frame.dy = x / frame.length, y / frame.length
    frame.slope = (z - receiver.z) / frame.length
    frame.side = 1.0 if kind == RIGHT else -1.0
    frame.curvature = 0.0


@inner
def _add_lateral_paths(
    scene: Scene, work: Workspace, lateral_work: LateralWorkspace, receiver: Record, source: Record
) -> bool:
    """Add a sample for each side that has a path. False if there is no room.

    Under CNOSSOS-EU each condition has its own path. The favourable rays may clear the obstacles, and then have none.
    """
    rules, used = scene.rules[0], work.used[0]
    frame, corners = lateral_work.frame[0], lateral_work.corners
    sx, sy = source.x - receiver.x, source.y - receiver.y
    chord = math.sqrt(sx * sx + sy * sy + (source.z - receiver.z) ** 2)
    for kind in (LEFT, RIGHT):
        if used.samples == len(work.samples):
            return False
        set_frame(frame, receiver, sx, sy, source.z, kind)
        sample = new_sample(work, source.emitter, kind, sx, sy, source.z)
        for condition in range(2 if rules.cnossos else 1):
            favourable = condition == 1
            frame.curvature = cnossos_path.curvature_for(chord, favourable)
            count = lateral_path(scene.obstacles, work.hits, frame, lateral_work.cuts, corners, rules.max_distance)
            if count == NO_PATH:
                break
            detour = _walk_round(scene.obstacles, work, frame, corners[: max(count, 0)])
            if count == NO_ROOM or detour.last == NO_ROOM:
                return False
            place_source(work.profile, work.path[0], FIRST, detour.last, detour.u, source.z, source.ground)
            if rules.cnossos:
                source_cover = scene.emitters[source.emitter].cover
                factor = _lateral_by_cnossos(rules, work.profile, detour, chord, source_cover, favourable)
            else:
                is_knife = count > 3 or is_thin(scene.obstacles.edges, corners[1])
                factor = _lateral_by_asj(rules, work, sample, detour.length, chord, is_knife)
            if favourable:
                store(sample.favourable, factor)
            else:
                store(sample.homogeneous, factor)
                store(sample.favourable, of(0.0) if rules.cnossos else factor)
                sample.spreading = 1 / chord**2
                sample.path_difference = detour.length - chord
                sample.off_table = 0
                used.samples += 1
    return True


@inner
def _walk_round(obstacles: Index, work: Workspace, frame: Record, corners: np.ndarray) -> _Detour:
    """Build the profile along a lateral path, unfolded."""
    last = begin_profile(work, FIRST)
    u = length = edge_span = 0.0
    for at in range(1, len(corners)):
        x, y = in_plan(frame, corners[at - 1])
        x1, y1 = in_plan(frame, corners[at])
        start = u
        last, u = walk_to(obstacles, work, last, x, y, u, x1, y1)
        if last < 0:
            break
        leg = math.hypot(u - start, frame.slope * (corners[at].u - corners[at - 1].u))
        length += leg
        if at < len(corners) - 1:
            last = mark_turn(work.profile, FIRST, last, u, corners[at].ground)
            edge_span += leg if at > 1 else 0.0
    return _Detour(last, u, length, edge_span)


@inner
def _lateral_by_cnossos(
    rules: Record, profile: np.ndarray, detour: _Detour, chord: float, source_cover: float, favourable: bool
) -> Bands:
    """The transmission: ground and air along the whole detour, and pure diffraction without its limit of 25 dB."""
    plane = cnossos_path.mean_plane(profile[FIRST], profile[SOURCE], profile[FIRST].ground)
    factor = cnossos_path.ground(plane, source_cover, favourable)
    factor = factor * cnossos_path.SPHERE * decay(load(rules.air_bands) * detour.length)
    return factor / cnossos_path.pure_diffraction(detour.length - chord, detour.edge_span)


@inner
def _lateral_by_asj(
    rules: Record, work: Workspace, sample: Record, length: float, chord: float, is_knife: bool
) -> Bands:
    """The transmission, by our rule: one edge for the whole detour, a wedge if that is one corner of a building."""
    path = work.path[0]
    path.own_deck_from = math.inf
    work.hull[0], work.hull[1] = FIRST, SOURCE
    sample.ground = asj_path.ground_effect(rules, work.profile, path, work.hull, 2)
    sample.air = asj_path.air(rules, length)
    if is_knife:
        sample.diffraction = asj_path.chart(rules.knife, length - chord)
    else:
        sample.diffraction = asj_path.chart(rules.wedge, length - chord)
    return of(asj_path.HALF_SPACE * sample.diffraction * sample.ground * sample.air)
