"""Inputs that give a plausible but wrong level must not pass without a word."""

import gismap
from tests.scenes import points, roads, study


def warnings_for(road, **noise):
    layers = {"roads": road, "receivers": points((0, 20), height=1.2)}
    return "\n".join(gismap.run(study(layers, noise=noise, vibration={"enabled": False})).warnings)


def test_a_height_without_a_structure_is_reported():
    assert "height is not used" in warnings_for(roads(height=5.0))
    assert "height is not used" not in warnings_for(roads(height=5.0, structure="embankment"))


def test_a_road_above_the_ground_without_a_structure_is_reported():
    raised = [(-500, 0, 8), (500, 0, 8)]
    assert "nothing beneath" in warnings_for({"data": roads(raised), "z": "elevation"})
    assert "nothing beneath" not in warnings_for({"data": roads(raised, structure="viaduct"), "z": "elevation"})


def test_a_short_reach_is_reported():
    assert "1 dB too low at 32 m" in warnings_for(roads(), max_distance=100)
    assert "too low" not in warnings_for(roads())
