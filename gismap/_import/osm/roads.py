"""The ways that carry cars."""

import math

import shapely

from gismap._import.extent import lies_in_japan
from gismap._import.osm.features import Feature, Row, Tags, Values, decimal, greatest_of, has, whole
from gismap._import.osm.speeds import speed_of

_LINKED = ("motorway", "trunk", "primary", "secondary", "tertiary")
_CLASSES = {*_LINKED, *(f"{name}_link" for name in _LINKED), "unclassified", "residential", "living_street", "service"}
_DRIVEWAYS = ("driveway", "parking_aisle", "drive-through", "emergency_access", "parking", "slipway")
_MOST_LANES, _MOST_LAYERS = 20, 5  # as a study allows

_WITH, _BOTH, _AGAINST = 1, 0, -1  # the drawing
_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), _WITH),
    **dict.fromkeys(("-1", "reverse"), _AGAINST),
    **dict.fromkeys(("no", "false", "0", "reversible", "alternating"), _BOTH),
}
_NO_TUNNELS = ("building_passage", "passage", "covered", "avalanche_protector")  # roofed, but at grade

# Our choice of the nearest surface that the region's method has. ASJ's has no block paving.
_CONCRETES = ("concrete", "concrete:plates", "concrete:lanes")
_SURFACES_IN_JAPAN = {"asphalt": "dense", **dict.fromkeys(_CONCRETES, "concrete")}
_SURFACES_ELSEWHERE = {
    "asphalt": "REF",
    "chipseal": "NL09",
    **dict.fromkeys(_CONCRETES, "NL06"),
    **dict.fromkeys(("paving_stones", "bricks", "brick"), "NL10"),
    **dict.fromkeys(("sett", "cobblestone", "unhewn_cobblestone", "cobblestone:flattened"), "NL11"),
}

# Japan's noise standard calls trunk roads the expressways, the national and prefectural roads, and others of four
# lanes. OpenStreetMap's Japanese tagging gives the first three these classes. Both from memory.
_TRUNK_CLASSES = ("motorway", "trunk", "primary", "secondary")
_TRUNK_LANES = 4


def is_road(tags: Tags) -> bool:
    return tags.get("highway") in _CLASSES and tags.get("area") != "yes"


def road_row(road: Feature, values: Values) -> Row:
    tags = road.tags
    direction = _direction(road, values)
    in_japan = lies_in_japan(*road.shape.coords[0])
    is_driveway = tags["highway"] == "service" and tags.get("service") in _DRIVEWAYS
    row: Row = {
        "id": road.id,
        "name": tags.get("name", ""),
        "road_class": "driveway" if is_driveway else tags["highway"],
        "ref": tags.get("ref", ""),
        "lanes": _lanes(road, direction, values),
        "speed": speed_of(road, direction, values),
        "oneway": direction != _BOTH,
        "surface": (_SURFACES_IN_JAPAN if in_japan else _SURFACES_ELSEWHERE).get(tags.get("surface", ""), ""),
        "expressway": tags["highway"].startswith("motorway") or has(tags, "motorroad"),
        "trunk": False,
        "assumed": [],
        "geometry": shapely.reverse(road.shape) if direction == _AGAINST else road.shape,
    }
    if row["surface"]:
        row["assumed"].append("surface")  # no tag tells porous asphalt from dense, nor one bond from another
    _set_level(row, road, values)
    _set_trunk(row, in_japan)
    return row


def _direction(road: Feature, values: Values) -> int:
    given = road.tags.get("oneway", "")
    if given in _DIRECTIONS:
        return _DIRECTIONS[given]
    if given:
        values.note_odd(road, "oneway")
    is_implied = road.tags["highway"] == "motorway" or road.tags.get("junction") in ("roundabout", "circular")
    return _WITH if is_implied else _BOTH


def _lanes(road: Feature, direction: int, values: Values) -> float:
    lanes = values.number(road, "lanes", greatest_of(decimal), 1, _MOST_LANES)
    if not math.isnan(lanes):
        return float(math.floor(lanes))  # 1.5 is a narrow road without a centre line
    sides = {_WITH: ["forward"], _AGAINST: ["backward"], _BOTH: ["forward", "backward"]}[direction]
    return sum(values.number(road, f"lanes:{side}", whole, 1, _MOST_LANES / 2) for side in sides)


def _set_level(row: Row, road: Feature, values: Values) -> None:
    """OpenStreetMap has only the order of the roads. The scene derives their heights from it."""
    tags = road.tags
    layer = values.number(road, "layer", whole, -_MOST_LAYERS, _MOST_LAYERS)
    structure = _structure(tags, layer)
    is_roofed = has(tags, "covered") or tags.get("tunnel") in _NO_TUNNELS
    if structure == "ground" and (is_roofed or tags["highway"] == "service"):
        layer = math.nan  # it tells of the building above, or of a car park's floor
    if structure == "tunnel" and not has(tags, "tunnel"):
        row["assumed"].append("structure")
    if structure == "tunnel" and tags["highway"] == "service":
        layer = math.nan  # a garage: its steep ramp is no reason to dig the streets round it
    elif structure in ("viaduct", "tunnel") and math.isnan(layer):
        layer = 1.0 if structure == "viaduct" else -1.0
        row["assumed"].append("layer")
    if structure in ("viaduct", "embankment", "cutting") or (structure == "ground" and abs(layer) > 0):
        row["assumed"].append("height")
    row.update(structure=structure, layer=layer)


def _structure(tags: Tags, layer: float) -> str:
    if has(tags, "bridge") and tags["bridge"] != "low_water_crossing":
        return "viaduct"
    if (has(tags, "tunnel") and tags["tunnel"] not in _NO_TUNNELS) or _is_underground(tags, layer):
        return "tunnel"
    return next((key for key in ("embankment", "cutting") if has(tags, key)), "ground")


def _is_underground(tags: Tags, layer: float) -> bool:
    """The aisles of an underground car park often lack `tunnel`."""
    if "underground" in (tags.get("location"), tags.get("parking")):
        return True
    is_indoors = has(tags, "covered") or has(tags, "indoor") or tags.get("service") == "parking_aisle"
    is_basement = greatest_of(decimal)(tags.get("level", "")) < 0
    return tags["highway"] == "service" and (is_basement or (layer < 0 and is_indoors))


def _set_trunk(row: Row, in_japan: bool) -> None:
    if row["expressway"] or row["road_class"].removesuffix("_link") in _TRUNK_CLASSES:
        row["trunk"] = True
        return
    # A one-way line may be half of a divided road. Only its class suggests that it is.
    may_be_wide = row["road_class"] == "tertiary"
    is_half = may_be_wide and row["oneway"] and _TRUNK_LANES / 2 <= row["lanes"] < _TRUNK_LANES
    row["trunk"] = row["lanes"] >= _TRUNK_LANES or is_half
    if in_japan and (is_half or (may_be_wide and math.isnan(row["lanes"]))):
        row["assumed"].append("trunk")
