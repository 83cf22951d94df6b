"""Sound over impedance ground against exact solutions and boundary elements, and the ASJ ground tables against it."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, special

from gismap._errors import InputError
from gismap.models import asj, impedance

SOUND_SPEED = 343.7


def decibels(pressure):
    return 20 * np.log10(np.abs(pressure))


def test_admittance_is_delany_and_bazleys():
    assert 1 / impedance.admittance(300, 300) == pytest.approx(10.08 + 11.9j)
    assert 1 / impedance.admittance(1000, 10) == pytest.approx(1 + 9.08 * 100**-0.75 + 11.9j * 100**-0.73)
    assert impedance.admittance(1000, np.inf) == 0


def test_limits_of_the_reflection_factor():
    beta = impedance.admittance(1000, 300)
    assert impedance.spherical_reflection(18, 1e7, 0.5e7, beta) == pytest.approx((0.5 - beta) / (0.5 + beta), abs=1e-6)
    assert impedance.spherical_reflection(18, 1e7, 0, beta) == pytest.approx(-1, abs=1e-5)
    assert impedance.uniform_ground(500, 50, 0, 0, np.inf) == pytest.approx(2)


@pytest.mark.parametrize("frequency", [125, 500, 2000])
@pytest.mark.parametrize("resistivity", [75, 300, 20_000])
def test_uniform_ground_against_the_exact_line_of_complex_images(frequency, resistivity):
    k, beta = 2 * np.pi * frequency / SOUND_SPEED, impedance.admittance(frequency, resistivity)

    def wave(height):
        path = np.sqrt(40**2 + height**2 + 0j)
        return np.exp(1j * k * path) / path

    images = integrate.quad(lambda q: np.exp(-k * beta * q) * wave(1.5 + 1j * q), 0, 200, complex_func=True, limit=2000)
    exact = 1 + (wave(1.5) - 2 * k * beta * images[0]) / wave(0.9)
    found = impedance.uniform_ground(frequency, 40, 0.3, 1.2, resistivity)
    assert decibels(found) == pytest.approx(decibels(exact), abs=0.1)


@pytest.mark.parametrize("resistivity", [300, 20_000, np.inf])
@pytest.mark.parametrize("frequency", [125, 1000, 4000])
def test_a_road_and_a_field_of_one_kind_are_uniform_ground(frequency, resistivity):
    along, kinds = np.array([0, 30, 100]), {"road_resistivity": resistivity, "field_resistivity": resistivity}
    found = impedance.road_and_field(frequency, along, 5, 20, source_height=0.3, **kinds)
    assert_allclose(found, impedance.uniform_ground(frequency, np.hypot(along, 25), 0.3, 1.2, resistivity), atol=0.03)


@pytest.mark.parametrize("frequency", [250, 500, 1000])
def test_a_rigid_road_beside_a_field_against_boundary_elements(frequency):
    """A line source, whose level relative to the free field is that of a point source straight across."""
    k, beta = 2 * np.pi * frequency / SOUND_SPEED, impedance.admittance(frequency, 300)
    step = SOUND_SPEED / frequency / 12
    x = np.arange(5 + step / 2, 29, step)

    def rigid(distance):
        return 0.5j * special.hankel1(0, k * distance)

    cell = np.diff(np.array(special.itj0y0(k * step * np.append(0, np.arange(len(x)) + 0.5))).T @ [1, 1j]) * 0.5j / k
    column = -1j * k * beta * np.append(2 * cell[0], cell[1:]) + (np.arange(len(x)) == 0)
    on_field = linalg.solve_toeplitz((column, column), rigid(x))
    direct = rigid(np.hypot(25, 1.2))
    exact = 2 * (1 + 1j * k * beta * step * on_field @ rigid(np.hypot(x - 25, 1.2)) / direct)
    found = impedance.road_and_field(frequency, 0, 5, 20, road_resistivity=np.inf)
    assert decibels(found) == pytest.approx(decibels(exact), abs=0.2)


def test_swapping_source_and_receiver_changes_nothing():
    there = {"source_height": 0.3, "receiver_height": 4, "road_resistivity": 20_000, "field_resistivity": 75}
    back = {"source_height": 4, "receiver_height": 0.3, "road_resistivity": 75, "field_resistivity": 20_000}
    assert_allclose(
        impedance.road_and_field(800, [0, 50], 5, 20, barrier_height=2, **there),
        impedance.road_and_field(800, [0, 50], 20, 5, barrier_height=2, **back),
    )


@pytest.mark.parametrize("along", [0, 60])
def test_a_barrier_on_rigid_ground_against_fresnel_diffraction(along):
    rigid = {"road_resistivity": np.inf, "field_resistivity": np.inf, "receiver_height": 0}
    delta = np.hypot(np.hypot(20, 2) + np.hypot(30, 2), along) - np.hypot(50, along)
    sine, cosine = special.fresnel(np.sqrt(4 * delta * 1000 / SOUND_SPEED))
    four_rays = 4 * np.hypot(0.5 - sine, 0.5 - cosine) / np.sqrt(2)
    found = impedance.road_and_field(1000, along, 20, 30, barrier_height=2, **rigid)
    assert decibels(found) == pytest.approx(decibels(four_rays), abs=0.1)


def test_the_pattern_over_rigid_ground_is_plain_spreading():
    levels = impedance.level_pattern(100, [0, 40], 5, 25, road_resistivity=np.inf, field_resistivity=np.inf)
    assert_allclose(levels, 92 - 10 * np.log10(np.array([30, 50]) ** 2 + 1.2**2), atol=0.02)


@pytest.mark.parametrize(("cover", "resistivity"), [("soft", 75), ("grass", 300), ("hard", 1250)])
def test_asj_ground_tables_against_the_spherical_wave(cover, resistivity):
    """As docs/methods/percentiles.md states it from 50 to 200 m; the worst is 4 dB, at the tables' floor."""
    distance = np.array([50, 100, 200])
    errors = []
    for first, second in ((0, 1.2), (0, 4.2), (0.6, 0.6), (1.2, 1.2), (3, 1.2), (2, 2)):
        soft, rigid = (
            impedance.weighted_gain(
                partial(
                    impedance.uniform_ground,
                    distance=distance,
                    source_height=first,
                    receiver_height=second,
                    resistivity=kind,
                )
            )
            for kind in (resistivity, np.inf)
        )
        errors.append(np.maximum(asj.ground_effect(cover, first, second, distance), -30) - (soft - rigid))
    assert abs(np.mean(errors)) < 1.5 and np.abs(errors).max() < 4.1


def test_bad_arguments():
    with pytest.raises(InputError, match="resistivity"):
        impedance.admittance(100, 0)
    with pytest.raises(InputError, match="height"):
        impedance.road_and_field(100, 0, 5, 20, barrier_height=-1)
