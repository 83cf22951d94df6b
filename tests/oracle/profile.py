"""The vertical cut along a path, from the receiver to the source."""

import numpy as np
from numba import njit

TERRAIN, AREA, BUILDING, WALL = range(4)
X0, Y0, X1, Y1, Z0, Z1, KIND, OWNER, VALUE = range(9)  # an edge's value is an area's cover, or a ridge's fold
SINK0, SINK1 = 9, 10  # how far a ridge's top lies below its ground
U, TOP, WHAT, GROUND, FOLD, EDGE = range(6)  # the columns of a diffracting edge


@njit
def crossings(edges, plan):
    """Rows of u, edge, z, |cosine| and the top, in order."""
    found, u = [(0.0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)], 0.0
    for leg in range(len(plan) - 1):
        x, y, dx, dy = plan[leg, 0], plan[leg, 1], plan[leg + 1, 0] - plan[leg, 0], plan[leg + 1, 1] - plan[leg, 1]
        length = np.hypot(dx, dy)
        for n in range(len(edges)):
            a, b = dx * (edges[n, Y0] - y) - dy * (edges[n, X0] - x), dx * (edges[n, Y1] - y) - dy * (edges[n, X1] - x)
            if (a > 0) != (b > 0):
                e, s = edges[n], a / (a - b)
                t = ((e[X0] + s * (e[X1] - e[X0]) - x) * dx + (e[Y0] + s * (e[Y1] - e[Y0]) - y) * dy) / length
                if 0 <= t < length:
                    cosine = abs(a - b) / length / np.hypot(e[X1] - e[X0], e[Y1] - e[Y0])
                    z = e[Z0] + s * (e[Z1] - e[Z0])
                    found.append((u + t, float(n), z, cosine, z - e[SINK0] - s * (e[SINK1] - e[SINK0])))
        u += length
    found.sort()
    return found, u


@njit
def cut(edges, inside, default_cover, plan, ground):
    """The floor's pieces (u0, z0, u1, z1, cover), the diffracting edges, and the length.

    `inside` lists an edge of each polygon that holds the receiver; `ground` has an elevation for each point of `plan`.
    """
    found, length = crossings(edges, plan)
    terrain, u = [(0.0, ground[0])], 0.0
    for leg in range(1, len(plan)):
        u += np.hypot(plan[leg, 0] - plan[leg - 1, 0], plan[leg, 1] - plan[leg - 1, 1])
        terrain.append((u, ground[leg]))
        found.append((u, -1.0, 0.0, 0.0, 0.0))
    terrain += [(u, z) for u, n, z, _, _ in found if n >= 0 and edges[int(n), KIND] == TERRAIN]
    terrain.sort()
    found.sort()
    levels = np.interp([hit[0] for hit in found], [point[0] for point in terrain], [point[1] for point in terrain])
    within, floor, tops, count = [n for n in inside], np.zeros((len(found), 5)), np.zeros((len(found), 6)), 0  # noqa: C416
    u0, z0 = 0.0, ground[0]
    for row, (u, number, _, cosine, top) in enumerate(found):
        roof, cover, first = -np.inf, default_cover, np.inf
        for n in within:
            if edges[n, KIND] == BUILDING:
                roof = max(roof, edges[n, Z0])
            elif edges[n, OWNER] < first:
                first, cover = edges[n, OWNER], edges[n, VALUE]
        floor[row] = u0, max(z0, roof), u, max(levels[row], roof), cover if roof == -np.inf else 0.0
        u0, z0, edge = u, levels[row], edges[int(number)]
        if number < 0:
            continue
        if edge[KIND] in (AREA, BUILDING):
            others = [n for n in within if edges[n, OWNER] != edge[OWNER]]
            within = others if len(others) < len(within) else within + [int(number)]  # noqa: RUF005
        if edge[KIND] >= BUILDING or (edge[KIND] == TERRAIN and edge[VALUE] > 1e-7 and roof == -np.inf):
            fold = max(edge[VALUE] * cosine, 1.5 * (edge[VALUE] - 0.3))
            tops[count], count = (u, top, edge[KIND], levels[row], fold, number), count + 1
    return floor, tops[:count], length


@njit
def hull(tops, receiver, source, radius):
    """The rows of `tops` on the taut string, by wrapping. Each is first lowered by an arc of this radius."""
    chosen, u, z = [0 for _ in range(0)], receiver[0], receiver[1]
    while True:
        best, best_z, steepest = -1, 0.0, (source[1] - z) / (source[0] - u) if source[0] > u else np.inf
        for n in range(len(tops) - 1, -1, -1):
            lowered = tops[n, TOP] - tops[n, U] * (source[0] - tops[n, U]) / (2 * radius)
            if tops[n, U] > u + 1e-7 and lowered - z > steepest * (tops[n, U] - u) + 1e-6:
                best, best_z, steepest = n, lowered, (lowered - z) / (tops[n, U] - u)
        if best < 0:
            return chosen
        chosen.append(best)
        u, z = tops[best, U], best_z


@njit
def at(tops, n):
    return tops[n, U], tops[n, TOP]


@njit
def ray(a, b, radius):
    chord = np.hypot(a[0] - b[0], a[1] - b[1])
    return chord if radius == np.inf else 2 * radius * np.arcsin(chord / (2 * radius))


@njit
def difference(a, edge, b, radius):
    line = (edge[0], a[1] + (b[1] - a[1]) * (edge[0] - a[0]) / (b[0] - a[0] + 1e-300))
    over = ray(a, edge, radius) + ray(edge, b, radius)
    if edge[1] >= line[1]:
        return over - ray(a, b, radius)
    if not min(a[0], b[0]) <= edge[0] <= max(a[0], b[0]):
        return ray(a, b, radius) - over
    return 2 * ray(a, line, radius) + 2 * ray(line, b, radius) - over - ray(a, b, radius)


@njit
def largest(tops, a, b, radius):
    """The row between two points that has the largest path difference, and that difference."""
    best, most = -1, -np.inf
    for n in range(len(tops)):
        if a[0] + 1e-6 < tops[n, U] < b[0] - 1e-6 and difference(a, at(tops, n), b, radius) > most:
            best, most = n, difference(a, at(tops, n), b, radius)
    return best, most


@njit
def either_side(tops, chosen, receiver, source, u):
    before, after = receiver, source
    for n in chosen:
        before = at(tops, n) if tops[n, U] <= u else before
    for n in chosen[::-1]:
        after = at(tops, n) if tops[n, U] > u else after
    return before, after
