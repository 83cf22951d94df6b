"""What the sweep reads, and the buffers in which it works. A kernel that runs out of room says so, and is run again."""

from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.transmit import SAMPLE
from gismap._paths.index import Index, cast
from gismap._paths.profile import advance, extend, open_profile
from gismap._paths.records import BORDER, HIT, PATH, POINT, Record, record

RAYS = 2**13  # the directions that lanes may share
SECTORS = 16

RECEIVER = record(floats="x y ground z facade_x facade_y")  # the facade is NaN without one
# A lane's vertex as the receiver sees it. `weight` sums ds / r^2 along the lane, and `angle` counts in RAYS.
VERTEX = record(floats="x y z ground along weight angle distance")
# A stretch of lane between two places in the vertices, with the samples at its ends (-1 for none).
STRETCH = record(
    floats="place0 place1 weight0 weight1 along0 along1 distance0 distance1"
    " heard doubt",  # its weight times its loudness, and by how much that may be wrong
    spectra="echo_calm echo_favourable",  # its reflections, each times its weight
    integers="emitter sample0 sample1 following",
)
RAY = record(floats="length", integers="first last turn")  # a profile that is kept during one receiver's turn
USED = record(integers="turn start profile vertices stretches samples")


class Scene(NamedTuple):
    rules: np.ndarray  # one RULES
    tables: np.ndarray  # of the walls that are solved by boundary elements
    obstacles: Index
    lanes: Index  # their edges come lane by lane, in order
    emitters: np.ndarray


class Workspace(NamedTuple):
    used: np.ndarray  # one USED
    path: np.ndarray  # one PATH
    start: np.ndarray
    profile: np.ndarray
    hull: np.ndarray
    hits: np.ndarray
    samples: np.ndarray


class LaneWorkspace(NamedTuple):
    vertices: np.ndarray
    stretches: np.ndarray
    rays: np.ndarray
    first_stretch: np.ndarray  # by emitter
    allowed: np.ndarray  # by emitter: the doubt that a stretch may leave
    strength: np.ndarray  # by emitter and by level to get right: the periods, and for percentiles each once more
    totals: np.ndarray  # by that level
    heard: np.ndarray  # by sector and ring
    ranges: np.ndarray  # by sector


def workspace(size: int) -> Workspace:
    return Workspace(
        np.zeros(1, USED),
        np.zeros(1, PATH),
        np.zeros(8 * size, POINT),
        np.zeros(16384 * size, POINT),
        np.zeros(16384 * size, np.int32),
        np.zeros(1024 * size, HIT),
        np.zeros(8192 * size, SAMPLE),
    )


def lane_workspace(size: int, emitters: int, levels: int) -> LaneWorkspace:
    return LaneWorkspace(
        np.zeros(8192 * size, VERTEX),
        np.zeros(4096 * size, STRETCH),
        np.zeros(RAYS, RAY),
        np.zeros(emitters, np.int32),
        np.zeros(emitters),
        np.zeros((emitters, levels)),
        np.zeros(levels),
        np.zeros((SECTORS, 32)),
        np.zeros(SECTORS),
    )


@inner
def opened(work: Workspace, first: int) -> int:
    """Begin a profile at `first`. Returns its last place, or -1 if there is no room."""
    count = work.used[0].start
    return open_profile(work.profile, first, work.start[:count]) if first + count < len(work.profile) else -1


@inner
def walk(
    index: Index,
    work: Workspace,
    first: int,
    last: int,
    start: tuple[float, float, float],
    dx: float,
    dy: float,
    length: float,
) -> int:
    """Carry a profile on along one leg that starts at (x, y, u). Returns its last place, or -1 if there is no room."""
    count = cast(index, work.hits, start[0], start[1], dx, dy, length, False)
    if count < 0 or last < 0:
        return -1
    return extend(work.profile, first, last, index.edges, work.hits[:count], start[2], dx, dy)


@inner
def turn(profile: np.ndarray, first: int, last: int, u: float, ground: float) -> int:
    """Mark where the path changes direction, since the ground's slope changes with it."""
    advance(profile[last], profile[last + 1], u, ground, profile[first].ground)
    profile[last + 1].kind = BORDER
    return last + 1


@inner
def new_sample(work: Workspace, emitter: int, kind: int, x: float, y: float, z: float) -> Record:
    """The next sample. It counts once `used.samples` is raised; the caller has made sure of the room."""
    sample = work.samples[work.used[0].samples]
    sample.emitter, sample.kind, sample.x, sample.y, sample.z, sample.weight = emitter, kind, x, y, z, 0.0
    return sample
