"""Finding the triangle under a point.

The index is a grid whose lines are quantiles of the vertices, so it stays fine where the mesh is, however far the
skirt reaches. Its outer cells are unbounded.
"""

from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel

_SLACK = 0.002  # m: wider than any crack between triangles


class Index(NamedTuple):
    """Cells are numbered column by column. The triangles that touch cell c are `members[starts[c] : starts[c + 1]]`."""

    x_lines: np.ndarray
    y_lines: np.ndarray
    starts: np.ndarray
    members: np.ndarray


def build_index(vertices: np.ndarray, triangles: np.ndarray) -> Index:
    shares = np.linspace(0, 1, int(np.sqrt(len(triangles))) + 2)  # about one cell for each triangle
    xs, ys = (np.unique(np.quantile(vertices[:, axis], shares)) for axis in (0, 1))
    xs, ys = (np.concatenate([[-np.inf], lines, [np.inf]]) for lines in (xs, ys))
    ends = np.zeros((len(xs) - 1) * (len(ys) - 1) + 1, np.int64)
    _register(vertices, triangles, xs, ys, ends, np.empty(0, np.int32))
    np.cumsum(ends, out=ends)
    members = np.empty(ends[-1], np.int32)
    _register(vertices, triangles, xs, ys, ends, members)  # counts each cell's end down to its start
    return Index(xs, ys, ends, members)


def locate(
    vertices: np.ndarray, triangles: np.ndarray, index: Index, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The triangle under each point and the elevation there; -1 and NaN off the mesh."""
    x, y = (np.require(values, float, ["C", "W"]) for values in (x, y))  # one compiled signature
    found = np.full(len(x), -1)
    z = np.full(len(x), np.nan)
    _locate(vertices, triangles, index, x, y, found, z)
    return found, z


@bare_kernel
def _slot(lines: np.ndarray, value: float) -> int:
    """The number of the last line that is not beyond the value."""
    low, high = 0, len(lines) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if value >= lines[middle]:
            low = middle
        else:
            high = middle
    return low


@bare_kernel
def _register(
    vertices: np.ndarray, triangles: np.ndarray, xs: np.ndarray, ys: np.ndarray, ends: np.ndarray, members: np.ndarray
) -> None:
    """Count the triangles that touch each cell or, given room in `members`, list them."""
    for t in range(len(triangles)):
        x0, x1, x2 = vertices[triangles[t, 0], 0], vertices[triangles[t, 1], 0], vertices[triangles[t, 2], 0]
        for column in range(_slot(xs, min(x0, x1, x2) - _SLACK), _slot(xs, max(x0, x1, x2) + _SLACK) + 1):
            left, right = xs[column] - _SLACK, xs[column + 1] + _SLACK
            low, high = np.inf, -np.inf  # the triangle's extent in y, within this column
            for k in range(3):
                a, b = triangles[t, k], triangles[t, (k + 1) % 3]
                ax, ay, bx, by = vertices[a, 0], vertices[a, 1], vertices[b, 0], vertices[b, 1]
                if max(ax, bx) < left or min(ax, bx) > right:
                    continue
                first, last = ay, by
                if ax != bx:
                    first = ay + (by - ay) * ((min(max(ax, left), right) - ax) / (bx - ax))
                    last = ay + (by - ay) * ((min(max(bx, left), right) - ax) / (bx - ax))
                low, high = min(low, first, last), max(high, first, last)
            for row in range(_slot(ys, low - _SLACK), _slot(ys, high + _SLACK) + 1):
                cell = column * (len(ys) - 1) + row
                if len(members) == 0:
                    ends[cell] += 1
                else:
                    ends[cell] -= 1
                    members[ends[cell]] = t


@bare_kernel
def _locate(
    vertices: np.ndarray,
    triangles: np.ndarray,
    index: Index,
    x: np.ndarray,
    y: np.ndarray,
    found: np.ndarray,
    z: np.ndarray,
) -> None:
    """Fill `found` and `z` by barycentric weights. A point in a crack goes to the triangle that it misses least."""
    xs, ys, starts, members = index
    for i in range(len(x)):
        cell = _slot(xs, x[i]) * (len(ys) - 1) + _slot(ys, y[i])
        least_miss = _SLACK**2
        for member in range(starts[cell], starts[cell + 1]):
            t = members[member]
            a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
            ax, ay = vertices[a, 0] - x[i], vertices[a, 1] - y[i]
            bx, by = vertices[b, 0] - x[i], vertices[b, 1] - y[i]
            cx, cy = vertices[c, 0] - x[i], vertices[c, 1] - y[i]
            # Each corner weighs as the area between the point and the opposite side.
            wa, wb, wc = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
            if wa + wb + wc < 0:
                wa, wb, wc = -wa, -wb, -wc
            inside = wa >= 0 and wb >= 0 and wc >= 0
            wa, wb, wc = max(wa, 0.0), max(wb, 0.0), max(wc, 0.0)
            total = wa + wb + wc
            if total > 0:
                miss = ((wa * ax + wb * bx + wc * cx) ** 2 + (wa * ay + wb * by + wc * cy) ** 2) / total**2
                if inside or miss < least_miss:
                    least_miss = miss
                    found[i] = t
                    za = vertices[a, 2]
                    z[i] = za + (wb * (vertices[b, 2] - za) + wc * (vertices[c, 2] - za)) / total
                    if inside:
                        break
