from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
import shapely

from gismap.models import infrasound
from tests import scenes
from tests.lowfreq.tones import (
    BEHIND,
    Field,
    error_on_slope,
    exact_on_slope,
    four_paths,
    losses_behind_a_wall,
    oblique,
    profile,
    slope,
    wall,
)

SHADOW_Y, SHADOW_DEPTH = np.array([1000, 1100, 1300, 1600, 2000]), np.array([18.9, 17.0, 14.4, 12.5, 11.4])
# dB from an exact solution: what we ask of a tone behind a wall, and so of one on any ground. It is a factor of two in
# energy, and within the 4 dB by which the paper's own model missed its measurements.
ACCURACY = 3.0
# dB between points 0.1 m apart. Without interference, sound changes over a good part of a wavelength, 3.4 m or more.
# Even a shadow of 15 dB that formed within that length would change by less than this at each step.
STEP = 0.5


def cases(*axes, missed):
    """Every combination. Those in `missed` must fail, for the reason that it gives."""
    return [
        pytest.param(*case, marks=[pytest.mark.xfail(strict=True, reason=missed[case])] if case in missed else [])
        for case in product(*axes)
    ]


def random_obstacles(seed):
    random = np.random.default_rng(seed)
    starts, corners = random.uniform(-200, 200, (3, 1, 2)), random.uniform(-250, 250, (3, 2))
    lines = starts + np.cumsum(random.normal(0, 60, (3, 3, 2)), axis=1)
    blocks = scenes.boxes(*np.c_[corners, corners + random.uniform(10, 60, (3, 2))], height=random.uniform(5, 50, 3))
    return {**wall(*lines, height=random.uniform(3, 60, 3)), "buildings": blocks}


def in_the_open(layers, x, y):
    solids = [shape for name in ("walls", "buildings") if name in layers for shape in layers[name].geometry]
    return shapely.distance(shapely.union_all(solids), shapely.points(x, y)) > 0.6


@pytest.mark.parametrize(
    ("summation", "expected"),
    [("coherent", [90.81, 90.11, 89.62, 86.59, 85.43]), ("energy", [87.80, 87.16, 86.74, 85.18, 85.02])],
)
def test_check_values_over_flat_ground(summation, expected):
    fields = [Field(summation=summation, ground_absorption=alpha) for alpha in (0.05, 0.2, 0.3, 0.8, 0.95)]
    assert [field(20, 500)[0] for field in fields] == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(("summation", "expected"), [("energy", 111.08), ("coherent", 113.97)])
def test_the_papers_111_db(summation, expected):
    assert Field(summation=summation)(-25, 1) == pytest.approx([expected], abs=0.006)


def test_the_ground_pattern_is_eq_6_with_its_phase():
    x = np.linspace(0, 300, 200)
    expected = infrasound.level_over_ground(150, 63, x, 20, 4, 0.1, phase=np.radians(40))
    assert Field(frequency=63, ground_absorption=0.1, ground_phase=40)(x, 0, 4) == pytest.approx(expected, abs=1e-6)


def energy_past_an_edge(bent):
    """Eq. 31 to 33 with Maekawa's chart: the share that reaches each of SHADOW_Y by a path of this length."""
    number = 2 * (bent - SHADOW_Y) * 7.5 / 340
    loss = np.where(number >= 1, 10 * np.log10(number) + 13, 5 + 9.08 * np.arcsinh(number**0.485))
    return scenes.energy(-loss) * (SHADOW_Y / bent) ** 2


def test_check_values_of_the_shadow_depth():
    ends = sum(energy_past_an_edge(np.hypot(x, y) + np.hypot(x, SHADOW_Y - y)) for x, y in oblique())
    assert np.round(-scenes.decibels(ends), 1).tolist() == SHADOW_DEPTH.tolist()
    # The check values are for an endlessly high wall. Some sound passes over ours, and is reflected by the ground.
    top = energy_past_an_edge(np.hypot(950, 1000) + np.hypot(SHADOW_Y - 950, 1000)) * (1 + 0.8) ** 2
    by_energy, coherent = (
        Field(summation=summation)(0, SHADOW_Y) - Field(wall(oblique()), summation=summation)(0, SHADOW_Y)
        for summation in ("energy", "coherent")
    )
    assert by_energy == pytest.approx(-scenes.decibels(ends + (1 - ends) * top), abs=0.01)
    # So deep in a shadow the exact edge lets less pass than the chart does.
    assert (by_energy < coherent).all() and (coherent < -scenes.decibels(ends)).all()


@pytest.mark.parametrize("summation", ["coherent", "energy"])
def test_a_large_wall_reflects_as_four_image_sources(summation):
    x, y = np.linspace(-100, 100, 60), np.linspace(100, 299, 60)
    images = [(0, 20, 1), (0, -20, 0.8), (600, 20, 0.7), (600, -20, 0.56)]
    paths = [(np.sqrt(x**2 + (y - at) ** 2 + (z - 1.2) ** 2), factor) for at, z, factor in images]
    waves = np.array([factor * np.exp(2j * np.pi * 12.5 / 340 * length) / length for length, factor in paths])
    energy = np.abs(waves.sum(axis=0)) ** 2 if summation == "coherent" else (np.abs(waves) ** 2).sum(axis=0)
    field = Field(wall([(-900, 300), (900, 300)], absorption=0.3), frequency=12.5, summation=summation)
    assert field(x, y) == pytest.approx(139 + scenes.decibels(energy), abs=0.01)


def test_a_large_building_reflects_as_a_wall_and_by_its_absorption():
    x, y = np.linspace(-50, 50, 20), np.linspace(100, 299, 20)
    block = {"buildings": scenes.boxes((-900, 300, 900, 400), height=200.0, absorption=0.5)}
    assert Field(block)(x, y) == pytest.approx(Field(wall([(-900, 300), (900, 300)], absorption=0.5))(x, y), abs=0.01)
    block["buildings"]["absorption"] = 1.0
    assert Field(block)(x, y) == pytest.approx(Field()(x, y), abs=0.01)


def test_a_facade_receiver_leaves_out_its_own_facade():
    field = Field({"buildings": scenes.boxes((-900, 300, 900, 400), height=200.0, absorption=0.1)})
    before = field.site.points([0.0, 0.0], [299.0, 299.0], 1.2)
    levels = field.model.job((0, 299, 0, 299)).compute(replace(before, facade=np.array([[0, 300], [np.nan] * 2])))
    reflected = 0.9 * 299 / 301 * np.exp(2j * np.pi * 7.5 / 340 * 2)  # from an image 2 m farther away
    gain = 20 * np.log10(abs(1 + reflected))
    assert levels.values["lowfreq_spl"] - Field()(0, 299) == pytest.approx([0, gain], abs=0.01)


def test_a_wall_in_line_with_the_source_does_nothing_along_its_line():
    assert Field(wall(oblique(0)))(0, [500, 1300, 2000]) == pytest.approx(Field()(0, [500, 1300, 2000]), abs=0.01)


@pytest.mark.parametrize("blocker", [[(150, 50), (150, 350)], [(150, 450), (150, 750)]])
def test_a_reflection_is_blocked_on_either_leg(blocker):
    mirror, options = [(300, -200), (300, 1000)], {"frequency": 100, "summation": "energy"}

    def reflected(*others):
        hard, dead = (wall(mirror, *others, absorption=[alpha] + [1] * len(others)) for alpha in (0, 1))
        return scenes.energy(Field(hard, **options)(0, 800)) - scenes.energy(Field(dead, **options)(0, 800))

    assert scenes.decibels(reflected() / reflected(blocker)) > 15


def test_a_reflection_fills_another_walls_shadow():
    alone = Field(wall(oblique()))(0, 1600)
    filled = Field(wall(oblique(), oblique(0, (500, 800))))(0, 1600)
    assert Field()(0, 1600) - alone > 12 and filled - alone > 6


@pytest.mark.parametrize(
    "layers",
    [
        wall([(-2000, 100), (2000, 100)], height=3.0, absorption=0),
        {"buildings": scenes.boxes((-5, 100, 5, 108), height=7.0, absorption=0)},
        {"buildings": scenes.boxes((-8, 100, 8, 112), height=10.0, absorption=0)},
    ],
)
@pytest.mark.parametrize("source", [(0, 0, 20.0), (0, 97, 1.0), (30, 80, 1.0)])
def test_a_3_m_wall_or_a_house_is_nearly_transparent_at_7_5_hz_only(layers, source):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-40, 41, 2), np.r_[60:160:1.0, 200, 400] + 0.3))
    x, y = x[in_the_open(layers, x, y)], y[in_the_open(layers, x, y)]
    low, high = ({"at": source[:2], "height": source[2], "frequency": frequency} for frequency in (7.5, 100))
    assert np.abs(Field(layers, **low)(x, y) - Field(**low)(x, y)).max() < 1
    assert np.abs(Field(layers, **high)(x, y) - Field(**high)(x, y)).max() > 5


@cache
def errors_behind_a_wall(height, frequency):
    """Our level less that of boundary elements, by distance behind a long wall on rigid ground."""
    (ours,), (exact,) = losses_behind_a_wall(height, [frequency])
    return dict(zip(BEHIND, exact - ours, strict=True))


@pytest.mark.parametrize(("height", "frequency", "behind"), list(product((3, 10, 20), (7.5, 31.5, 63, 100), BEHIND)))
def test_the_level_behind_a_long_wall_is_near_that_of_boundary_elements(height, frequency, behind):
    assert abs(errors_behind_a_wall(height, frequency)[behind]) < ACCURACY


@pytest.mark.parametrize("frequency", [7.5, 100])
@pytest.mark.parametrize(
    "layers",
    [
        wall(oblique(60, (0, 150), 200)),
        wall(oblique(90, (0, 150), 200), oblique(0, (150, 0), 100), height=15.0),
        wall([(-100, 200), (-100, 100), (80, 120), (100, 200)], height=40.0),
        wall([(2, -20), (2, 20)], height=40.0),
        {"buildings": scenes.boxes((-100, 100, 0, 160), (0, 100, 40, 130), height=[15.0, 50.0])},
        wall([(-100, 100), (10, 100)], [(10, 100), (100, 100)], [(10, 100), (10, 150)], height=[20.0, 28.0, 9.0]),
        profile((-400, 0), (100, 0), (180, 40), (260, 0), (400, 0)),
    ],
)
def test_no_step_across_shadow_and_reflection_borders(layers, frequency):
    angle = np.linspace(0, 2 * np.pi, 20000)  # a point every 0.1 m
    x, y = 320 * np.cos(angle), 320 * np.sin(angle)
    assert np.abs(np.diff(Field(layers, frequency=frequency, summation="energy")(x, y))).max() < STEP
    if frequency < 10:  # at higher ones the interference dips themselves are steeper than that
        assert np.abs(np.diff(Field(layers, frequency=frequency)(x, y))).max() < STEP


def test_no_step_across_the_shadow_of_a_top_edge():
    height = np.arange(1, 150, 0.05)
    levels = Field(wall([(-900, 100), (900, 100)], height=40.0), frequency=31.5, summation="energy")(
        0 * height, 200, height
    )
    assert np.abs(np.diff(levels)).max() < 0.1 and np.ptp(levels) > 6


@pytest.mark.parametrize("seed", range(6))
def test_no_step_in_a_random_scene(seed):
    layers, angle = random_obstacles(seed), np.linspace(0, 2 * np.pi, 12000)
    x, y = 200 * np.cos(angle), 200 * np.sin(angle)
    levels = Field(layers, frequency=[7.5, 20, 63][seed % 3], summation="energy")(x, y)
    assert np.nanmax(np.abs(np.diff(np.where(in_the_open(layers, x, y), levels, np.nan)))) < STEP


@pytest.mark.parametrize("terrain", [{}, profile((-400, 0), (100, 0), (180, 15), (500, 5))])
@pytest.mark.parametrize(("frequency", "height"), [(7.5, 30.0), (63, 5.0)])
def test_a_wall_in_twenty_pieces_gives_the_same_map(terrain, frequency, height):
    corners = np.linspace(*oblique(60, (0, 150), 200), 21)
    pieces = [corners[i : i + 2][:: (-1) ** i] for i in np.random.default_rng(0).permutation(20)]
    x, y = np.meshgrid(np.arange(-300, 300, 13.0), np.arange(-100, 400, 13.0))
    whole = Field(wall(corners[[0, -1]], height=height) | terrain, frequency=frequency)(x, y)
    assert Field(wall(*pieces, height=height) | terrain, frequency=frequency)(x, y) == pytest.approx(whole, abs=0.02)
    assert np.abs(whole - Field(terrain, frequency=frequency)(x, y)).max() > 3


def test_terraced_houses_act_as_one_block():
    x, y = np.meshgrid(np.arange(-200, 200, 17.0), [20, 80, 130, 200])
    houses = scenes.boxes(*[(west, 100, west + 8, 112) for west in range(-80, 80, 8)], height=12.0)
    block = scenes.boxes((-80, 100, 80, 112), height=12.0)
    levels = [Field({"buildings": buildings}, frequency=16)(x, y) for buildings in (houses, block)]
    assert levels[0] == pytest.approx(levels[1], abs=0.02)


def test_a_closed_wall_has_no_way_round():
    ring = [(-60, -60), (60, -60), (60, 60), (-60, 60), (-60, -60)]
    closed, open_ended = (Field(wall(line, absorption=1))(0, -300) for line in (ring, ring[:2]))
    assert open_ended - closed > 15


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("summation", ["coherent", "energy"])
def test_swapping_source_and_receiver_changes_nothing(seed, summation):
    layers, random = random_obstacles(seed), np.random.default_rng(seed)
    angle = random.uniform(0, 7) + np.array([0, random.uniform(1.5, 4)])
    ends = np.c_[400 * np.cos(angle), 400 * np.sin(angle), random.uniform(1, 25, 2)]
    options = {"frequency": [7.5, 16, 31.5, 100][seed], "summation": summation}
    there, back = (Field(layers, at=a[:2], height=a[2], **options)(*b) for a, b in (ends, ends[::-1]))
    assert there == pytest.approx(back, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_diffraction_alone_never_raises_an_energy_sum(seed):
    layers = {name: layer.assign(absorption=1.0) for name, layer in random_obstacles(seed).items()}
    x, y = np.random.default_rng(seed).uniform(-400, 400, (2, 2000))
    options = {"frequency": 31.5, "summation": "energy"}
    change = Field(layers, **options)(x, y, 4) - Field(**options)(x, y, 4)
    assert change.max() < 1e-9 and change.min() < -6


def test_leaving_out_far_objects_and_cutting_tiles_changes_nothing():
    random = np.random.default_rng(0)
    corners = np.mgrid[-400:400:50, 30:800:50].reshape(2, -1).T + random.uniform(0, 10, (256, 2))
    houses = scenes.boxes(*np.c_[corners, corners + random.uniform(8, 20, (256, 2))], height=random.uniform(5, 12, 256))
    field = Field({"buildings": houses} | slope(), frequency=16)
    x, y = random.uniform(-400, 400, 40), random.uniform(0, 800, 40)
    assert len(field.model.job((0, 0, 1, 1)).tones[0].outlines.rings) < 150
    one_by_one = [field(*point)[0] for point in zip(x, y, strict=True)]
    everything = field.model.job((-500, 0, 500, 900)).tones[0]
    everything.outlines.rings["reach"] = 1e9
    assert everything.levels(field.site.points(x, y, 1.2)) == pytest.approx(one_by_one, abs=1e-9)


def test_a_slope_gains_5_to_7_db_at_7_5_hz():
    y = np.arange(550, 1290, 10.0)
    gain = Field(slope())(0, y) - (142 - 20 * np.log10(np.hypot(y, (y - 500) * np.tan(np.radians(20)) - 18.8)))
    assert gain.min() > 5 and gain.max() < 7
    assert Field(slope())(0, [100, 300, 490]) == pytest.approx(Field()(0, [100, 300, 490]), abs=0.01)


@pytest.mark.parametrize(("frequency", "dips"), [(7.5, 0), (20, 1), (50, 1), (100, 3)])
def test_the_ripples_on_a_slope_are_those_of_four_image_sources(frequency, dips):
    y = np.arange(510, 1290, 2.0)
    levels = Field(slope(), frequency=frequency)(0, y)
    assert levels[y > 800] == pytest.approx(four_paths(y[y > 800], frequency), abs=0.1)
    for curve in (levels, four_paths(y, frequency)):
        assert np.sum(np.diff(np.sign(np.diff(curve[y > 540] + 20 * np.log10(y[y > 540])))) > 0) == dips


NO_TOE = "the image sources leave out the wave from the slope's toe, which moves and fills their dips"


@pytest.mark.parametrize(
    ("frequency",), cases((7.5, 20, 50, 100), missed={(20,): NO_TOE, (50,): NO_TOE, (100,): NO_TOE})
)
def test_a_rigid_slope_is_near_the_exact_wedge(frequency):
    y = np.arange(550, 1290, 40.0)
    assert error_on_slope(y, frequency) == pytest.approx(0, abs=ACCURACY)


def behind_a_crest(frequency):
    """Our levels, the exact ones, and ours on flat ground."""
    y, options = np.arange(550, 950, 40.0), {"frequency": frequency, "ground_absorption": 0}
    return Field(slope(-25), **options)(0, y), exact_on_slope(y, frequency, -25), Field(**options)(0, y)


@pytest.mark.parametrize("frequency", [7.5, 50])
def test_the_level_behind_a_crest_is_near_the_exact_wedge(frequency):
    ours, exact, _ = behind_a_crest(frequency)
    assert ours == pytest.approx(exact, abs=ACCURACY)


@pytest.mark.parametrize("frequency", [7.5, 50])
def test_by_the_chart_terrain_screens_but_never_more_than_the_exact_wedge(frequency):
    y, options = np.arange(550, 950, 40.0), {"frequency": frequency, "ground_absorption": 0, "summation": "energy"}
    loss = Field(**options)(0, y) - Field(slope(-25), **options)(0, y)
    _, exact, flat = behind_a_crest(frequency)
    assert (flat - loss > exact).all()
    assert loss.max() > (flat - exact).max() - ACCURACY


def test_a_hill_screens_a_walls_reflection_too():
    hill = profile((-400, 0), (100, 0), (150, 60), (200, 0), (900, 0))
    mirror, options = wall([(-500, 400), (500, 400)], absorption=0), {"frequency": 50, "summation": "energy"}
    unscreened, behind_the_hill = (
        scenes.energy(Field(mirror | ground, **options)(0, 50)) - scenes.energy(Field(ground, **options)(0, 50))
        for ground in ({}, hill)
    )
    assert scenes.decibels(unscreened / behind_the_hill) > 6


def test_a_roads_embankment_screens_without_a_terrain_layer():
    bank = {"roads": scenes.roads([(-500, 100), (500, 100)], structure="embankment", height=8.0)}
    options = {"frequency": 100, "height": 2.0}
    assert Field(**options)(0, 130) - Field(bank, **options)(0, 130) > 3


def test_raising_the_site_changes_nothing():
    x, y = np.meshgrid([-100, 0, 100], [50, 140, 300, 700])
    walls = wall(oblique(60, (0, 150), 200), height=30.0)
    low, high = (Field(walls | profile((-200, z), (500, z), (900, z + 100)))(x, y) for z in (0, 100))
    assert low == pytest.approx(high, abs=0.01)
