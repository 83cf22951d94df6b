"""One frequency's boundary equation, factorised once for any number of sources and receivers.

All linear algebra is SciPy's: NumPy has a pool of threads of its own, and the two would wait for each other.
"""

import numpy as np
from scipy import linalg

from gismap.models._bem_kernels import SCRATCH, add_incident, add_influence
from gismap.models._bem_mesh import build_mesh
from gismap.models._bem_outline import interior_points, inward_normals

_ENTRIES_AT_ONCE = 2_000_000


def open_field(k: float, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
    """The field over the bare ground, by source and receiver."""
    field = np.zeros((len(sources), len(receivers)), dtype=complex)
    add_incident(k, receivers, sources, np.empty((5, len(receivers))), field)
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
    surfaces = np.column_stack([inward_normals(outline), admittance])
    nodes = np.ascontiguousarray(np.column_stack([positions, surfaces[sides], weights]).T)
    elements = np.column_stack([(mesh.starts + mesh.ends) / 2, (mesh.ends - mesh.starts) / 2, surfaces[mesh.sides]])
    work = np.empty((9, max(mesh.size, SCRATCH)))

    def influence(targets: np.ndarray) -> np.ndarray:
        matrix = np.zeros((len(targets), mesh.size), dtype=complex)
        add_influence(k, targets, nodes, elements, mesh.orders, work, matrix)
        return matrix

    on_outline = influence(positions)
    on_outline[np.diag_indices(mesh.size)] += 0.5
    inside = interior_points(outline, 12 + mesh.size // 16)
    surface_field = _least_squares(
        on_outline, open_field(k, sources, positions).T, influence(inside), open_field(k, sources, inside).T
    )
    step = _ENTRIES_AT_ONCE // mesh.size
    parts = [_product(influence(receivers[i : i + step]), surface_field) for i in range(0, len(receivers), step)]
    return -np.vstack(parts).T


def _least_squares(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """The x that best meets both a x = b on the outline and c x = d inside it (CHIEF). `a` is overwritten.

    `a` alone is singular at the interior's resonances. With y = a x - b and w = c / a, the task is the small one of
    making |y|² + |w y + w b - d|² least, so one LU factorisation does.
    """
    transposed = linalg.lu_factor(a.T, overwrite_a=True, check_finite=False)
    w = linalg.lu_solve(transposed, c.T, check_finite=False).T
    q, r = linalg.qr(np.vstack([w.conj().T, np.eye(len(c))]), mode="economic", check_finite=False)
    misfit = linalg.solve_triangular(r, _product(w, b) - d, trans="C", check_finite=False)
    return linalg.lu_solve(transposed, b - _product(q[: len(a)], misfit), trans=1, check_finite=False)


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return linalg.blas.zgemm(1, a.T, b, trans_a=1)
