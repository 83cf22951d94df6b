"""Whether a road that follows a deck, and that nothing marks as being up there, runs beneath it."""

from enum import Enum, auto

import numpy as np

from gismap._scene.dimensions import DRAWING_SLACK, LONG_BRIDGE, LOWEST_PASSAGE, SURVEY_SLACK
from gismap._scene.network.bridges import Bridges
from gismap._scene.network.roads import Roads

# All ours.
_MOST_OF_DECK = 0.6  # a rider follows so much of a deck, or goes from end to end
_GOES_ON = 30.0  # m: a deck that is so much longer than the road was not drawn for it alone


class Reading(Enum):
    ON = auto()
    PERHAPS_ON = auto()  # no field tells, and the deck goes on beyond one end of the road
    PERHAPS_BENEATH = auto()  # no field tells, and it goes on beyond both
    AT_GRADE = auto()  # beneath, as its fields say; but people also mark a whole road so, with its bridges
    BENEATH = auto()


def read_unmarked(
    roads: Roads,
    along: np.ndarray,
    at_road_end: np.ndarray,
    bridges: Bridges,
    station: np.ndarray,
    levels: tuple[np.ndarray, np.ndarray],
) -> Reading:
    """The road's places `along` are abreast of each `station`. `levels` are the ground's and the decks', at all."""
    ground, surface = levels
    gap = surface - ground
    at = bridges.stations[station]
    bridge = bridges.routes.route_of(at[:1])[0]
    deck_ends = np.array([bridges.routes.starts[bridge], bridges.routes.ends[bridge]])
    is_long = np.ptp(deck_ends) > LONG_BRIDGE
    at_deck_end = np.abs(at[[0, -1], None] - deck_ends).min(axis=1) < DRAWING_SLACK
    if np.ptp(at) < _MOST_OF_DECK * np.ptp(deck_ends) and not (at_deck_end | at_road_end).all():
        return Reading.BENEATH  # it passes under at a flat angle

    # No road can pass under a deck where that lands. Where it lands out of the road's reach, that tells nothing.
    left_over = np.abs([at.min(), at.max()] - deck_ends)
    lands = (gap[np.searchsorted(bridges.stations, deck_ends)] < LOWEST_PASSAGE) & (left_over < DRAWING_SLACK)
    structure, layer = roads.field("structure", along), roads.field("layer", along)
    sunken = np.isin(structure, ("cutting", "trench")) | (layer < 0)
    if sunken.mean() > 0.5:
        return Reading.ON if (lands.all() if is_long else lands.any()) else Reading.BENEATH
    # Without Z and without a bank, the landing is only our guess. It counts if the road goes all the way.
    low_at = station[gap[station] < LOWEST_PASSAGE]
    on_bank = (ground[low_at] - ground[station].min() > SURVEY_SLACK).any()
    is_sure = on_bank or bridges.table.geometry.has_z.to_numpy()[bridges.row_at(at)].any()
    if (lands.any() or len(low_at)) and (is_sure or not is_long or left_over.max() <= _GOES_ON):
        return Reading.ON

    stated = roads.table["_structure_given"].to_numpy()[roads.field("row", along)]
    low = sunken | ((structure == "ground") & (stated | (layer == 0)))
    needs_deck = (structure == "viaduct") & np.isnan(roads.field("height", along))
    if is_long and low.mean() > 0.5 and not needs_deck.any():
        return Reading.AT_GRADE
    return (Reading.ON, Reading.PERHAPS_ON, Reading.PERHAPS_BENEATH)[int((left_over > _GOES_ON).sum())]
