"""Ground cover. Which cover a tag means is all our own choice."""

from gismap._import.osm.features import Feature, Row, Tags, has

# By key, the more telling first. Residential land is a mixture, and keeps the study's own ground.
_VALUES = {
    "natural": {
        "paved": "water bay",
        "hard": "bare_rock scree shingle",
        "grass": "grassland heath fell",
        "soft": "wood scrub shrubbery wetland sand beach",
    },
    "waterway": {"paved": "riverbank dock"},
    "amenity": {"paved": "parking", "grass": "grave_yard"},
    "highway": {"paved": "pedestrian footway service residential unclassified living_street"},
    "place": {"paved": "square"},
    "leisure": {"paved": "swimming_pool", "hard": "pitch track", "grass": "park garden golf_course common dog_park"},
    "landuse": {
        "paved": "reservoir basin industrial commercial retail garages port",
        "hard": "railway construction brownfield quarry",
        "grass": "grass meadow village_green recreation_ground cemetery greenfield",
        "soft": "forest farmland farm paddy orchard vineyard allotments plant_nursery flowerbed",
    },
}
COVERS = {
    key: {value: cover for cover, values in covers.items() for value in values.split()}
    for key, covers in _VALUES.items()
}
_BY_SURFACE = {
    **dict.fromkeys(("asphalt", "concrete", "paved", "paving_stones", "sett", "cobblestone", "tartan"), "paved"),
    **dict.fromkeys(("compacted", "gravel", "fine_gravel", "unpaved", "dirt", "ground", "clay"), "hard"),
    **dict.fromkeys(("grass", "grass_paver", "artificial_turf"), "grass"),
}
_OFF_THE_GROUND = ("underground", "multi-storey", "rooftop", "roof", "indoor")


def cover_of(tags: Tags) -> str:
    """Or "" if it is no ground cover."""
    key = next((key for key, covers in COVERS.items() if tags.get(key) in covers), None)
    if key is None or any(has(tags, other) for other in ("building", "tunnel", "bridge", "indoor")):
        return ""
    if tags.get("parking") in _OFF_THE_GROUND or tags.get("location") in _OFF_THE_GROUND:
        return ""
    if key == "highway" and tags.get("area") != "yes" and tags.get("type") != "multipolygon":
        return ""  # a closed street is a loop
    return _BY_SURFACE.get(tags.get("surface", ""), COVERS[key][tags[key]])


def ground_rows(areas: list[Feature]) -> list[Row]:
    """The smaller first, since the first wins: a pond lies in its park."""
    return [
        {"id": area.id, "cover": cover, "assumed": [], "geometry": area.shape}
        for area in sorted(areas, key=lambda area: area.shape.area)
        if (cover := cover_of(area.tags))
    ]
