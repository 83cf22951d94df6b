"""The decks of viaducts that have no bridge."""

from dataclasses import replace

import numpy as np

from gismap._notes import LayerNotes
from gismap._scene.cross_section.drawn_decks import TOLERANCE
from gismap._scene.cross_section.sections import Sections
from gismap._scene.decks import Deck
from gismap._scene.dimensions import DECK_DEPTH, DECK_SHOULDER
from gismap._scene.lines import needed, runs_of
from gismap._scene.network.roads import Roads


def implied_decks(sections: Sections, first: int, notes: LayerNotes) -> tuple[list[Deck], Roads]:
    """The decks, numbered from `first`, and the roads with `deck` set."""
    stations = sections.stations
    numbers = stations.roads.pieces["deck"].to_numpy().copy()
    unbridged = (stations.structure == "viaduct") & (stations["deck"] < 0)
    notes.default(
        "scene.implied_deck", features=stations["feature"][unbridged], depth=DECK_DEPTH, shoulder=DECK_SHOULDER
    )
    features, assumed = stations["feature"], stations["level_assumed"]
    is_vertex = np.isin(stations.along, stations.roads.routes.along)
    decks: list[Deck] = []
    for run in runs_of(unbridged, stations.route):
        numbers[stations.piece[run.start] : stations.piece[run.stop - 1] + 1] = first + len(decks)
        along, once = np.unique(stations.along[run], return_index=True)
        own = run.start + once
        fixed = is_vertex[own] | np.isin(along, along[[0, -1]])
        own = own[needed(along, np.column_stack([sections.level[own], sections.shoulder[own]]), TOLERANCE, fixed)]
        decks.append(
            Deck(
                feature=features[run.start],
                type="",
                axis=np.column_stack([stations.xy[own], sections.level[own] - DECK_DEPTH]),
                normals=stations.normals[own],
                reach=sections.shoulder[own],
                width=float(np.median(sections.shoulder[run].sum(axis=1))),
                depth=DECK_DEPTH,
                parapet=0.0,
                level_assumed=bool(assumed[run].any()),
            )
        )
    return decks, replace(stations.roads, pieces=stations.roads.pieces.assign(deck=numbers))
