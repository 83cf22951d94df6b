"""A road's level must not be dropped, or leave it hanging in the air, without a word."""

import gismap
from tests.scenes import points, roads, study


def warnings_for(road):
    layers = {"roads": road, "receivers": points((0, 20), height=1.2)}
    return "\n".join(gismap.run(study(layers, vibration={"enabled": False})).warnings)


def test_a_height_without_a_structure_is_reported():
    assert "height is not used" in warnings_for(roads(height=5.0))
    assert "height is not used" not in warnings_for(roads(height=5.0, structure="embankment"))


def test_a_road_above_the_ground_without_a_structure_is_reported():
    raised = [(-500, 0, 8), (500, 0, 8)]
    assert "nothing beneath" in warnings_for({"data": roads(raised), "z": "elevation"})
    assert "nothing beneath" not in warnings_for({"data": roads(raised, structure="viaduct"), "z": "elevation"})
