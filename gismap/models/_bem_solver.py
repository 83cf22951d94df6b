"""One frequency's boundary equation, factorised once for any number of sources and receivers.

With f(r) the integrals of `_bem_kernels.add_influence` and p the field at the nodes, the field at a point r is

    c p(r) = p_open(r) - f(r) p        c = 1 in the air, 1/2 on the outline, and 0 inside the barrier

which is eqs. 14, 15 and 21 of Yamamuro. k is the wavenumber in radians per metre; positions are [x, height] in metres.

All linear algebra is SciPy's: NumPy has a pool of threads of its own, and the two would wait for each other.
"""

import numpy as np
from scipy import linalg

from gismap.models._bem_kernels import Elements, Nodes, Scratch, add_incident, add_influence
from gismap.models._bem_mesh import build_mesh
from gismap.models._bem_outline import interior_points, inward_normals

_ENTRIES_AT_ONCE = 2_000_000  # of the receivers' matrix: 32 MB
# The interior points: a few, and more for a larger mesh, which has more resonances. Our choice.
_FEWEST_INTERIOR_POINTS = 12
_NODES_PER_INTERIOR_POINT = 16


def open_field(k: float, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
    """The field over the bare ground, by source and receiver."""
    field = np.zeros((len(sources), len(receivers)), dtype=complex)
    add_incident(k, receivers, sources, Scratch.of(len(receivers)), field)
    return field


def scattered_field(
    outline: np.ndarray,
    admittance: np.ndarray,
    k: float,
    sources: np.ndarray,
    receivers: np.ndarray,
    refinement: float = 1.0,
) -> np.ndarray:
    """What the barrier adds to `open_field`. The arguments are taken as checked; `admittance` is by side."""
    mesh = build_mesh(outline, 2 * np.pi / k, sources, refinement)
    positions, weights, sides = mesh.nodes()
    normal_x, normal_y = inward_normals(outline).T
    x, y = np.ascontiguousarray(positions.T)
    admittance = np.array(admittance, dtype=float)
    nodes = Nodes(x, y, normal_x[sides], normal_y[sides], admittance[sides], weights)
    middle_x, middle_y = np.ascontiguousarray((mesh.starts + mesh.ends).T / 2)
    half_x, half_y = np.ascontiguousarray((mesh.ends - mesh.starts).T / 2)
    elements = Elements(middle_x, middle_y, half_x, half_y, mesh.orders)
    scratch = Scratch.of(mesh.size)

    def influence(targets: np.ndarray) -> np.ndarray:
        matrix = np.zeros((len(targets), mesh.size), dtype=complex)
        add_influence(k, targets, nodes, elements, scratch, matrix)
        return matrix

    on_outline = influence(positions)
    on_outline[np.diag_indices(mesh.size)] += 0.5
    inside = interior_points(outline, _FEWEST_INTERIOR_POINTS + mesh.size // _NODES_PER_INTERIOR_POINT)
    surface_field = _least_squares(
        on_outline, open_field(k, sources, positions).T, influence(inside), open_field(k, sources, inside).T
    )
    step = _ENTRIES_AT_ONCE // mesh.size
    parts = [_product(influence(receivers[i : i + step]), surface_field) for i in range(0, len(receivers), step)]
    return -np.vstack(parts).T


def _least_squares(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """The x that best meets both a x = b on the outline and c x = d inside it (Schenck's CHIEF). `a` is overwritten.

    `a` alone is singular at the interior's resonances. With y = a x - b and w = c / a, the task is the small one of
    making |y|² + |w y + w b - d|² least, so one LU factorisation does.
    """
    transposed = linalg.lu_factor(a.T, overwrite_a=True, check_finite=False)
    w = linalg.lu_solve(transposed, c.T, check_finite=False).T
    q, r = linalg.qr(np.vstack([w.conj().T, np.eye(len(c))]), mode="economic", check_finite=False)
    misfit = linalg.solve_triangular(r, _product(w, b) - d, trans="C", check_finite=False)
    return linalg.lu_solve(transposed, b - _product(q[: len(a)], misfit), trans=1, check_finite=False)


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b, in SciPy's threads."""
    return linalg.blas.zgemm(1, a.T, b, trans_a=1)
