"""The lanes as one receiver sees them: vertices with their direction and the spreading summed up to them."""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.workspace import RAYS, LaneWorkspace
from gismap._paths.records import Record

_STEP = 0.25  # the longest piece, as a share of its distance
NEAREST = 0.1  # m: a receiver on the source line itself would be infinitely loud
# The rays are turned a little, so that none runs along a wall or through a corner of a tidy drawing.
_COS, _SIN = math.cos(0.0123456), math.sin(0.0123456)


@inner
def angle_of(x: float, y: float, near: float) -> float:
    """A stand-in for the direction that needs no arc tangent: RAYS to the turn, taken within half a turn of `near`."""
    a, b = _COS * x + _SIN * y, _COS * y - _SIN * x
    quarter = b / (abs(a) + abs(b) + 1e-300)
    angle = (quarter if a >= 0 else 2 - quarter) * (RAYS / 4)
    return angle + RAYS * math.floor((near - angle) / RAYS + 0.5)


@inner
def direction_of(ray: int) -> tuple[float, float]:
    quarter = ((ray + RAYS // 4) & (RAYS - 1)) * (4 / RAYS) - 1
    b = quarter if quarter <= 1 else 2 - quarter
    a = 1 - abs(b) if quarter <= 1 else abs(b) - 1
    scale = 1 / math.sqrt(a * a + b * b)
    return (_COS * a - _SIN * b) * scale, (_SIN * a + _COS * b) * scale


@inner
def view_lanes(lanes: np.ndarray, receiver: Record, reach: float, room: LaneWorkspace, used: Record) -> bool:
    """Fill in the vertices, and a stretch for each unbroken run of a lane within reach. False if they do not fit."""
    vertices, stretches = room.vertices, room.stretches
    count, runs, owner, reached = 0, 0, -1, 0.0
    for lane in lanes:
        x, y, ex, ey = lane.x0 - receiver.x, lane.y0 - receiver.y, lane.x1 - lane.x0, lane.y1 - lane.y0
        square, towards, beyond = ex * ex + ey * ey, x * ex + y * ey, x * x + y * y - reach * reach
        if towards * towards <= square * beyond:
            continue
        root = math.sqrt(towards * towards - square * beyond)
        share, end, length = (
            max((-towards - root) / square, 0.0),
            min((root - towards) / square, 1.0),
            math.sqrt(square),
        )
        if (end - share) * length < 1e-6:
            continue
        fresh = lane.owner != owner or abs(lane.along + share * length - reached) > 1e-3
        true_length = math.sqrt(square + (lane.top1 - lane.top0) ** 2)
        while fresh or share < end:
            if count == len(vertices) or runs == len(stretches):
                return False
            vertex, before, step = vertices[count], vertices[max(count - 1, 0)], 0.0
            if not fresh:
                step = min(_STEP * before.distance / true_length, end - share)
                share = end if step == end - share else share + step
            vertex.x, vertex.y, vertex.along = x + share * ex, y + share * ey, lane.along + share * length
            vertex.z = lane.top0 + share * (lane.top1 - lane.top0)
            vertex.ground = lane.ground0 + share * (lane.ground1 - lane.ground0)
            vertex.distance = math.sqrt(max(vertex.x**2 + vertex.y**2 + (vertex.z - receiver.z) ** 2, NEAREST**2))
            vertex.angle = angle_of(vertex.x, vertex.y, 0.0 if fresh else before.angle)
            if fresh:
                vertex.weight, run = 0.0, stretches[runs]
                run.place0, run.weight0, run.along0, run.distance0 = count, 0.0, vertex.along, vertex.distance
                run.emitter, run.sample0, run.sample1, run.following = lane.owner, -1, -1, -1
                if lane.owner == owner:
                    stretches[runs - 1].following = runs
                else:
                    room.first_stretch[lane.owner] = runs
                runs, owner, fresh = runs + 1, lane.owner, False
            else:
                # The integral of 1 / r^2 is length / (r0 r1) times angle / sin(angle).
                piece, per_square = step * true_length, 1 / (vertex.distance * before.distance)
                angle_squared = (piece**2 - (vertex.distance - before.distance) ** 2) * per_square
                vertex.weight = before.weight + piece * per_square * (1 + angle_squared / 6)
            run = stretches[runs - 1]
            run.place1, run.weight1, run.along1, run.distance1 = count, vertex.weight, vertex.along, vertex.distance
            count, reached = count + 1, vertex.along
    used.vertices, used.stretches = count, runs
    return True


@inner
def place_of(vertices: np.ndarray, stretch: Record, part: float) -> float:
    """The place in the vertices up to which a stretch has this part of its weight."""
    weight = stretch.weight0 + part * (stretch.weight1 - stretch.weight0)
    low, high = int(stretch.place0), math.ceil(stretch.place1)
    while high - low > 1:
        middle = (low + high) // 2
        if vertices[middle].weight <= weight:
            low = middle
        else:
            high = middle
    a, b = vertices[low], vertices[low + 1]
    part = (weight - a.weight) / max(b.weight - a.weight, 1e-300)
    return low + part * a.distance / (b.distance + part * (a.distance - b.distance))


@inner
def weight_at(a: Record, b: Record, share: float) -> float:
    """The inverse of `place_of` within one piece. It is exact for a piece that points at the receiver."""
    return a.weight + (b.weight - a.weight) * share * b.distance / (a.distance + share * (b.distance - a.distance))


@inner
def _angle_at(vertices: np.ndarray, place: float) -> float:
    a, b, share = vertices[int(place)], vertices[math.ceil(place)], place - int(place)
    return angle_of(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.angle)


@inner
def choose_place(vertices: np.ndarray, stretch: Record, margin: float) -> tuple[float, int]:
    """Where to sample a stretch, and on which ray: the coarsest that crosses its middle, so that lanes share rays.

    The ray is -1 where none does, as when the lane points at the receiver.
    """
    start, end = place_of(vertices, stretch, margin), place_of(vertices, stretch, 1 - margin)
    first, last = _angle_at(vertices, start), _angle_at(vertices, end)
    low, ray = math.floor(min(first, last)), math.floor(max(first, last))
    if low < ray:
        bit = 1
        while bit < RAYS and (ray & -(2 * bit)) > low:
            bit *= 2
        ray &= -bit
        at = int(start)
        while at + 1 < end and (vertices[at + 1].angle >= ray) == (first >= ray):
            at += 1
        dx, dy = direction_of(ray)
        side_a, side_b = dx * vertices[at].y - dy * vertices[at].x, dx * vertices[at + 1].y - dy * vertices[at + 1].x
        place = at + side_a / (side_a - side_b)
        if abs(side_a - side_b) > 1e-9 and max(start, at) <= place <= min(end, at + 1):
            return place, ray & (RAYS - 1)
    return place_of(vertices, stretch, 0.5), -1
