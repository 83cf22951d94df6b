"""The ground's cover as the method wants it: G for CNOSSOS-EU, or one of ASJ's four classes.

The kernels hold a cover as a whole number, its code: G or the class's number, times COVER_UNIT. A ray starts with the
site's default, and adds an area's jump where it enters the area and takes it off where it leaves. Whole numbers come
back to the default exactly. The sum is right only if the areas do not overlap, so they are cut apart here.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from gismap._maps.noise.rules import COVERS
from gismap._message import Message
from gismap._notes import Notes
from gismap._paths.records import COVER_UNIT, DENSE_ROAD, POROUS_ROAD
from gismap._scene.lanes import Carriageway
from gismap._scene.site import Site

# Ours. G follows CNOSSOS-EU's descriptions; from G, the more cautious of ASJ's two soft classes is taken.
_G_OF_COVER = {"paved": 0.0, "hard": 0.3, "grass": 1.0, "soft": 1.0}
_PAVED_BELOW_G = 0.15  # halfway between the values above
_HARD_BELOW_G = 0.65


@dataclass(frozen=True)
class Cover:
    default: int  # the code where no area says otherwise
    areas: np.ndarray  # polygons
    jumps: np.ndarray  # each area's code less the default; for a carriageway, POROUS_ROAD or DENSE_ROAD
    classes: frozenset[str]  # ASJ's that occur

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """G, under CNOSSOS-EU. A point on a border takes one of the two areas."""
        point, area = shapely.STRtree(self.areas).query(shapely.points(x, y), "intersects")
        point, first = np.unique(point, return_index=True)
        return (self.default + np.bincount(point, self.jumps[area[first]], len(x))) / COVER_UNIT


def build_cover(site: Site, ways: list[Carriageway], porous: np.ndarray, notes: Notes) -> Cover:
    """`porous` has a value for each carriageway."""
    by_class = site.study.noise.method == "asj"
    areas, codes = _ground_layer(site, by_class, notes)
    default = _default_code(site, by_class, notes)
    differs = codes != default
    areas = areas[differs]
    jumps = codes[differs] - default
    if not by_class:
        return Cover(default, areas, jumps, frozenset())

    classes = {COVERS[code // COVER_UNIT] for code in (default, *codes)}
    if porous.any():
        classes.add("hard")
    # Under ASJ a carriageway is paved, or hard if porous. Where all is paved anyway, its outline is not needed.
    if classes != {"paved"}:
        pavements, pavement_jumps = _pavements(site, ways, porous)
        areas = np.r_[areas, pavements]
        jumps = np.r_[jumps, pavement_jumps]
    return Cover(default, areas, jumps, frozenset(classes))


def _default_code(site: Site, by_class: bool, notes: Notes) -> int:
    given = site.study.site.ground
    is_class = isinstance(given, str)
    name, g = (given, np.nan) if is_class else ("", given)
    code = int(_codes(np.array([name]), np.array([g]), by_class)[0])
    if "ground" not in site.study.site.model_fields_set:
        notes.default("noise.default_ground")
    elif is_class != by_class and code:  # paved is G = 0 beyond doubt
        notes.default("noise.site_ground_converted", rule=_conversion(by_class))
    return code


def _ground_layer(site: Site, by_class: bool, notes: Notes) -> tuple[np.ndarray, np.ndarray]:
    """The areas of the `ground` layer, cut apart, and their codes."""
    ground = site.inputs.layers.get("ground")
    if ground is None:
        return np.empty(0, object), np.empty(0, np.int64)
    ground = ground[(ground["cover"] != "") | ground["g"].notna()]
    converted = (ground["cover"] == "") if by_class else ground["g"].isna()
    about_ground = notes.about(site.inputs.where("ground"), ground["feature"])
    about_ground.default("noise.ground_converted", converted, rule=_conversion(by_class))
    codes = _codes(ground["cover"].to_numpy(str), ground["g"].to_numpy(float), by_class)
    return _without_overlaps(np.array(ground.geometry.values)), codes


def _conversion(by_class: bool) -> Message:
    if by_class:
        return Message("noise.cover_from_g", paved_below=_PAVED_BELOW_G, hard_below=_HARD_BELOW_G)
    values = [Message("noise.g_of_cover", g=g, cover=cover) for cover, g in _G_OF_COVER.items()]
    return Message("noise.g_from_cover", values=values)


def _codes(names: np.ndarray, g: np.ndarray, by_class: bool) -> np.ndarray:
    """From what the method wants where that is given, and else from the other. Not given is "" or NaN."""
    if by_class:
        class_of_name = np.array([COVERS.index(name) if name else 0 for name in names], np.int64)
        class_of_g = np.digitize(g, [_PAVED_BELOW_G, _HARD_BELOW_G])
        return np.where(names != "", class_of_name, class_of_g) * COVER_UNIT
    g_of_name = np.array([_G_OF_COVER.get(name, 0.0) for name in names])
    return np.round(np.where(np.isnan(g), g_of_name, g) * COVER_UNIT).astype(np.int64)


def _without_overlaps(areas: np.ndarray) -> np.ndarray:
    """Where areas overlap, the first in the layer keeps the ground."""
    later, earlier = shapely.STRtree(areas).query(areas, "intersects")
    in_order = earlier < later
    later, earlier = later[in_order], earlier[in_order]
    overlapping = ~shapely.touches(areas[later], areas[earlier])
    later, earlier = later[overlapping], earlier[overlapping]
    result = areas.copy()
    rows, firsts = np.unique(later, return_index=True)
    for row, winners in zip(rows, np.split(earlier, firsts)[1:], strict=True):
        result[row] = shapely.difference(areas[row], shapely.union_all(areas[winners]))
    return result


def _pavements(site: Site, ways: list[Carriageway], porous: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The area and the jump of each carriageway on the ground. These jumps override all others, and so may overlap."""
    if site.roads is None or not ways:
        return np.empty(0, object), np.empty(0, np.int64)
    roads = site.roads.iloc[[way.row for way in ways]]
    lines = np.array([shapely.linestrings(way.line[:, :2]) for way in ways])
    half_widths, on_ground = roads["half_width"].to_numpy(), roads["deck"].to_numpy() < 0
    # A median is paved whether the road is drawn as one line or as two.
    assert site.whole_roads is not None
    whole = site.whole_roads
    whole = whole[whole["divided"] & (whole["deck"] < 0) & (whole["structure"] != "tunnel")]
    porous_rows = [row for way, is_porous in zip(ways, porous, strict=True) if is_porous for row in way.members]
    porous = np.r_[porous[on_ground], whole.index.isin(site.roads["whole"][porous_rows])]
    lines = np.r_[lines[on_ground], whole.geometry.to_numpy()]
    half_widths = np.r_[half_widths[on_ground], whole["half_width"]]
    areas = shapely.buffer(lines, half_widths, cap_style="square", join_style="mitre", mitre_limit=2)
    return areas, np.where(porous, POROUS_ROAD, DENSE_ROAD)
