"""One CityGML file, of any theme and version."""

from collections import Counter

from gismap._import.gml import is_in_japan, meet, numbers_in
from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.plateau.areas import Areas, is_use_district
from gismap._import.plateau.buildings import Buildings
from gismap._import.plateau.relief import Relief
from gismap._import.sources import SourceFile
from gismap._import.tally import Tally
from gismap._import.xml_stream import Element, child_text, local_name, pieces, root_name
from gismap._notes import Notes

_WHOLE = ("Building", "UseDistrict", "DistrictsAndZones", "LandUse", "Triangle", "Polygon", "Envelope")
_UNWANTED = ("appearanceMember", "appearance", "interiorRoom", "interiorBuildingInstallation")
_RELIEFS = ("ReliefFeature", "TINRelief")
_OTHER_RELIEFS = ("{*}RasterRelief", "{*}MassPointRelief", "{*}BreaklineRelief")
_PLANNING = "/urf/"  # in the namespace of each version
_COMPANION_ROOTS = ("Dictionary", "schema", "MD_Metadata")
_TEXTURES = (".png", ".tif", ".tiff", ".webp", ".bmp")


def is_city_model(file: SourceFile) -> bool:
    return root_name(file) == "CityModel"


def is_companion(file: SourceFile) -> bool:
    """A code list, a schema, metadata or a texture."""
    is_texture = file.place.suffix.lower() in _TEXTURES and "appearance" in file.place.parent.name.lower()
    return is_texture or root_name(file) in _COMPANION_ROOTS


def read_city_model(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    harvest = Harvest(Origin.PLATEAU)
    buildings, relief, areas = Buildings(bounds, harvest), Relief(bounds, harvest), Areas(bounds, harvest)
    others: Counter[str] = Counter()
    is_beyond = False
    for member, piece in pieces(file, _WHOLE, _UNWANTED):
        if local_name(member) == "boundedBy":
            is_beyond = _is_beyond(member, bounds)
            continue
        if not local_name(member).endswith(("Member", "Members")):
            continue
        is_sample = local_name(member) not in _UNWANTED
        if len(member) and local_name(member[0]) in _RELIEFS:
            is_sample = relief.add(piece) > 0
            others.update(other.tag for other in piece.iter(*_OTHER_RELIEFS))
        elif is_sample:
            # A member has one feature, but `featureMembers` has many, which come as its pieces.
            features = list(member) if piece is member else [piece] if piece.getparent() is member else []
            others.update(feature.tag for feature in features if not _take(feature, buildings, areas))
        if is_beyond and is_sample:
            # Most of a city's files end here. What little was read shows that there was something.
            break
    for reader in (buildings, relief, areas):
        reader.finish()
    if not is_beyond:
        _count_not_taken(others, harvest.tally)
    return harvest


def _is_beyond(bounded_by: Element, bounds: Bounds | None) -> bool:
    """Only if the envelope says so plainly."""
    for envelope in bounded_by.iter("{*}Envelope"):
        low, high = (numbers_in(child_text(envelope, name))[1::-1] for name in ("lowerCorner", "upperCorner"))
        if len(low) == len(high) == 2 and is_in_japan(*low) and is_in_japan(*high) and (low < high).all():
            return not meet((*low, *high), bounds)
    return False


def _take(feature: Element, buildings: Buildings, areas: Areas) -> bool:
    """Returns whether it is of a kind that is taken."""
    if local_name(feature) == "Building":
        buildings.add(feature)
    elif local_name(feature) == "LandUse":
        areas.add_land_use(feature)
    elif is_use_district(feature):
        areas.add_district(feature)
    else:
        return False
    return True


def _count_not_taken(tags: Counter[str], tally: Tally) -> None:
    for tag, count in tags.items():
        namespace, _, name = tag.rpartition("}")
        if name == "Bridge":
            tally.doubt("plateau.bridges_not_taken", count=count)
        elif name == "Road":
            tally.default("plateau.roads_not_taken", count=count)
        elif _PLANNING in namespace:
            tally.default("plateau.planning_not_taken", count=count)
        else:
            tally.default("plateau.theme_not_taken", count=count, name=name)
