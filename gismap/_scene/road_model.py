"""The roads and bridges of a site in three dimensions: network, then alignment, then cross-sections."""

from dataclasses import dataclass, field

import numpy as np
from geopandas import GeoDataFrame

from gismap._notes import Notes
from gismap._read.inputs import Inputs
from gismap._scene.alignment.bridge_levels import lay_bridges
from gismap._scene.alignment.profile import align
from gismap._scene.alignment.stated import Ridden
from gismap._scene.alignment.stations import place_stations
from gismap._scene.checks import check_lanes
from gismap._scene.cross_section.drawn_decks import drawn_decks
from gismap._scene.cross_section.earthworks import Earthworks, build_earthworks, report_disturbed
from gismap._scene.cross_section.implied_decks import implied_decks
from gismap._scene.cross_section.sections import Sections, cross_sections
from gismap._scene.cross_section.trench_sides import TrenchSides, trench_sides
from gismap._scene.decks import Deck
from gismap._scene.guesses import Guess, GuessLog
from gismap._scene.network.beneath import ground_beneath
from gismap._scene.network.bridges import Bridges, join_bridges
from gismap._scene.network.divided import pair_carriageways
from gismap._scene.network.riding import settle_rides, without_loose_ends
from gismap._scene.network.roads import Roads, join_roads
from gismap._scene.network.unpaired import report_unpaired
from gismap._scene.network.valleys import over_valleys
from gismap._scene.portals import Portal, find_portals
from gismap._scene.road_tables import road_tables, table_order
from gismap._scene.terrain_surface import Terrain
from gismap._scene.viaducts import with_viaducts


@dataclass(frozen=True)
class Roadside:
    """What a wall beside a road can stand on."""

    roads: Roads
    sections: Sections
    earthworks: Earthworks


@dataclass(frozen=True)
class RoadModel:
    terrain: Terrain
    decks: tuple[Deck, ...] = ()
    carriageways: GeoDataFrame | None = None
    whole_roads: GeoDataFrame | None = None
    portals: tuple[Portal, ...] = ()
    roadside: Roadside | None = None
    trench_sides: TrenchSides = field(default_factory=TrenchSides)


def layer_log(name: str, inputs: Inputs, notes: Notes, guesses: list[Guess]) -> GuessLog:
    return GuessLog(notes.about(inputs.where(name), inputs.layers[name]["feature"]), guesses)


def build_road_model(inputs: Inputs, ground: Terrain, notes: Notes, guesses: list[Guess]) -> RoadModel:
    layers = inputs.layers
    if "bridges" in layers:
        bridge_log = layer_log("bridges", inputs, notes, guesses)
        bridges = join_bridges(layers["bridges"], inputs.z_meaning.get("bridges"), ground, bridge_log)
    if "roads" not in layers:
        return RoadModel(ground, _decks_alone(bridges, ground, bridge_log) if "bridges" in layers else ())

    log = layer_log("roads", inputs, notes, guesses)
    buildings = layers["buildings"].geometry.to_numpy() if "buildings" in layers else np.empty(0, object)
    roads, pairs = pair_carriageways(join_roads(layers["roads"], inputs.z_meaning.get("roads"), log), buildings, log)
    report_unpaired(roads, buildings, log)
    ridden = None
    if "bridges" in layers:
        beneath = ground_beneath(bridges.routes, bridges.stations, roads, ground)
        estimate = lay_bridges(bridges, beneath, {}, None, None)
        roads, rides = settle_rides(roads, bridges, estimate, ground, (log, bridge_log))
        ridden = Ridden(bridges, beneath, rides, bridge_log)
    roads = over_valleys(without_loose_ends(roads, log), ground, log)
    roads, profile, surface, _ = align(roads, pairs, ground, ridden, log)

    sections = cross_sections(place_stations(roads, pairs, profile.knots), profile, ground)
    drawn = drawn_decks(bridges, surface, roads, rides, bridge_log) if ridden else []
    implied, roads = implied_decks(sections, len(drawn), log.notes)
    decks = with_viaducts(drawn + implied)
    earthworks = build_earthworks(sections, ground, buildings, log)
    if len(buildings):
        report_disturbed(earthworks, buildings, layer_log("buildings", inputs, notes, guesses).notes)
    check_lanes(sections, earthworks, log)
    tables = road_tables(roads, profile, sections, decks)
    portals = find_portals(sections, np.argsort(table_order(roads.pieces)))
    roadside = Roadside(roads, sections, earthworks)
    return RoadModel(earthworks.terrain, decks, *tables, portals, roadside, trench_sides(sections))


def _decks_alone(bridges: Bridges, ground: Terrain, log: GuessLog) -> tuple[Deck, ...]:
    surface = lay_bridges(bridges, ground_beneath(bridges.routes, bridges.stations, None, ground), {}, None, log)
    return with_viaducts(drawn_decks(bridges, surface, None, [], log))
