"""Use districts as zones, and land use as ground cover."""

from typing import NamedTuple

import shapely

from gismap._import.gml import Rows, faces_in, gml_id, outline_of
from gismap._import.harvest import Bounds, Harvest
from gismap._import.xml_stream import Element, child_text, local_name
from gismap._import.zoning import UNKNOWN_USE, Zone, use_of_code

_OTHER_DISTRICTS = range(14, 43)  # in PLATEAU's Common_districtsAndZonesType: for fire, height, landscape and the like
_NO_DISTRICT = "0"

# The codes are those of PLATEAU's Common_landUseType; a fourth digit is a subclass. The covers are our own assumption,
# and built-up land gets the one that attenuates least.
_CODES_OF_COVER = {
    "soft": (201, 202, 203, 260),  # paddy, field, forest, farmland
    "grass": (205, 217, 220),  # wild land, park, golf course
    "hard": (218, 219, 221, 223, 263, 2172),  # defence, farm yard, solar farm, vacant land, sports ground
    "paved": (204, 211, 212, 213, 214, 215, 216, 222, 261, 262),  # water, built-up land, road, railway, car park
}
_COVERS = {str(code): cover for cover, codes in _CODES_OF_COVER.items() for code in codes}


class Ground(NamedTuple):
    id: str
    cover: str
    code: str
    geometry: shapely.Geometry


def is_use_district(feature: Element) -> bool:
    """The old schema has one name for every kind of district."""
    if local_name(feature) != "DistrictsAndZones":
        return local_name(feature) == "UseDistrict"
    code = _district_code(feature)
    return not (code.isdecimal() and int(code) in _OTHER_DISTRICTS)


def _district_code(feature: Element) -> str:
    one, other = child_text(feature, "function"), child_text(feature, "class")
    return (one or other) if local_name(feature) == "UseDistrict" else (other or one)


class Areas:
    def __init__(self, bounds: Bounds | None, harvest: Harvest) -> None:
        self._harvest, self._tally = harvest, harvest.tally
        self._zones, self._ground = Rows(bounds), Rows(bounds)

    def add_district(self, feature: Element) -> None:
        code = _district_code(feature)
        use = use_of_code(code, "plateau")
        outline = self._outline(feature)
        if (
            outline is not None
            and self._zones.add(Zone(gml_id(feature), use or UNKNOWN_USE, code, outline))
            and not use
        ):
            self._tally.doubt("plateau.zone_unknown", count=1, code=code)

    def add_land_use(self, feature: Element) -> None:
        code = child_text(feature, "class")
        cover = _COVERS.get(code) or (_COVERS.get(code[:3]) if len(code) == 4 else None)
        if cover is None:
            self._tally.default("plateau.land_use_unknown", count=1)
        elif (outline := self._outline(feature)) is not None:
            is_within = self._ground.add(Ground(gml_id(feature), cover, code, outline))
            self._tally.default("plateau.cover_from_land_use", count=is_within)

    def finish(self) -> None:
        layers = self._zones.as_layers("zones") | self._ground.as_layers("ground")
        if "zones" in layers:  # where zones overlap the first stays, and "no district" may be drawn round the others
            layers["zones"] = layers["zones"].sort_values(
                "code", key=lambda codes: codes == _NO_DISTRICT, kind="stable"
            )
        self._harvest.layers |= layers

    def _outline(self, feature: Element) -> shapely.Geometry | None:
        outline = outline_of(faces_in(feature))
        if outline is None:
            self._tally.doubt("plateau.no_outline", features=[gml_id(feature)])
        return outline
