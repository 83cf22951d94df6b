"""The lanes as one receiver sees them: where they lie, and what each part would bring with nothing in the way.

A run is an unbroken part of a lane within reach. It becomes a chain of vertices, each with its direction from the
receiver and with the spreading ∫ ds / r² summed up to it. So the spreading of any stretch is a difference of two
numbers, however few samples are taken. A position in the vertices is an index with a fraction.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.workspace import RAYS, LaneWorkspace
from gismap._paths.records import Record

NEAREST = 0.1  # m, our choice: a receiver on the source line itself would be infinitely loud
NO_RAY = -1
# The longest piece between two vertices, as a share of its distance: its spreading is then right within 0.02 %.
_LONGEST_PIECE = 0.25
_GAP = 1e-3  # m: a lane that comes back within reach after more than this starts a new run
# The rays are turned by an arbitrary angle, so that none runs along a wall or through a corner of a tidy drawing.
_COS, _SIN = math.cos(0.0123456), math.sin(0.0123456)


@inner
def angle_of(x: float, y: float, near: float) -> float:
    """A stand-in for the direction that needs no arc tangent: RAYS to the turn, taken within half a turn of `near`.

    It is the distance round the square |x| + |y| = 1, so it grows with the true angle, though not evenly.
    """
    a, b = _COS * x + _SIN * y, _COS * y - _SIN * x
    quarter = b / (abs(a) + abs(b) + 1e-300)
    angle = (quarter if a >= 0 else 2 - quarter) * (RAYS / 4)
    return angle + RAYS * math.floor((near - angle) / RAYS + 0.5)


@inner
def direction_of(ray: int) -> tuple[float, float]:
    """The unit vector whose `angle_of` is this whole number."""
    quarter = ((ray + RAYS // 4) & (RAYS - 1)) * (4 / RAYS) - 1
    b = quarter if quarter <= 1 else 2 - quarter
    a = 1 - abs(b) if quarter <= 1 else abs(b) - 1
    scale = 1 / math.sqrt(a * a + b * b)
    return (_COS * a - _SIN * b) * scale, (_SIN * a + _COS * b) * scale


@inner
def view_lanes(lanes: np.ndarray, receiver: Record, reach: float, lane_work: LaneWorkspace, used: Record) -> bool:
    """Fill in the vertices, and one stretch without samples for each run. False if they do not fit."""
    vertices, stretches = lane_work.vertices, lane_work.stretches
    count = runs = 0
    owner = -1  # the lane of the last run,
    reached = 0.0  # and how far along that lane it has come
    for lane in lanes:
        # The fractions of this edge that are within reach solve |(x, y) + fraction (ex, ey)| = reach.
        x, y = lane.x0 - receiver.x, lane.y0 - receiver.y
        ex, ey = lane.x1 - lane.x0, lane.y1 - lane.y0
        square = ex * ex + ey * ey
        towards = x * ex + y * ey
        beyond = x * x + y * y - reach * reach
        if towards * towards <= square * beyond:
            continue
        root = math.sqrt(towards * towards - square * beyond)
        fraction = max((-towards - root) / square, 0.0)
        end = min((root - towards) / square, 1.0)
        length = math.sqrt(square)
        if (end - fraction) * length < 1e-6:
            continue
        new_run = lane.owner != owner or abs(lane.along + fraction * length - reached) > _GAP
        sloping_length = math.sqrt(square + (lane.top1 - lane.top0) ** 2)
        while new_run or fraction < end:
            if count == len(vertices) or runs == len(stretches):
                return False
            vertex, before = vertices[count], vertices[max(count - 1, 0)]
            step = 0.0
            if not new_run:
                step = min(_LONGEST_PIECE * before.distance / sloping_length, end - fraction)
                fraction = end if step == end - fraction else fraction + step
            _place_vertex(vertex, lane, x + fraction * ex, y + fraction * ey, fraction, length, receiver.z)
            vertex.angle = angle_of(vertex.x, vertex.y, 0.0 if new_run else before.angle)
            if new_run:
                _begin_run(stretches[runs], lane.owner, vertex, count)
                if lane.owner == owner:
                    stretches[runs - 1].following = runs
                else:
                    lane_work.first_stretch[lane.owner] = runs
                runs += 1
                owner = lane.owner
                new_run = False
            else:
                vertex.spreading = before.spreading + _piece_spreading(before, vertex, step * sloping_length)
            run = stretches[runs - 1]
            run.position1, run.spreading1 = count, vertex.spreading
            run.along1, run.distance1 = vertex.along, vertex.distance
            count += 1
            reached = vertex.along
    used.vertices = count
    used.stretches = runs
    return True


@inner
def _place_vertex(
    vertex: Record, lane: Record, x: float, y: float, fraction: float, length: float, receiver_z: float
) -> None:
    """At x, y from the receiver, which is this `fraction` of the way along a lane's edge of this `length`."""
    vertex.x, vertex.y = x, y
    vertex.along = lane.along + fraction * length
    vertex.z = lane.top0 + fraction * (lane.top1 - lane.top0)
    vertex.ground = lane.ground0 + fraction * (lane.ground1 - lane.ground0)
    vertex.distance = math.sqrt(max(vertex.x**2 + vertex.y**2 + (vertex.z - receiver_z) ** 2, NEAREST**2))


@inner
def _begin_run(run: Record, emitter: int, vertex: Record, position: int) -> None:
    run.emitter = emitter
    run.position0 = position
    run.spreading0 = vertex.spreading = 0.0
    run.along0, run.distance0 = vertex.along, vertex.distance
    run.sample0 = run.sample1 = run.following = -1


@inner
def _piece_spreading(a: Record, b: Record, length: float) -> float:
    """∫ ds / r² between two vertices. For a piece that fills the angle t, it is length / (r0 r1) * t / sin t."""
    per_square = 1 / (b.distance * a.distance)
    angle_squared = (length**2 - (b.distance - a.distance) ** 2) * per_square
    return length * per_square * (1 + angle_squared / 6)


@inner
def position_of(vertices: np.ndarray, stretch: Record, part: float) -> float:
    """The position up to which a stretch has this part of its spreading."""
    spreading = stretch.spreading0 + part * (stretch.spreading1 - stretch.spreading0)
    low, high = int(stretch.position0), math.ceil(stretch.position1)
    while high - low > 1:
        middle = (low + high) // 2
        if vertices[middle].spreading <= spreading:
            low = middle
        else:
            high = middle
    a, b = vertices[low], vertices[low + 1]
    part_of_piece = (spreading - a.spreading) / max(b.spreading - a.spreading, 1e-300)
    return low + part_of_piece * a.distance / (b.distance + part_of_piece * (a.distance - b.distance))


@inner
def spreading_at(a: Record, b: Record, fraction: float) -> float:
    """The inverse of `position_of` between two vertices. It is exact for a piece that points at the receiver."""
    gain = (b.spreading - a.spreading) * fraction * b.distance / (a.distance + fraction * (b.distance - a.distance))
    return a.spreading + gain


@inner
def _angle_at(vertices: np.ndarray, position: float) -> float:
    a, b = vertices[int(position)], vertices[math.ceil(position)]
    fraction = position - int(position)
    return angle_of(a.x + fraction * (b.x - a.x), a.y + fraction * (b.y - a.y), a.angle)


@inner
def choose_position(vertices: np.ndarray, stretch: Record, margin: float) -> tuple[float, int]:
    """Where to sample a stretch, and on which of the RAYS.

    The sample leaves at least the part `margin` of the stretch's spreading on either side. Of the rays that cross the
    stretch there, it takes the coarsest: the one whose number is a multiple of the highest power of two. Other lanes in
    that direction choose it too, and share its profile. Where no ray crosses, as when the lane points at the receiver,
    the sample halves the spreading, with NO_RAY.
    """
    start, end = position_of(vertices, stretch, margin), position_of(vertices, stretch, 1 - margin)
    start_angle, end_angle = _angle_at(vertices, start), _angle_at(vertices, end)
    low, ray = math.floor(min(start_angle, end_angle)), math.floor(max(start_angle, end_angle))
    if low < ray:
        spacing = 1
        while spacing < RAYS and (ray & -(2 * spacing)) > low:
            spacing *= 2
        ray &= -spacing  # down to a multiple of the spacing
        at = int(start)
        while at + 1 < end and (vertices[at + 1].angle >= ray) == (start_angle >= ray):
            at += 1
        dx, dy = direction_of(ray)
        side_a, side_b = dx * vertices[at].y - dy * vertices[at].x, dx * vertices[at + 1].y - dy * vertices[at + 1].x
        position = at + side_a / (side_a - side_b)
        if abs(side_a - side_b) > 1e-9 and max(start, at) <= position <= min(end, at + 1):
            return position, ray & (RAYS - 1)
    return position_of(vertices, stretch, 0.5), NO_RAY
