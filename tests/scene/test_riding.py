"""A street stays under a deck that carries something else, and a road stays on its own bridge."""

import numpy as np
import pytest

from tests.scene.helpers import Built, bridge, long_section, road

STREET = [(-350, 0), (350, 0)]
DECK = [bridge([(-420, 0), (420, 0)])]
VALLEY = long_section((-800, 8), (-420, 8), (-380, 0), (380, 0), (420, 8), (800, 8))
ONE_BANK = long_section((-800, 0), (380, 0), (420, 8), (800, 8))
LOW = [({}, 0), ({"layer": -1}, 0), ({"structure": "trench", "height": 5}, -5)]


@pytest.mark.parametrize(("fields", "level"), LOW)
@pytest.mark.parametrize(
    ("terrain", "street"),
    [(VALLEY, STREET), (ONE_BANK, [(-600, 0), (300, 0)]), (VALLEY, [(-350, 300), (-300, 0), (300, 0), (350, 300)])],
    ids=["between the banks", "in under the free end", "turning off"],
)
def test_a_deck_that_lands_out_of_a_streets_reach_does_not_lift_it(terrain, street, fields, level):
    built = Built(roads=[road(street, **fields)], bridges=DECK, terrain=terrain)
    assert built.lanes()[:, 2] == pytest.approx(level, abs=0.01)
    assert "deck_without_road" in built.doubts


@pytest.mark.parametrize("fields", [{}, {"layer": 0}, {"structure": None}])
@pytest.mark.parametrize("end", [600, 200], ids=["from end to end", "cut off on the deck"])
def test_a_road_rides_a_bridge_that_lands_on_it(fields, end):
    built = Built(roads=[road([(-600, 0), (end, 0)], **fields)], bridges=DECK, terrain=VALLEY)
    assert built.lanes()[:, 2] == pytest.approx(8, abs=0.01)
    assert not built.doubts


def test_a_piece_without_a_structure_does_not_lift_the_street():
    roads = [road([(-500, 0), (200, 0)]), road([(200, 0), (220, 0)], None), road([(220, 0), (500, 0)])]
    built = Built(roads=roads, bridges=DECK)
    assert not built.lanes()[:, 2].any()
    assert "kept_beneath_deck" in built.doubts


@pytest.mark.parametrize(
    ("ends", "level", "doubts"),
    [
        ((-350, 350), 0, {"taken_beneath_deck", "deck_without_road"}),
        ((-420, 300), 8, {"taken_onto_deck"}),
        ((-410, 410), 8, set()),
    ],
)
def test_a_road_without_fields_under_a_longer_deck_is_a_doubt(ends, level, doubts):
    built = Built(roads=[road([(x, 0) for x in ends], None)], bridges=DECK)
    assert built.lanes()[:, 2] == pytest.approx(level)
    assert built.doubts == doubts


@pytest.mark.parametrize("structure", ["ground", None])
def test_a_street_under_another_roads_deck_is_no_doubt(structure):
    roads = [road(STREET, structure, id="street"), road([(-420, 0), (420, 0)], "viaduct", id="over", light=50.0)]
    built = Built(roads=roads, bridges=DECK, terrain=VALLEY)
    assert np.ravel([built.level(name, (0, 0)) for name in ("street", "over")]) == pytest.approx([0, 8])
    assert not built.doubts
