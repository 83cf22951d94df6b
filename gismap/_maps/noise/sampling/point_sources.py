"""Point sources. Every path is computed, as one sample: the direct one, one from each image in a wall, two lateral.

Only a portal that is faint beside the open roads has just the first. A town has hundreds, of its garages.
"""

import math

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.noise.methods import asj_path, cnossos_path
from gismap._maps.noise.methods.transmit import LEFT, RIGHT
from gismap._maps.noise.sampling.detour import Detour, asj_terms, set_frame, walk_round
from gismap._maps.noise.sampling.directivity import directivity
from gismap._maps.noise.sampling.images import NO_WALL, add_path, point_of_reflection
from gismap._maps.noise.sampling.stretch_error import FREE_TRANSMISSION
from gismap._maps.noise.tally import Powers, add_energies
from gismap._maps.noise.workspace import (
    LateralWorkspace,
    Scene,
    Surroundings,
    Workspace,
    new_sample,
)
from gismap._paths.bands import Bands, decay, load, of, store
from gismap._paths.lateral import NO_PATH, in_plan, lateral_path
from gismap._paths.profile import locate_receiver, place_source
from gismap._paths.records import FIRST, NO_ROOM, SOURCE, Record, record

_FAINT = 0.01  # ours, of the roads' energy: 0.04 dB

# `source_tree.py` makes pieces of lanes into these too, and sets the last two numbers.
POINT_SOURCE = record(floats="x y z ground length weight", integers="emitter")


@bare_kernel
def sweep_sources(
    scene: Scene,
    powers: Powers,
    surroundings: Surroundings,
    receivers: np.ndarray,
    work: Workspace,
    lateral_work: LateralWorkspace,
    sources: np.ndarray,
    sums: tuple[np.ndarray, np.ndarray],
) -> int:
    """`sums` are the roads' energies and the tallies to fill in, by receiver and period. Returns how many were done."""
    of_roads, tallies = sums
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
            distance = math.hypot(source.x - receiver.x, source.y - receiver.y)
            if distance > rules.max_distance:
                continue
            is_portal = scene.emitters[source.emitter].gain > 0
            matters = not is_portal or _can_matter(powers.strength[source.emitter], distance, of_roads[number])
            for wall in range(NO_WALL, len(edges) if rules.reflections and matters else 0):
                fraction = 0.0 if wall == NO_WALL else point_of_reflection(edges[wall], receiver, source, rules)
                if fraction >= 0 and not add_path(scene, work, receiver, source, wall, fraction):
                    return number
            if rules.lateral and matters and not add_lateral_paths(scene, work, lateral_work, receiver, source):
                return number
        add_energies(work.samples[: used.samples], scene.emitters, powers, tallies[number])
    return len(receivers)


@inner
def _can_matter(strength: np.ndarray, distance: float, of_roads: np.ndarray) -> bool:
    """Whether it would in any period, with nothing in its way."""
    matters = False
    for period in range(len(strength)):
        matters |= FREE_TRANSMISSION * strength[period] >= _FAINT * of_roads[period] * distance**2
    return matters


@inner
def add_lateral_paths(
    scene: Scene, work: Workspace, lateral_work: LateralWorkspace, receiver: Record, source: Record
) -> bool:
    """Add a sample for each side that has a path. False if there is no room.

    Under CNOSSOS-EU each condition has its own path. The favourable rays may clear the obstacles, and then have none.
    """
    rules, used = scene.rules[0], work.used[0]
    frame, corners, emitter = lateral_work.frame[0], lateral_work.corners, scene.emitters[source.emitter]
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
            detour = walk_round(scene.obstacles, work, frame, corners[: max(count, 0)])
            if count == NO_ROOM or detour.last == NO_ROOM:
                return False
            place_source(work.profile, work.path[0], FIRST, detour.last, detour.u, source.z, source.ground)
            if rules.cnossos:
                factor = _lateral_by_cnossos(rules, work.profile, detour, chord, emitter.cover, favourable)
            else:
                terms = asj_terms(rules, work, detour, chord, emitter.spectrum_factor)
                sample.diffraction, sample.ground, sample.air = terms
                factor = of(asj_path.HALF_SPACE * sample.diffraction * sample.ground * sample.air)
            if favourable:
                store(sample.favourable, factor)
            else:
                store(sample.homogeneous, factor)
                store(sample.favourable, of(0.0) if rules.cnossos else factor)
                x, y = in_plan(frame, corners[count - 2])
                rise = frame.slope * (corners[count - 2].u - frame.length)
                sample.spreading = directivity(emitter, x - source.x, y - source.y, rise) / chord**2
                sample.path_difference = detour.length - chord
                sample.off_table = 0
                used.samples += sample.spreading > 0
    return True


@inner
def _lateral_by_cnossos(
    rules: Record, profile: np.ndarray, detour: Detour, chord: float, source_cover: float, favourable: bool
) -> Bands:
    """The transmission: ground and air along the whole detour, and pure diffraction without its limit of 25 dB."""
    plane = cnossos_path.mean_plane(profile[FIRST], profile[SOURCE], profile[FIRST].ground)
    factor = cnossos_path.ground(plane, source_cover, favourable)
    factor = factor * cnossos_path.SPHERE * decay(load(rules.air_bands) * detour.length)
    return factor / cnossos_path.pure_diffraction(detour.length - chord, detour.edge_span)
