"""What the name of a file, a KML folder or a CAD layer says about its content. The word lists are our own."""

import re
from collections.abc import Sequence
from functools import cache

from gismap._read.cells.names import normal
from gismap._read.schema import layer_specs

# Words that tell the pieces of one data set apart.
_SIDES = re.compile(
    r"(north|south|nord|sud|süd)?(east|west|ost|est|ouest)?|[ns][ew]|left|right|upper|lower|[東西南北左右上下]+側?|[a-z]"
)
_SHEET_CODE = re.compile(r"[0-9]+[a-z]{1,2}[0-9]+[a-z0-9]*|(?<![a-z])[a-z]{2}[0-9]{2,}(?:[ns][ew])?")  # 09ld123, tq38ne
_VERSION = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?:[01][0-9][0-3][0-9])?(?![0-9])|(?<![a-z])(?:v|ver|rev)_?[0-9]+")
# Words that leave a thing what it is: NOISE_WALL is a wall, and RETAINING_WALL need not be.
_HARMLESS = {"noise", "sound", "acoustic", "line", "lines", "outline", "outlines", "footprint", "footprints", "otln"}
_HARMLESS |= {"cl", "centre", "center", "centreline", "centerline", "cntr"}
# Rasters that are delivered with a terrain, and are none: surface models, pictures, and what is derived from heights.
_NO_GROUND = re.compile(
    r"(?<![a-z])(?:[nb]?d[so]m|mn[sh]|chm|dop|aspect|intensity)(?![a-z])|ortho|photo|shade|slope|schummerung|写真|陰影|表層"
)
_MORE_NAMES = {
    "roads": ("street", "道路中心線"),
    "walls": ("barrier", "noisewall", "防音壁", "lsw", "lärmschutzwand"),
    "buildings": ("house", "bldgs", "家屋", "gebäude", "gebaeude", "bati", "batiment", "bâtiment"),
    "terrain": (
        *("contour", "spot", "breakline", "breaklines", "tin", "topo"),
        *("主曲線", "計曲線", "höhenlinien", "hoehenlinien", "courbes"),
    ),
}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", normal(name))


@cache
def _names_of(layer: str) -> frozenset[str]:
    return frozenset(map(normal, (layer, *layer_specs()[layer].file_names, *_MORE_NAMES.get(layer, ()))))


def hints_at(name: str, layer: str) -> bool:
    """Whether one of the layer's names is in this name, as in ROAD_EDGE."""
    joined = f"_{'_'.join(_words(name))}_"
    return any(f"_{known}_" in joined or (not known.isascii() and known in joined) for known in _names_of(layer))


def clearly_names(name: str, layer: str) -> bool:
    """Whether the name says this layer and nothing else, as C-ROAD-CL does."""
    words = [word for word in _words(name) if not _SIDES.fullmatch(word)]
    plain = [word for word in words if word not in _HARMLESS]
    return bool({"_".join(words), "_".join(plain)} & _names_of(layer)) and not _VERSION.search(normal(name))


def names_another_layer(name: str, layer: str) -> bool:
    # "points" and "ground" are as likely to be said of heights.
    others = set(layer_specs()) - ({"receivers", "ground"} if layer == "terrain" else set())
    return not hints_at(name, layer) and any(clearly_names(name, other) for other in others)


def is_no_ground(name: str) -> bool:
    return bool(_NO_GROUND.search(name.casefold()))


def are_pieces(names: Sequence[str]) -> bool:
    """Whether the names differ only as those of map sheets do. Years and versions of one data set are no pieces."""
    names = [normal(name) for name in names]
    stems = {tuple(word for word in _words(_SHEET_CODE.sub("_", name)) if not _SIDES.fullmatch(word)) for name in names}
    versions = {tuple(_VERSION.findall(name)) for name in names}
    return len(stems) == 1 and len(versions) == 1 and len(set(names)) == len(names)
