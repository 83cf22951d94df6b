"""Walls with `model = "bem"` on the noise map."""

from functools import cache

import numpy as np
import pytest
from scipy import special

import gismap
from gismap._maps.model import Flag
from gismap.models import bem
from tests import scenes

WALL_Y, HALF_ROAD = 4.0, 1500.0
BEHIND = [(x, height) for height in (1.2, 4.0) for x in (3.0, 10.0, 30.0, 80.0)]
SOURCE_HEIGHT = {"asj": 0.0, "cnossos": 0.05}
STILL = {"air_absorption": False, "reflections": 0, "max_distance": 2000, "favourable": 0.0}
# The road spectrum of ASJ, A-weighted, in the third octaves 63 to 5000 Hz.
ROAD = [-35.2, -31.5, -28.1, -25.1, -22.3, -19.9, -17.6, -15.7, -13.9, -12.4]
ROAD += [-11.1, -10.2, -9.6, -9.4, -9.5, -9.9, -10.7, -11.9, -13.5, -15.4]
ROAD_TONES = 62.5 * 2 ** (np.arange(-2, 98) / 15)  # five to a band


def road():
    return scenes.roads([(-HALF_ROAD, 0), (HALF_ROAD, 0)])


def wall(height=1.0, direction=1, **fields):
    line = [(-HALF_ROAD, WALL_Y), (HALF_ROAD, WALL_Y)][::direction]
    return scenes.lines(line, **{"height": height, "thickness": 0.12, "absorption": 0.0, "model": "bem", **fields})


def run(method, places=BEHIND, settings=None, **layers):
    """The receivers' table. A place is a distance behind the wall's line and a height."""
    receivers = scenes.points(*[(0, WALL_Y + x) for x, _ in places], height=[height for _, height in places])
    noise = {"method": method, "bands": method == "cnossos", **STILL}
    layers = {"roads": road(), "receivers": receivers, **layers}
    study = scenes.study(layers, noise=noise, vibration={"enabled": False}, **settings or {})
    return gismap.run(study, threads=1).receivers


def loss(method, walls, places=BEHIND, **layers):
    return (
        run(method, places, **layers).noise_laeq_day - run(method, places, walls=walls, **layers).noise_laeq_day
    ).values


@cache
def spectra(height, method):
    """Frequencies, and by frequency and receiver the energy without and with a rigid wall, at right angles."""
    tones = 1000 * 2 ** np.r_[np.arange(-9, -3, 1 / 4), np.arange(-3, 2.6, 1 / 20)]
    outline = [[-0.06, 0], [-0.06, height], [0.06, height], [0.06, 0]]
    fields = bem.pressure(outline, [-WALL_Y, SOURCE_HEIGHT[method]], BEHIND, tones)
    return tones, *(tones[:, None] * abs(field[:, 0]) ** 2 for field in fields)


def summed_along_the_road(height, method, frequencies, weights):
    """Each point of the road reads the section at f cos(angle). Equal steps of angle bring equal energy."""
    tones, *energies = spectra(height, method)
    losses = []
    for receiver, (x, _) in enumerate(BEHIND):
        angles = (np.arange(400) + 0.5) / 400 * np.arctan(HALF_ROAD / (WALL_Y + x))
        read_at = np.log(np.outer(np.cos(angles), frequencies))
        without, screened = ((np.interp(read_at, np.log(tones), e[:, receiver]) * weights).sum() for e in energies)
        losses.append(scenes.decibels(without / screened))
    return np.array(losses)


@pytest.mark.parametrize("height", [1.0, 3.0])
def test_asj_matches_a_direct_solve_summed_along_the_road(height):
    direct = summed_along_the_road(height, "asj", ROAD_TONES, np.repeat(scenes.energy(ROAD), 5))
    assert loss("asj", wall(height)) == pytest.approx(direct, abs=1)


def test_cnossos_matches_a_direct_solve_summed_along_the_road():
    bare, screened = run("cnossos"), run("cnossos", walls=wall())
    total = 0
    for band, a_weight in zip(
        (63, 125, 250, 500, 1000, 2000, 4000), (-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1), strict=True
    ):
        direct = summed_along_the_road(1.0, "cnossos", band * 2 ** (np.arange(-7, 8) / 15), 1)
        column = f"noise_leq_day_{band}"
        assert (bare[column] - screened[column]).values == pytest.approx(direct, abs=1)
        total += scenes.energy(bare[column] + a_weight - direct)
    assert screened.noise_laeq_day.values == pytest.approx(scenes.decibels(total), abs=1)
    assert not screened.noise_flags.any()


def knife_edge_along_the_road(top, with_ground):
    """Sommerfeld's half plane for the road spectrum, with or without the ground's reflection behind the wall."""
    x, heights = np.array(BEHIND).T
    angles = np.outer((np.arange(200) + 0.5) / 200, np.arctan(HALF_ROAD / (WALL_Y + x)))
    k = np.cos(angles)[:, None] * 2 * np.pi * ROAD_TONES[:, None] / 343
    field = 0
    for height in (heights, -heights)[: 1 + with_ground]:
        over = np.hypot(WALL_Y, top) + np.hypot(x, top - height)
        for across in (x + WALL_Y, x - WALL_Y):  # to the source, and to its image in the wall
            fresnel = special.wofz(np.exp(0.25j * np.pi) * np.sqrt(k * (over - np.hypot(across, height))))
            field = field + 0.5 * fresnel * np.exp(1j * k * over) * np.sqrt(np.hypot(x + WALL_Y, heights) / over)
    return -scenes.decibels(np.average(abs(field) ** 2, axis=1, weights=np.repeat(scenes.energy(ROAD), 5)).mean(axis=0))


def test_a_3_m_wall_is_within_3_db_of_cnossos():
    assert loss("cnossos", wall(3.0)) == pytest.approx(loss("cnossos", wall(3.0, model="edge")), abs=3)


def test_a_3_m_wall_differs_from_asjs_chart_by_the_ground_reflection_that_the_chart_lacks():
    solved, chart = loss("asj", wall(3.0)), loss("asj", wall(3.0, model="edge"))
    assert solved == pytest.approx(knife_edge_along_the_road(3.0, with_ground=True), abs=1)
    assert chart == pytest.approx(knife_edge_along_the_road(3.0, with_ground=False), abs=1.5)
    assert solved[4:] == pytest.approx(chart[4:], abs=3)  # 4 m up the reflection is no longer in step


@pytest.mark.parametrize("method", SOURCE_HEIGHT)
def test_a_lining_lowers_the_map(method):
    assert (loss(method, wall(absorption=0.8))[:4] > loss(method, wall())[:4] + 0.5).all()


@pytest.mark.parametrize("method", SOURCE_HEIGHT)
def test_negative_x_of_a_section_file_is_on_the_left_of_the_line(method, tmp_path):
    """The road is on the right of a line drawn eastward. This overhang reaches 0.5 m to the left."""
    path = tmp_path / "leaning.toml"
    path.write_text(
        "outline = [[0, 0], [0, 0.6], [-0.5, 0.9], [-0.45, 1], [0.1, 0.65], [0.1, 0]]\nabsorption = [1, 1, 0, 0, 0]"
    )
    places = [(0.3, 1.2), (10, 1.2)]
    away, toward = (run(method, places, walls=wall(direction=way, section=str(path))) for way in (1, -1))
    assert list(away.noise_flags) == [Flag.BARRIER_TABLE_NOT_APPLIED, 0]
    assert list(toward.noise_flags) == [0, 0]
    assert toward.noise_laeq_day[1] < away.noise_laeq_day[1] - 0.1


@pytest.mark.parametrize("method", SOURCE_HEIGHT)
def test_the_loss_is_smooth_outward_and_up_through_the_shadows_edge(method):
    outward = loss(method, wall(), [(x, 1.2) for x in np.geomspace(2, 150, 60)])
    upward = loss(method, wall(), [(10, height) for height in np.arange(1, 12, 0.1)])
    assert abs(np.diff(outward, 2)).max() < 0.15 and abs(np.diff(upward, 2)).max() < 0.3
    assert upward[0] > 5 and abs(upward[-1]) < 0.5


@pytest.mark.parametrize("method", SOURCE_HEIGHT)
@pytest.mark.parametrize(("top", "applies"), [(1.05, True), (2.0, False)])
def test_a_top_that_follows_z_away_from_the_section_is_an_edge_and_flagged(method, top, applies):
    def with_z(model):
        line = scenes.lines(
            [(-HALF_ROAD, WALL_Y, top), (HALF_ROAD, WALL_Y, top)], height=1.0, thickness=0.12, model=model
        )
        return run(method, BEHIND[:4], walls={"data": line, "z": "height"})

    solved, edge = with_z("bem"), with_z("edge")
    assert (solved.noise_flags == (0 if applies else Flag.BARRIER_TABLE_NOT_APPLIED.value)).all()
    assert np.allclose(solved.noise_laeq_day, edge.noise_laeq_day, atol=0.01) != applies


@pytest.mark.parametrize("method", SOURCE_HEIGHT)
def test_a_wall_in_a_buildings_deep_shadow_is_not_counted_again(method):
    """The ray from the road to the roof passes far above the wall."""
    layers = {"buildings": scenes.boxes((-HALF_ROAD, 10, HALF_ROAD, 20), height=20.0), "places": [(30, 1.2), (80, 4)]}
    assert loss(method, wall(), **layers) == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("method", SOURCE_HEIGHT)
def test_soft_ground_counts_once_whichever_model_the_wall_has(method):
    """On a single path, exchanging the chart for the table must leave the ground's effect as it is."""
    source = scenes.points(
        (20, 0), height=0.3, **{f"lw_{hz}": 90.0 for hz in (63, 125, 250, 500, 1000, 2000, 4000, 8000)}
    )
    column = "noise_laeq_day" if method == "asj" else "noise_leq_day_1000"

    def level(model, ground):
        layers = {"noise_sources": source, "walls": wall(model=model)}
        options = {**STILL, "method": method, "bands": method == "cnossos", "lateral_diffraction": False}
        return scenes.noise(layers, [(0, 30), (0, 80)], column=column, settings={"site": {"ground": ground}}, **options)

    by_table, by_chart = (level(model, "paved") - level(model, "grass") for model in ("bem", "edge"))
    assert by_table[1] > 1
    assert by_table == pytest.approx(by_chart, abs=0.01)
    assert abs(level("bem", "grass") - level("edge", "grass")).max() > 0.2


def test_porous_asphalt_lowers_the_spectrum_and_so_the_loss():
    porous = scenes.roads([(-HALF_ROAD, 0), (HALF_ROAD, 0)], surface="porous", surface_age=1.0)
    assert (loss("asj", wall(), BEHIND[1:4], roads=porous) < loss("asj", wall(), BEHIND[1:4]) - 0.3).all()
