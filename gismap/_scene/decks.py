"""Bridge decks in three dimensions, and which stretches of road run on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import LayerNotes, Notes
from gismap._read.inputs import Inputs
from gismap._scene.along import Strip, cut_along
from gismap._scene.lines import chainage, joined, left_normals, points_along, strokes, without_repeats
from gismap._scene.terrain import Terrain

# All ours, in m. The first two are for a viaduct that has no bridge.
_DEPTH = 1.5  # of a girder with its slab, for spans of 20 to 30 m
_SHOULDER = 0.75  # from the lanes to the deck's edge
_SURVEY_SLACK = 0.5  # levels that differ by less agree as well as a terrain model can tell
_DRAWING_SLACK = 5.0  # a road and its bridge are drawn apart, and their ends may differ by this much

_GAP_SAMPLES = 101  # along a deck, for the median of its gap


@dataclass(frozen=True)
class Deck:
    feature: str
    type: str  # "" for a deck implied by a road's `structure`
    axis: np.ndarray  # (n, 3): x, y, and the elevation of the slab's underside
    width: float
    depth: float  # from the slab's underside to the road surface
    parapet: float  # above the road surface
    absorption: float = 0.0  # of the underside

    def side(self, sign: int) -> np.ndarray:
        """(n, 3): the underside's left (1) or right (-1) edge."""
        return np.column_stack([self.axis[:, :2] + sign * self.width / 2 * left_normals(self.axis), self.axis[:, 2]])

    def surface_at(self, xy: np.ndarray) -> np.ndarray:
        along = shapely.line_locate_point(shapely.linestrings(self.axis[:, :2]), shapely.points(xy[:, :2]))
        return np.interp(along, chainage(self.axis), self.axis[:, 2]) + self.depth


def build_decks(inputs: Inputs, terrain: Terrain, notes: Notes) -> tuple[tuple[Deck, ...], GeoDataFrame | None]:
    """The decks, and the roads cut at them."""
    decks = []
    if (bridges := inputs.layers.get("bridges")) is not None:
        bridge_notes = notes.about(inputs.where("bridges"), bridges["feature"])
        z_meaning = inputs.z_meaning.get("bridges")
        decks = [_bridge_deck(bridge, z_meaning, terrain, bridge_notes) for bridge in bridges.itertuples()]
    if (roads := inputs.layers.get("roads")) is None:
        return tuple(decks), None
    strips = [Strip(deck.axis, deck.width / 2) for deck in decks]
    roads = cut_along(roads, strips, (roads["structure"] != "tunnel").values)
    for number, deck in enumerate(decks):
        _settle_who_rides(roads, number, deck, bridge_notes)
        _report_overhang(roads[roads["deck"] == number], deck, bridge_notes)
    road_notes = notes.about(inputs.where("roads"), roads["feature"])
    decks += _implied_decks(roads, len(decks), inputs.z_meaning.get("roads"), terrain, road_notes)
    roads.loc[roads["deck"] >= 0, "structure"] = "viaduct"
    return tuple(decks), roads


def _bridge_deck(bridge: Any, z_meaning: str | None, terrain: Terrain, notes: LayerNotes) -> Deck:
    """At the level of the bridge's Z, which is its road surface. Without Z, at its clearance over the ground."""
    axis = _given_surface(bridge.geometry, z_meaning, terrain)
    if np.isnan(axis[:, 2]).any():
        axis, gap = _taut_over_ground(axis, terrain)
        lift = bridge.clearance - gap
        if lift < -bridge.depth - _SURVEY_SLACK:
            notes.doubt(
                "scene.clearance_below_banks",
                features=[bridge.feature],
                clearance=bridge.clearance,
                laid_at=gap - bridge.depth,
            )
        elif gap > _SURVEY_SLACK:
            notes.default("scene.clearance_is_median", features=[bridge.feature])
        axis[:, 2] += max(lift, -bridge.depth)
    else:
        axis[:, 2] -= bridge.depth
    return Deck(bridge.feature, bridge.type, axis, bridge.width, bridge.depth, bridge.parapet, bridge.absorption)


def _given_surface(line: shapely.LineString, z_meaning: str | None, terrain: Terrain) -> np.ndarray:
    """(n, 3) with the elevation that the geometry gives, or NaN."""
    xyz = without_repeats(shapely.get_coordinates(line, include_z=True))
    if z_meaning == "height":
        xyz[:, 2] += terrain.elevation_at(xyz[:, 0], xyz[:, 1])
    return xyz


def _taut_over_ground(line: np.ndarray, terrain: Terrain) -> tuple[np.ndarray, float]:
    """The line as a string stretched over the ground, and the median gap beneath it."""
    ground = terrain.drape(line[:, :2])
    along = chainage(ground)
    tops = [0]  # the points of the ground that the string rests on
    while (top := tops[-1]) < len(ground) - 1:
        slopes = (ground[top + 1 :, 2] - ground[top, 2]) / (along[top + 1 :] - along[top])
        tops.append(top + 1 + int(np.flatnonzero(slopes >= slopes.max() - 1e-9)[-1]))
    stations = np.union1d(chainage(line).round(4), along[tops].round(4))
    string = np.column_stack([points_along(line[:, :2], stations), np.interp(stations, along[tops], ground[tops, 2])])
    even = np.linspace(0, along[-1], _GAP_SAMPLES)
    gaps = np.interp(even, along[tops], ground[tops, 2]) - np.interp(even, along, ground[:, 2])
    return without_repeats(string), float(np.median(gaps))


def _settle_who_rides(roads: GeoDataFrame, number: int, deck: Deck, notes: LayerNotes) -> None:
    """Where some roads along a deck are marked as viaducts, the others run beneath it."""
    along = roads["deck"] == number
    unmarked = along & (roads["structure"] != "viaduct")
    if not along.any():
        notes.doubt("scene.deck_without_road", features=[deck.feature])
    elif unmarked.any() and (along & ~unmarked).any():
        marked = shapely.union_all(roads.geometry[along & ~unmarked].values)
        middles = shapely.line_interpolate_point(roads.geometry[unmarked].values, 0.5, normalized=True)
        axis = shapely.linestrings(deck.axis[:, :2])
        covered = shapely.line_locate_point(axis, shapely.points(shapely.get_coordinates(marked)))
        place = shapely.line_locate_point(axis, middles)
        beneath = roads.index[unmarked][(place > covered.min()) & (place < covered.max())]
        if len(beneath):
            roads.loc[beneath, "deck"] = -1
            notes.default("scene.roads_beneath_deck", features=[deck.feature], roads=roads["feature"][beneath])


def _report_overhang(riders: GeoDataFrame, deck: Deck, notes: LayerNotes) -> None:
    middles = shapely.line_interpolate_point(np.asarray(riders.geometry.values), 0.5, normalized=True)
    outer_lane = ((riders["lanes"] - 1) * riders["lane_width"] + riders["median"]) / 2
    beyond = shapely.distance(shapely.linestrings(deck.axis[:, :2]), middles) + outer_lane >= deck.width / 2
    if beyond.any():
        notes.doubt("scene.lanes_beyond_deck", features=[deck.feature], roads=riders["feature"][beyond])


def _implied_decks(
    roads: GeoDataFrame, first: int, z_meaning: str | None, terrain: Terrain, notes: LayerNotes
) -> list[Deck]:
    """Decks for the viaducts that have no bridge, numbered from `first`. Sets `deck` of their roads."""
    loose = (roads["structure"] == "viaduct") & (roads["deck"] < 0)
    has_level = roads["height"].notna() | roads.geometry.has_z
    approach = loose & ~has_level & roads["feature"].isin(roads["feature"][roads["deck"] >= 0])
    if (approach & (roads.length > _DRAWING_SLACK)).any():
        notes.doubt("scene.viaduct_beyond_bridge", approach)
    notes.problem("scene.viaduct_without_level", loose & ~has_level & ~approach)
    notes.default("scene.implied_deck", loose & has_level, depth=_DEPTH, shoulder=_SHOULDER)
    roads.loc[loose & ~has_level, "structure"] = "ground"
    viaducts = roads[loose & has_level]
    decks: list[Deck] = []
    widths = viaducts["lanes"] * viaducts["lane_width"] + viaducts["median"] + 2 * _SHOULDER
    for (width, height), group in viaducts.groupby([widths, "height"], dropna=False):
        lines = [_given_surface(line, z_meaning, terrain) for line in group.geometry]
        for chain in strokes(lines):
            axis = joined(lines, chain)
            members = group.index[[number for number, _ in chain]]
            if np.isnan(axis[:, 2]).any():
                axis, gap = _taut_over_ground(axis, terrain)
                axis[:, 2] += max(height - gap, 0)
            axis[:, 2] -= _DEPTH
            roads.loc[members, "deck"] = first + len(decks)
            decks.append(Deck(roads["feature"][members[0]], "", axis, width, _DEPTH, 0.0))
    return decks
