"""From features to the layers of a study."""

from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.osm import ground, walls
from gismap._import.osm.buildings import building_row, is_outline, is_part, is_underground
from gismap._import.osm.features import Features, Tags, Values, layer_of
from gismap._import.osm.parts import with_parts
from gismap._import.osm.roads import is_road, road_row
from gismap._notes import Notes

KEYS = ("building", "building:part", *walls.KEYS, *ground.COVERS)  # whatever is taken has one of these
_LONGEST_TAG = 40  # letters, in a message


def is_line(tags: Tags) -> bool:
    return is_road(tags) or walls.is_wall(tags)


def is_building(tags: Tags) -> bool:
    return is_outline(tags) or is_part(tags)


def is_area(tags: Tags) -> bool:
    return is_building(tags) or bool(ground.cover_of(tags))


def harvest_of(features: Features, extent: Bounds | None, notes: Notes) -> Harvest:
    values = Values()
    buildings = [area for area in features.areas if is_building(area.tags)]
    standing = [building for building in buildings if not is_underground(building.tags)]
    rows = {
        "roads": [road_row(line, values) for line in features.lines if is_road(line.tags)],
        "buildings": with_parts(
            [building_row(building, values) for building in standing if is_outline(building.tags)],
            [building_row(building, values) for building in standing if is_part(building.tags)],
        ),
        "walls": [walls.wall_row(line, values) for line in features.lines if walls.is_wall(line.tags)],
        "ground": ground.ground_rows(features.areas),
    }
    if len(standing) < len(buildings):
        notes.default("osm.underground", count=len(buildings) - len(standing))
    if values.odd:
        examples = list(dict.fromkeys(tag[:_LONGEST_TAG] for tag in values.odd.values()))
        notes.default("osm.odd_values", count=len(values.odd), tags=examples)
    return Harvest(Origin.OSM, {name: layer_of(own) for name, own in rows.items() if own}, extent=extent)
