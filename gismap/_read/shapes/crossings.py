"""Roads that run through buildings."""

import shapely
from geopandas import GeoDataFrame

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.reporting import few_features
from gismap._read.shapes.footprints import highest_z
from gismap._read.shapes.raised import seems_open
from gismap._read.shapes.repairs import Repair

_BRUSH = 0.5  # m; a shorter run inside a footprint is only untidy drawing


def check_roads_in_buildings(
    roads: GeoDataFrame, buildings: GeoDataFrame, bridges: GeoDataFrame | None, notes: LayerNotes
) -> list[Repair]:
    """Warns, and returns the places. Nothing is changed: it may be an archway, or a house that the road replaces."""
    on_ground = roads[~roads["structure"].isin(["tunnel", "viaduct"])]
    lines = on_ground.geometry.to_numpy()
    footprints = buildings.geometry.to_numpy()
    road, building = shapely.STRtree(footprints).query(lines, "intersects")
    inside = shapely.intersection(lines[road], footprints[building])
    through = shapely.length(inside) > _BRUSH
    through &= ~seems_open(buildings.iloc[building], highest_z(footprints[building]))
    if bridges is not None and through.any():
        decks = shapely.buffer(bridges.geometry.to_numpy(), bridges["width"].to_numpy() / 2)
        on_deck, _ = shapely.STRtree(decks).query(inside, "within")
        through[on_deck] = False
    if not through.any():
        return []
    features = on_ground["feature"].to_numpy()[road[through]]
    crossed = buildings["feature"].to_numpy()[building[through]]
    notes.of(roads["feature"]).doubt("geometry.road_in_building", features=features, buildings=few_features(crossed))
    places = shapely.get_coordinates(shapely.point_on_surface(inside[through]))
    return [Repair(Message("geometry.label_road_in_building"), features, places)]
