"""The solver against the exact half cylinder, a separate solver's table, and the laws of acoustics."""

import numpy as np
import pytest
from scipy import special

from gismap import InputError
from gismap.models import _bem_bessel, _bem_solver, bem

RADIUS, SOURCE, RECEIVERS = 0.8, [-3, 0.3], [[2, 0.3], [5, 1.2], [10, 1.2]]
PAPER = [[-0.06, 0], [-0.06, 0.8], [0.06, 0.8], [0.06, 0]]
SHAPES = {
    "upright": PAPER,
    "sheet": [[0, 0], [0, 2], [0.005, 2], [0.005, 0]],
    "T": [[-0.05, 0], [-0.05, 0.9], [-0.4, 0.9], [-0.4, 1], [0.4, 1], [0.4, 0.9], [0.05, 0.9], [0.05, 0]],
    "Y": [[-0.1, 0], [-0.1, 0.5], [-0.4, 0.9], [-0.3, 1], [0, 0.6], [0.3, 1], [0.4, 0.9], [0.1, 0.5], [0.1, 0]],
    "cranked": [[-0.06, 0], [-0.06, 2.3], [-0.7, 2.92], [-0.62, 3], [0.06, 2.35], [0.06, 0]],
    "bank": [[-1.5, 0], [-0.3, 1], [0.2, 1], [1.2, 0]],
    "spike": [[-0.2, 0], [0, 1.5], [0.1, 0]],
}


def half_circle(sides=128):
    angles = np.linspace(np.pi, 0, sides + 1)
    return (RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])).round(12)


def series(frequency, beta, source=SOURCE, receivers=RECEIVERS):
    """The exact fields without and with a half cylinder: a whole one, lit by the source and its image."""
    k = 2 * np.pi * frequency / 343
    n = np.arange(-int(k * RADIUS) - 25, int(k * RADIUS) + 26)[:, None]
    ka, points = k * RADIUS, np.array(receivers) @ [1, 1j]
    scatter = (special.jvp(n, ka) - 1j * beta * special.jv(n, ka)) / (
        special.h2vp(n, ka) - 1j * beta * special.hankel2(n, ka)
    )
    direct = scattered = 0
    for s in (complex(*source), complex(*source).conjugate()):
        direct += special.hankel2(0, k * abs(points - s))
        waves = special.hankel2(n, k * abs(s)) * special.hankel2(n, k * abs(points))
        scattered -= (scatter * waves * np.exp(1j * n * (np.angle(points) - np.angle(s)))).sum(axis=0)
    return direct / 4j, (direct + scattered) / 4j


def exact_loss(frequency, beta):
    without, screened = series(frequency, beta)
    return 20 * np.log10(abs(without / screened))


@pytest.mark.parametrize(
    ("frequency", "rigid", "absorbing"),
    [
        (125, [2.96, 2.79, 1.75], [6.34, 5.68, 4.21]),
        (164.1, [4.01, 4.16, 2.52], [7.89, 7.51, 5.31]),
        (500, [16.85, 11.92, 11.75], [23.59, 14.33, 16.74]),
        (1000, [25.88, 15.81, 22.42], [29.26, 17.92, 22.96]),
    ],
)
def test_half_cylinder_is_within_a_fiftieth_of_a_decibel_of_the_series(frequency, rigid, absorbing):
    for alpha, beta, listed in [(0, 0, rigid), (0.8, 0.382, absorbing)]:
        assert exact_loss(frequency, beta) == pytest.approx(listed, abs=0.006)
        loss = bem.insertion_loss(half_circle(), SOURCE, RECEIVERS, [frequency], absorption=alpha)
        assert loss[0] == pytest.approx(exact_loss(frequency, beta), abs=0.02)


@pytest.mark.parametrize(("order", "zero"), [(0, 1), (1, 1), (2, 2), (7, 1), (3, 4)])
def test_interior_resonances_do_no_harm_but_would_without_the_interior_points(order, zero, monkeypatch):
    outline = half_circle(64)
    same_area = np.sqrt(64 * np.sin(np.pi / 64) / np.pi)
    resonance = special.jn_zeros(order, zero)[-1] * 343 / (2 * np.pi * RADIUS * same_area)
    tones = resonance * (1 + np.linspace(-2e-5, 2e-5, 5))
    exact = np.array([exact_loss(tone, 0) for tone in tones])
    assert bem.insertion_loss(outline, SOURCE, RECEIVERS, tones) == pytest.approx(exact, abs=0.1)
    monkeypatch.setattr(_bem_solver, "_least_squares", lambda a, b, c, d: np.linalg.solve(a, b))
    assert abs(bem.insertion_loss(outline, SOURCE, RECEIVERS, tones) - exact).max() > 0.1


def test_phase_and_points_close_to_the_surface_match_the_series():
    source, receivers = [-1.2, 0.5], [[0, 0.802], [-0.81, 0], [0.6, 0.6], [-30, 20]]
    fields = bem.pressure(half_circle(), source, receivers, 300, absorption=0.75)
    for field, exact in zip(fields, series(300, 1 / 3, source, receivers), strict=True):
        assert field[0, 0] == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize(
    ("alpha", "near", "far"),
    [
        (
            0,
            [3.9, 6.1, 7.6, 8.9, 12.3, 18.8, 25.6, 25.4, 21.7, 12.8, 9.5, 13.6, 8.5, 5.5, 11.3, 20.0],
            [3.6, 5.5, 6.8, 7.9, 10.9, 16.3, 23.2, 25.4, 20.5, 11.6, 6.1, 6.2, 5.6, 5.6, 15.3, 21.0],
        ),
        (
            0.8,
            [4.9, 6.6, 8.1, 9.7, 13.2, 19.2, 26.0, 25.5, 21.7, 13.2, 10.0, 14.0, 8.9, 5.7, 11.8, 20.5],
            [4.5, 6.0, 7.2, 8.6, 11.7, 16.6, 23.5, 25.4, 20.5, 11.9, 6.5, 6.6, 5.8, 5.9, 15.7, 21.2],
        ),
    ],
)
def test_the_papers_barrier_matches_a_separate_solver(alpha, near, far):
    loss = bem.insertion_loss(PAPER, [-2, 0.3], [[3, 0.6], [7, 1.2]], absorption=[alpha, 0, 0])
    assert pytest.approx(np.array([near, far]), abs=0.3) == loss.T
    assert (round(bem.FREQUENCIES[0]), round(bem.FREQUENCIES[-1]), len(bem.FREQUENCIES)) == (114, 4387, 80)


@pytest.mark.parametrize("shape", SHAPES)
def test_reciprocity(shape):
    random = np.random.default_rng(len(shape))
    points = np.column_stack([[-6, -2, 2, 9], random.uniform(0, 3, 4)])
    lining = random.uniform(0, 1, len(SHAPES[shape]) - 1)
    tones = random.uniform(100, 2000, 3)
    _, forth = bem.pressure(SHAPES[shape], points[:2], points[2:], tones, absorption=lining)
    _, back = bem.pressure(SHAPES[shape], points[2:], points[:2], tones, absorption=lining)
    assert forth == pytest.approx(back.transpose(0, 2, 1), rel=0.01)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_result_converges_as_the_mesh_is_refined(shape):
    tones = [125, 500, 1433.2]  # the last is the first resonance inside the paper's barrier
    usual, finer, finest = (
        bem.insertion_loss(SHAPES[shape], [-4, 0], [[4, 0], [7, 1.2]], tones, refinement=step) for step in (1, 2, 4)
    )
    assert abs(finer - finest).max() < abs(usual - finest).max() < 0.05


def test_a_rigid_barrier_loses_no_energy_and_a_lined_one_does():
    """A source's power is set by the field at its own place; all of it must reach the far field."""
    k, source, radius = 2 * np.pi * 400 / 343, [-1.0, 0.4], 2000
    angles = (np.arange(360) + 0.5) * np.pi / 360
    points = np.vstack([[-1.0, 0.4011], radius * np.column_stack([np.cos(angles), np.sin(angles)])])
    shares = []
    for alpha in (0, 0.8):
        field = bem.pressure(SHAPES["T"], source, points, 400, absorption=alpha)[1][0, 0]
        shares.append(k * np.pi * radius * np.mean(abs(field[1:]) ** 2) / -field[0].imag)
    assert shares[0] == pytest.approx(1, abs=0.005)
    assert shares[1] < 0.9


def test_direction_mirror_shift_and_scale_change_nothing():
    outline, source, receivers = np.array(SHAPES["cranked"]), np.array([-3, 0.2]), np.array([[5, 1.0]])
    lining = [0.9, 0.5, 0, 0, 0.1]
    loss = bem.insertion_loss(outline, source, receivers, [300], absorption=lining)
    turned = bem.insertion_loss(outline[::-1], source, receivers, [300], absorption=lining[::-1])
    moved = (np.array([40, 0]) + points * [-2, 2] for points in (outline, source, receivers))
    assert turned == pytest.approx(loss, abs=0.01)
    assert bem.insertion_loss(*moved, [165], absorption=lining, sound_speed=343 * 1.1) == pytest.approx(loss, abs=0.01)


def test_absorption_may_vary_with_frequency():
    both = bem.insertion_loss(PAPER, SOURCE, RECEIVERS, [200, 400], absorption=[[0, 0, 0], [0.9, 0.5, 0]])
    assert both[0] == pytest.approx(bem.insertion_loss(PAPER, SOURCE, RECEIVERS, [200])[0])
    assert both[1] == pytest.approx(bem.insertion_loss(PAPER, SOURCE, RECEIVERS, [400], absorption=[0.9, 0.5, 0])[0])
    assert bem.admittance([0, 0.8, 1]) == pytest.approx([0, 0.382, 1], abs=1e-4)


def test_one_factorisation_serves_all_sources_and_receivers(monkeypatch):
    calls, factorise = [], _bem_solver.linalg.lu_factor
    monkeypatch.setattr(_bem_solver.linalg, "lu_factor", lambda *a, **k: calls.append(1) or factorise(*a, **k))
    _, field = bem.pressure(PAPER, [[-2, 0], [-3, 1], [-9, 2]], RECEIVERS, [250, 500])
    assert (len(calls), field.shape) == (2, (2, 3, 3))


def test_the_fast_bessel_functions_match_scipy():
    x = np.geomspace(1e-7, 1e5, 4000)
    j0, y0, j1, y1 = np.empty((4, len(x)))
    _bem_bessel.bessel(x, len(x), j0, y0, j1, y1)
    assert j0 - 1j * y0 == pytest.approx(special.hankel2(0, x), rel=1e-7)
    assert j1 - 1j * y1 == pytest.approx(special.hankel2(1, x), rel=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outline": [[0, 0], [1, 1], [0, 1], [1, 0]]}, "crosses or touches itself, at sides 1 and 3"),
        ({"outline": [[0, 0], [0, 1], [0, 0]]}, "crosses or touches itself"),
        ({"outline": [[0, 0], [0, 1], [-1, 1], [1, 1], [0.1, 0]]}, "crosses or touches itself"),
        ({"outline": [[0, 0], [0, 1], [1, -0.2], [1, 0]]}, r"point 3, \[1, -0.2\], is below the ground"),
        ({"outline": [[0, 0], [0, 1], [1, 0.5]]}, "point 3.* is not on the ground"),
        ({"outline": [[0, 0], [0, 1], [1, 0], [0, 0]]}, "leave out its base"),
        ({"outline": [[0, 0], [0, 1], [0, 1], [1, 0]]}, "point 3.* repeats"),
        ({"outline": [[0, 0], [0, 1], [0.001, 1], [0.001, 0]]}, "1.0 mm thick"),
        ({"outline": [[0, 0], [0, 1]]}, "three or more"),
        ({"outline": [[0, 0], [0, np.nan], [1, 0]]}, "three or more"),
        ({"outline": [[0, 0], [0], [1, 0]]}, "three or more"),
        ({"outline": half_circle(1200)}, "limit of 1000"),
        ({"outline": [[0, 0], [0, 800], [1, 800], [1, 0]]}, "the limit is 4000. Check that it is in metres"),
        ({"frequencies": [1e6]}, "the limit is 4000"),
        ({"source": [0, 0.4]}, r"source: \[0, 0.4\] is inside"),
        ({"source": [0, 0]}, "source.* is inside"),
        ({"source": [-0.06, 0.4]}, "source.* on its outline"),
        ({"source": [[-2, 0], [-3, 0]]}, "one position"),
        ({"receivers": [[2, 1], [0.01, 0.7]]}, r"receivers: \[0.01, 0.7\] is inside"),
        ({"receivers": [[2, -1]]}, "below the ground"),
        ({"receivers": [SOURCE]}, "the source's own position"),
        ({"receivers": []}, "give positions"),
        ({"absorption": 1.2}, "1.2 is outside 0 to 1"),
        ({"absorption": [0, -0.1, 0]}, "-0.1 is outside 0 to 1"),
        ({"absorption": np.nan}, "outside 0 to 1"),
        ({"absorption": [0, 0]}, "each of the 3 sides"),
        ({"absorption": "soft"}, "give numbers"),
        ({"frequencies": [0]}, "frequencies"),
        ({"frequencies": []}, "frequencies"),
        ({"sound_speed": 0.343}, "m/s"),
        ({"refinement": 0.5}, "refinement"),
    ],
)
def test_bad_input_is_refused_before_any_solve(change, message, monkeypatch):
    monkeypatch.delattr(bem, "scattered_field")
    with pytest.raises(InputError, match=message):
        bem.insertion_loss(**{"outline": PAPER, "source": SOURCE, "receivers": RECEIVERS, **change})


def test_points_under_a_cap_and_in_a_fork_are_in_the_air():
    assert np.isfinite(bem.insertion_loss(SHAPES["T"], SOURCE, [[0.3, 0.5], [-0.4, 0.2]], [250])).all()
    assert np.isfinite(bem.insertion_loss(SHAPES["Y"], SOURCE, [[0, 0.8]], [250])).all()
