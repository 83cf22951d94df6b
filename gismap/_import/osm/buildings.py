"""Buildings and their parts, from their tags."""

import math

from gismap._assess.homes import storey_height
from gismap._import.homes import known_uses
from gismap._import.osm.features import Feature, Row, Tags, Values, decimal, first_known, greatest_of, has

_MOST_STOREYS = 250  # as a study allows
_NOT_STANDING = ("demolished", "destroyed", "razed", "proposed", "planned", "none")
_OCCUPANTS = ("amenity", "tourism")  # a shop or an office is often only the ground floor of flats


def is_outline(tags: Tags) -> bool:
    return has(tags, "building") and tags["building"] not in _NOT_STANDING


def is_part(tags: Tags) -> bool:
    return has(tags, "building:part") and not is_outline(tags)


def is_underground(tags: Tags) -> bool:
    """A negative `layer` alone may only mean that a bridge or a roof is above."""
    if tags.get("location") in ("underground", "underwater") or tags.get("building") == "underground":
        return True
    levels = greatest_of(decimal)(tags.get("building:levels", ""))
    if levels > 0 or "height" in tags or tags.get("location") == "surface" or tags.get("building") == "roof":
        return False
    is_low = decimal(tags.get("layer", "")) < 0
    has_basement = has(tags, "building:levels:underground")
    return (
        tags.get("parking") == "underground"
        or greatest_of(decimal)(tags.get("level", "")) < 0
        or (has_basement and (is_low or levels == 0))
        or (is_low and (levels == 0 or has(tags, "tunnel") or has(tags, "underground")))
    )


def building_row(building: Feature, values: Values) -> Row:
    tags = building.tags

    def levels(key: str) -> float:
        return values.number(building, key, greatest_of(decimal), 0, _MOST_STOREYS)

    kind = tags["building"] if is_outline(tags) else tags["building:part"]
    storeys = levels("building:levels") + first_known(levels("roof:levels"), 0)
    height = first_known(values.height(building, "height"), values.height(building, "building:height"))
    underside = values.height(building, "min_height", low=0)
    row: Row = {
        "id": building.id,
        "outline": building.id if is_outline(tags) else "",
        "name": tags.get("name", ""),
        "kind": kind,
        "use": _use(tags, kind),
        "height": height,
        "storeys": float(min(math.ceil(storeys), _MOST_STOREYS)) if storeys > 0 else math.nan,
        "min_height": first_known(underside, levels("building:min_level") * storey_height()),
        "assumed": [],
        "geometry": building.shape,
    }
    if row["min_height"] >= top_of(row):
        values.note_odd(building, "building:min_level" if math.isnan(underside) else "min_height")
        row["min_height"] = math.nan
    if row["min_height"] > 0 and math.isnan(underside):
        row["assumed"].append("min_height")
    return row


def top_of(row: Row) -> float:
    """In m above the ground, or NaN."""
    return first_known(row["height"], row["storeys"] * storey_height())


def _use(tags: Tags, kind: str) -> str:
    if tags.get("wall") == "no":
        return "canopy"
    words = (tags.get("building:use", ""), kind, *(tags.get(key, "") for key in _OCCUPANTS))
    use = next((word for word in words if word in known_uses()), "")
    # A house that is used as a home is still one house.
    return kind if known_uses().get(use) == "by_size" and known_uses().get(kind) in ("house", "flats") else use
