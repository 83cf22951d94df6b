"""Reflections of the second order and higher."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gismap
from benchmarks.lorient import lorient_study
from tests.noise.helpers import METHODS, added, air, explain, noise_study, run
from tests.oracle.images import behind_wall, images, in_canyon
from tests.scenes import boxes, decibels, energy, lines, noise, points, roads

SIDES = (-8, 10)
BEHIND = [(20, 1.2), (40, 1.2), (20, 7.0)]


def canyon(kind, absorption=0.1, height=60.0):
    fields = {"height": height, "absorption": absorption}
    if kind == "walls":
        return {"walls": lines(*([(-900, y), (900, y)] for y in SIDES), **fields)}
    return {"buildings": boxes((-900, 10, 900, 20), (-900, -18, 900, -8), **fields)}


def facing_walls(**fields):
    return {"roads": roads(), "walls": lines(*([(-2000, y), (2000, y)] for y in (-6, 6)), height=5.0, **fields)}


def behind(layers, **options):
    return noise(layers, [(0, y) for y, _ in BEHIND], [z for _, z in BEHIND], **options)


@pytest.mark.parametrize("order", [2, 3, 5])
@pytest.mark.parametrize("kind", ["buildings", "walls"])
def test_a_street_canyon_is_the_sum_of_its_images(kind, order):
    found = noise({"roads": roads(), **canyon(kind)}, [(0, 6), (0, -3)], 4, reflections=order)
    assert_allclose(found, [in_canyon(SIDES, (y, 4), order, 0.1) for y in (6, -3)], atol=0.1)


def test_under_cnossos_too():
    own = list(images(0, SIDES, 6, 5))
    free = noise({"roads": roads()}, [(0, abs(y - 6)) for y, _ in own], 4, method="cnossos")
    expected = decibels(energy(free) @ [0.9 ** len(turns) for _, turns in own])
    found = noise({"roads": roads(), **canyon("buildings")}, [(0, 6)], 4, method="cnossos", reflections=5)
    assert_allclose(found, expected, atol=0.1)


def test_a_point_source_has_its_images_too():
    layers = {"noise_sources": points((30, 0), lwa=100.0, height=1.0), **canyon("buildings")}
    paths = [(np.sqrt(30**2 + (y - 6) ** 2 + 3**2), len(turns)) for y, turns in images(0, SIDES, 6, 4)]
    expected = added(*(92 - 2 * decibels(r) + air(r) + order * decibels(0.9) for r, order in paths))
    assert_allclose(noise(layers, [(0, 6)], 4, reflections=4), expected, atol=0.1)


def test_by_default_only_walls_that_face_each_other_reflect_again():
    for kind, order in (("walls", 6), ("buildings", 1)):
        assert_allclose(
            noise({"roads": roads(), **canyon(kind)}, [(0, 6)], 4), in_canyon(SIDES, (6, 4), order, 0.1), atol=0.1
        )


def test_behind_facing_walls_the_images_are_diffracted():
    found = behind(facing_walls())
    assert_allclose(found, [behind_wall((-6, 6), 5.0, at, 6) for at in BEHIND], atol=0.3)


@pytest.mark.parametrize("order", [None, 6])
def test_a_kerb_between_facing_walls_changes_nothing(order):
    walls = lines(*([(-2000, y), (2000, y)] for y in (-6, 6, -3)), height=[5.0, 5.0, 0.01])
    assert_allclose(behind({"roads": roads(), "walls": walls}, reflections=order), behind(facing_walls()), atol=1)


def test_absorption_takes_the_further_reflections_away():
    hard, lined = (facing_walls(absorption=absorption) for absorption in (0.0, 0.9))
    hard, lined = (energy(behind(walls)) - energy(behind(walls, reflections=1)) for walls in (hard, lined))
    assert (lined > 0).all() and (lined < 0.1**2 * hard).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_trenchs_sides_reflect_unless_they_are_lined(method):
    def trench(absorption):
        return {"roads": roads(structure="trench", height=5.0, side_absorption=absorption)}

    dry = behind(trench(0.0), method=method, reflections=0)
    once, often = (behind(trench(0.0), method=method, reflections=order) for order in (1, None))
    assert (once > dry + 2).all() and (often > once + 1).all()
    assert_allclose(behind(trench(1.0), method=method), dry, atol=0.01)


def test_a_trench_that_the_terrain_shows_is_said_not_to_reflect():
    section = [(-90, 0), (-4.1, 0), (-4, -5), (4, -5), (4.1, 0), (90, 0)]
    surveyed = {"terrain": lines(*([(-2100, y, z), (2100, y, z)] for y, z in section))}
    for terrain, is_said in ((surveyed, True), ({}, False)):
        warnings = run({"roads": roads(structure="trench", height=5.0), **terrain}, [(0, 20)]).warnings
        assert any("do not reflect" in line for line in warnings) == is_said


def test_parapets_reflect_to_and_fro():
    deck = lines([(-2000, 0), (2000, 0)], width=10.0, clearance=6.0, depth=1.0, parapet=3.0, type="PC")
    layers = {"roads": roads(structure="viaduct"), "bridges": deck}
    once, often = (noise(layers, [(0, 25)], 12, method="cnossos", reflections=order) for order in (1, None))
    assert often > once + 1


def test_explain_counts_them():
    told = explain(noise_study(facing_walls()), 0, 20, 1.2)
    assert_allclose(told.shares[0].levels["noise_laeq_day"], behind(facing_walls())[0], atol=0.01)


def test_the_second_order_adds_what_it_does_for_the_peer(shared_data):
    peer = pd.read_csv(shared_data / "lorient" / "peer_second_order.csv")
    at = points(*peer[["x", "y"]].to_numpy(), height=4.0).set_crs(2154, allow_override=True)
    first, second = (
        gismap.run(lorient_study(shared_data, receivers=at, method="cnossos", reflections=order)).receivers
        for order in (1, 2)
    )
    errors = second["noise_laeq_day"] - first["noise_laeq_day"] - peer["gain"]
    assert abs(errors.mean()) < 0.2
    assert np.percentile(errors.abs(), 95) < 0.7
