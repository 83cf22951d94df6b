"""Bridge decks in three dimensions, and which stretches of road run on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import Notes, name_features
from gismap._read.inputs import Inputs
from gismap._scene.along import cut_along
from gismap._scene.lines import chainage, joined, left_normals, points_along, strokes, without_repeats
from gismap._scene.terrain import Terrain

# Our own assumptions, for a viaduct that has no bridge.
_DEPTH, _SHOULDER = 1.5, 0.75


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
    bridges, roads = inputs.layers.get("bridges"), inputs.layers.get("roads")
    decks = [] if bridges is None else [_bridge_deck(row, inputs, terrain, notes) for row in bridges.itertuples()]
    if roads is None:
        return tuple(decks), None
    roads = cut_along(roads, [(deck.axis, deck.width / 2) for deck in decks], (roads["structure"] != "tunnel").values)
    for number, deck in enumerate(decks):
        _settle_who_rides(roads, number, deck, inputs, notes)
        _report_overhang(roads[roads["deck"] == number], deck, inputs, notes)
    decks += _implied_decks(roads, len(decks), inputs, terrain, notes)
    roads.loc[roads["deck"] >= 0, "structure"] = "viaduct"
    return tuple(decks), roads


def _bridge_deck(bridge: Any, inputs: Inputs, terrain: Terrain, notes: Notes) -> Deck:
    where, depth = f"{inputs.where('bridges')}, feature {bridge.feature}", bridge.depth
    axis = _given_surface(bridge.geometry, inputs.z_meaning.get("bridges"), terrain)
    if np.isnan(axis[:, 2]).any():
        axis, gap = _taut_over_ground(axis, terrain)
        lift = bridge.clearance - gap
        if lift < -depth - 0.5:
            notes.doubt(
                f"{where}: a clearance of {bridge.clearance:g} m would put the road below the banks. The deck is laid "
                f"from bank to bank, about {gap - depth:.1f} m above the ground. Check the clearance and the terrain"
            )
        elif gap > 0.5:
            notes.default(f"{where}: the deck spans dips in the ground; its clearance is the median along it")
        axis[:, 2] += max(lift, -depth)
    else:
        axis[:, 2] -= depth
    return Deck(bridge.feature, bridge.type, axis, bridge.width, depth, bridge.parapet, bridge.absorption)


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
    tops = [0]
    while (top := tops[-1]) < len(ground) - 1:
        slopes = (ground[top + 1 :, 2] - ground[top, 2]) / (along[top + 1 :] - along[top])
        tops.append(top + 1 + int(np.flatnonzero(slopes >= slopes.max() - 1e-9)[-1]))
    stations = np.union1d(chainage(line).round(4), along[tops].round(4))
    string = np.column_stack([points_along(line[:, :2], stations), np.interp(stations, along[tops], ground[tops, 2])])
    even = np.linspace(0, along[-1], 101)
    gaps = np.interp(even, along[tops], ground[tops, 2]) - np.interp(even, along, ground[:, 2])
    return without_repeats(string), float(np.median(gaps))


def _settle_who_rides(roads: GeoDataFrame, number: int, deck: Deck, inputs: Inputs, notes: Notes) -> None:
    """Where some roads along a deck are marked as viaducts, the others run beneath it."""
    along = roads["deck"] == number
    unmarked = along & (roads["structure"] != "viaduct")
    where = f"{inputs.where('bridges')}, feature {deck.feature}"
    if not along.any():
        notes.doubt(f"{where}: no road runs along this deck, so it carries no traffic. It still screens")
    elif unmarked.any() and (along & ~unmarked).any():
        marked = shapely.union_all(roads.geometry[along & ~unmarked].values)
        middles = shapely.line_interpolate_point(roads.geometry[unmarked].values, 0.5, normalized=True)
        axis = shapely.linestrings(deck.axis[:, :2])
        covered = shapely.line_locate_point(axis, shapely.points(shapely.get_coordinates(marked)))
        place = shapely.line_locate_point(axis, middles)
        beneath = roads.index[unmarked][(place > covered.min()) & (place < covered.max())]
        if len(beneath):
            roads.loc[beneath, "deck"] = -1
            notes.default(
                f'{where}: the roads with structure "viaduct" run on this deck, and roads '
                f"{name_features(roads['feature'][beneath])} beneath it"
            )


def _report_overhang(riders: GeoDataFrame, deck: Deck, inputs: Inputs, notes: Notes) -> None:
    middles = shapely.line_interpolate_point(np.asarray(riders.geometry.values), 0.5, normalized=True)
    outer_lane = ((riders["lanes"] - 1) * riders["lane_width"] + riders["median"]) / 2
    beyond = shapely.distance(shapely.linestrings(deck.axis[:, :2]), middles) + outer_lane >= deck.width / 2
    if beyond.any():
        notes.doubt(
            f"{inputs.where('bridges')}, feature {deck.feature}: lanes of roads "
            f"{name_features(riders['feature'][beyond])} lie beyond the deck's edge, where it does not screen them. "
            "Check its width, and the lanes and their line"
        )


def _implied_decks(roads: GeoDataFrame, first: int, inputs: Inputs, terrain: Terrain, notes: Notes) -> list[Deck]:
    """Decks for the viaducts that have no bridge. Sets `deck` of their roads."""
    where, z_meaning = inputs.where("roads"), inputs.z_meaning.get("roads")
    loose = (roads["structure"] == "viaduct") & (roads["deck"] < 0)
    has_level = roads["height"].notna() | roads.geometry.has_z
    approach = loose & ~has_level & roads["feature"].isin(roads["feature"][roads["deck"] >= 0])
    if (approach & (roads.length > 5)).any():
        notes.doubt(
            f"{where}: {name_features(roads['feature'][approach])}: a viaduct runs on beyond its bridge and has no "
            "height; that part is computed at grade. Lengthen the bridge, or give the height"
        )
    if (unplaced := loose & ~has_level & ~approach).any():
        notes.problem(
            f'{where}: {name_features(roads["feature"][unplaced])}: structure is "viaduct", but there is no height and '
            "no bridge along it. Give height (ground to road surface), or draw the deck in the bridges layer"
        )
    roads.loc[loose & ~has_level, "structure"] = "ground"
    viaducts = roads[loose & has_level]
    if len(viaducts):
        notes.default(
            f"{where}: {name_features(viaducts['feature'])}: a viaduct with no bridge. Its deck is taken to be "
            f"{_DEPTH:g} m deep, {_SHOULDER:g} m wider than the lanes on each side, and without parapets"
        )
    decks: list[Deck] = []
    widths = viaducts["lanes"] * viaducts["lane_width"] + viaducts["median"] + 2 * _SHOULDER
    for (width, height), group in viaducts.groupby([widths, "height"], dropna=False):
        lines = [_given_surface(line, z_meaning, terrain) for line in group.geometry]
        for chain in strokes(lines):
            axis, members = joined(lines, chain), group.index[[number for number, _ in chain]]
            if np.isnan(axis[:, 2]).any():
                axis, gap = _taut_over_ground(axis, terrain)
                axis[:, 2] += max(height - gap, 0)
            axis[:, 2] -= _DEPTH
            roads.loc[members, "deck"] = first + len(decks)
            decks.append(Deck(roads["feature"][members[0]], "", axis, width, _DEPTH, 0.0))
    return decks
