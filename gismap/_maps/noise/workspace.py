"""What the kernels read, and the buffers in which they work.

Python allocates the buffers. A kernel that runs out of room says so, and is run again with larger ones. A record that a
kernel changes comes as an array of one.
"""

from typing import NamedTuple

import numpy as np

from gismap._jit import inlined
from gismap._maps.noise.methods.transmit import SAMPLE
from gismap._paths.index import Index, cast
from gismap._paths.lateral import CORNER, FRAME
from gismap._paths.profile import extend, open_profile
from gismap._paths.records import HIT, MOST_TURNS, NO_ROOM, PATH, POINT, Record, record

RAYS = 2**13  # the fixed directions on which direct samples lie, so that lanes share profiles; about 0.4 m at 500 m
# The polar grid in which `importance.py` sums the direct sound. Tuned on Lorient.
SECTORS = 16
RINGS = 32

# facade_x and facade_y are the point of the facade that the receiver stands before, or NaN.
RECEIVER = record(floats="x y ground z facade_x facade_y")

# A vertex of a lane, as the receiver sees it.
VERTEX = record(
    floats="x y z ground"  # x and y count from the receiver
    " along"  # the distance from the lane's start
    " spreading"  # ∫ ds / r² from the start of the run up to here, in 1/m
    " angle"  # the direction, counted in RAYS; it does not wrap round within a run
    " distance"  # r
)

# A part of a lane between two neighbouring samples, or between a sample and the end of a run. 0 and 1 are its ends.
STRETCH = record(
    floats="position0 position1"  # in the vertices: 7.5 is half way from vertex 7 to vertex 8
    " spreading0 spreading1 along0 along1 distance0 distance1"  # as in a VERTEX
    " transfer"  # its energy at the receiver for unit power per metre: its spreading times its ends' mean transmission
    " error",  # an estimate of how far that may be wrong
    spectra="reflected_homogeneous reflected_favourable",  # for percentiles: the transfer of its reflections
    integers="emitter"
    " sample0 sample1"  # -1 at the end of a run
    " following",  # the next stretch along its lane, or -1
)

# The profile along one of the RAYS. It holds only if its stamp is the present receiver's.
RAY = record(floats="length", integers="first last stamp")

# How much of each buffer the present receiver has filled, and a stamp that is new for each receiver.
USED = record(integers="stamp opening profile vertices stretches samples", floats="effort")  # see `effort_for`

# The fan of rays that looks for one receiver's reflections.
FAN = record(
    floats="step"  # the angle between two rays, in radians
    " keep_rate"  # the probability of computing a screened reflection, for each error budget that it may bring
    " due",  # what the probabilities must still add up to before the next is computed
    integers="rays"
    " stride"  # one ray in so many is a full ray
    " is_open"  # no full ray stops short
    " opened",  # the index of the last opening point of the profile
)

# One leg of a ray that looks for reflections of higher order. All but the first begin at a reflector.
LEG = record(
    floats="x y u dx dy length"
    " top"  # of that reflector
    " weight"  # how many rays this one stands for
    " due",  # as in a FAN
    integers="edge deck"  # that reflector, and the deck that it is on or -1
    " start last"  # the profile's last index at its start, and at its end
    " is_last"  # it turns no more
    " hits"  # those that are yet to branch
    " unscreened",  # the number of its first hit on a building or a wall
)


class Scene(NamedTuple):
    rules: np.ndarray  # one RULES
    tables: np.ndarray  # of the walls that are solved by boundary elements
    obstacles: Index  # every edge but the lanes'
    lanes: Index  # their edges come lane by lane, in order
    emitters: np.ndarray
    facing: Index  # the reflectors that face another


class Surroundings(NamedTuple):
    """What tells the roof, the ground cover and the decks at a receiver's own place."""

    outlines: np.ndarray  # edges
    cover: int  # where no area says otherwise


class Workspace(NamedTuple):
    """For any kind of path."""

    used: np.ndarray  # one USED
    path: np.ndarray  # one PATH
    opening: np.ndarray  # the points with which each of the receiver's profiles opens
    profile: np.ndarray
    hull: np.ndarray
    hits: np.ndarray
    samples: np.ndarray


class LaneWorkspace(NamedTuple):
    """For the direct sound of lanes. A target is a level to get right: see `direct.set_strengths`."""

    vertices: np.ndarray
    stretches: np.ndarray
    rays: np.ndarray
    first_stretch: np.ndarray  # by emitter
    error_budget: np.ndarray  # by emitter: the largest `error` that one of its stretches may have
    strength: np.ndarray  # by emitter and target: the power per metre
    energy: np.ndarray  # by target: the receiver's energy, as far as it is known
    wall_ends: "LateralWorkspace | None" = None  # only if they are asked for


class FanWorkspace(NamedTuple):
    """For the reflections of lanes."""

    fan: np.ndarray  # one FAN
    outward: np.ndarray  # the hits of a ray from the receiver
    onward: np.ndarray  # the hits of the leg from a wall on
    crossings: np.ndarray  # that leg's hits on lanes
    direct_sound: np.ndarray  # by sector and ring, in error budgets
    ranges: np.ndarray  # by sector, m


class FurtherWorkspace(NamedTuple):
    """For reflections of higher order."""

    legs: np.ndarray
    hits: np.ndarray  # by leg
    crossings: np.ndarray  # the latest leg's hits on lanes
    points: np.ndarray  # the point sources


class LateralWorkspace(NamedTuple):
    """For the paths from point sources round the sides."""

    frame: np.ndarray  # one FRAME
    cuts: np.ndarray
    corners: np.ndarray  # with room for every cut, and for both ends


# The lengths at `size` 1 are only a first guess: they change no result.
def workspace(size: int) -> Workspace:
    return Workspace(
        used=np.zeros(1, USED),
        path=np.zeros(1, PATH),
        opening=np.zeros(8 * size, POINT),
        profile=np.zeros(16384 * size, POINT),
        hull=np.zeros(16384 * size, np.int32),
        hits=np.zeros(1024 * size, HIT),
        samples=np.zeros(8192 * size, SAMPLE),
    )


def lane_workspace(size: int, emitters: int, targets: int) -> LaneWorkspace:
    return LaneWorkspace(
        vertices=np.zeros(8192 * size, VERTEX),
        stretches=np.zeros(4096 * size, STRETCH),
        rays=np.zeros(RAYS, RAY),
        first_stretch=np.zeros(emitters, np.int32),
        error_budget=np.zeros(emitters),
        strength=np.zeros((emitters, targets)),
        energy=np.zeros(targets),
    )


def fan_workspace(size: int) -> FanWorkspace:
    return FanWorkspace(
        fan=np.zeros(1, FAN),
        outward=np.zeros(512 * size, HIT),
        onward=np.zeros(512 * size, HIT),
        crossings=np.zeros(512 * size, HIT),
        direct_sound=np.zeros((SECTORS, RINGS)),
        ranges=np.zeros(SECTORS),
    )


def further_workspace(size: int, points: np.ndarray) -> FurtherWorkspace:
    return FurtherWorkspace(
        legs=np.zeros(MOST_TURNS + 1, LEG),
        hits=np.zeros((MOST_TURNS + 1, 512 * size), HIT),
        crossings=np.zeros(512 * size, HIT),
        points=points,
    )


def lateral_workspace(size: int) -> LateralWorkspace:
    return LateralWorkspace(
        frame=np.zeros(1, FRAME), cuts=np.zeros(1024 * size - 2, CORNER), corners=np.zeros(1024 * size, CORNER)
    )


@inlined
def begin_profile(work: Workspace, first: int) -> int:
    """Begin a profile at the index `first` with the receiver's opening points. Returns its last index, or NO_ROOM."""
    count = work.used[0].opening
    if first + count >= len(work.profile):
        return NO_ROOM
    return open_profile(work.profile, first, work.opening[:count])


@inlined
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
    """Carry a profile on along one leg, from its `start` (x, y, u). Returns the new `last`, or NO_ROOM."""
    x, y, u = start
    count = cast(index, work.hits, x, y, dx, dy, length, False)
    if count < 0 or last < 0:
        return NO_ROOM
    return extend(work.profile, first, last, index.edges, work.hits[:count], u, dx, dy)


@inlined
def new_sample(work: Workspace, emitter: int, kind: int, x: float, y: float, z: float) -> Record:
    """The next sample. It counts once `used.samples` is raised; the caller has made sure of the room."""
    sample = work.samples[work.used[0].samples]
    sample.emitter = emitter
    sample.kind = kind
    sample.x, sample.y, sample.z = x, y, z
    sample.spreading = 0.0
    sample.further = 0
    return sample
