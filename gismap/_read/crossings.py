"""Roads that run through buildings."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import LayerNotes, name_features

_BRUSH = 0.5  # m; a shorter run inside a footprint is only untidy drawing


def check_roads_in_buildings(
    roads: GeoDataFrame, buildings: GeoDataFrame, bridges: GeoDataFrame | None, notes: LayerNotes
) -> list[tuple[np.ndarray, str, np.ndarray]]:
    """Nothing is changed: it may be an archway, a canopy, or a house that the new road will replace."""
    low = roads[~roads["structure"].isin(["tunnel", "viaduct"])]
    lines, footprints = low.geometry.to_numpy(), buildings.geometry.to_numpy()
    road, building = shapely.STRtree(footprints).query(lines, "intersects")
    inside = shapely.intersection(lines[road], footprints[building])
    through = shapely.length(inside) > _BRUSH
    if bridges is not None and through.any():
        decks = shapely.buffer(bridges.geometry.to_numpy(), bridges["width"].to_numpy() / 2)
        through[shapely.STRtree(decks).query(inside, "within")[0]] = False
    if through.any():
        features = low["feature"].to_numpy()[road[through]]
        notes.doubt(
            f"the centre line runs through a building, which screens that stretch: {name_features(features)}; "
            f"buildings {name_features(buildings['feature'].to_numpy()[building[through]], 3)}"
        )
        places = shapely.get_coordinates(shapely.point_on_surface(inside[through]))
        return [(np.asarray(features), "not changed: runs through a building", places)]
    return []
