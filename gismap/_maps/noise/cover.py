"""The ground's cover as the method wants it: areas that do not overlap, each with its step from the site's default."""

from dataclasses import dataclass

import numpy as np
import shapely

from gismap._maps.noise.rules import COVERS
from gismap._notes import Notes, name_features
from gismap._paths.records import COVER_UNIT, DENSE_ROAD, POROUS_ROAD
from gismap._scene.lanes import Carriageway
from gismap._scene.site import Site

# Ours. G follows CNOSSOS-EU's descriptions; from G, the more cautious of ASJ's two soft classes is taken.
_G_OF_COVER = {"paved": 0.0, "hard": 0.3, "grass": 1.0, "soft": 1.0}
_G_BETWEEN_COVERS = [0.15, 0.65]


@dataclass(frozen=True)
class Cover:
    default: int
    areas: np.ndarray
    jumps: np.ndarray
    classes: frozenset[str]  # ASJ's that occur

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """G, under CNOSSOS-EU."""
        point, area = shapely.STRtree(self.areas).query(shapely.points(x, y), "intersects")
        point, first = np.unique(point, return_index=True)
        return (self.default + np.bincount(point, self.jumps[area[first]], len(x))) / COVER_UNIT


def build_cover(site: Site, ways: list[Carriageway], porous: np.ndarray, notes: Notes) -> Cover:
    """`porous` has a value for each carriageway."""
    given, by_class = site.study.site.ground, site.study.noise.method == "asj"
    name, g = (given, np.nan) if isinstance(given, str) else ("", given)
    default = int(_values(np.array([name]), np.array([g]), by_class)[0])
    areas, values = np.empty(0, object), np.empty(0, np.int64)
    if (ground := site.inputs.layers.get("ground")) is not None:
        ground = ground[(ground["cover"] != "") | ground["g"].notna()]
        areas = _first_wins(np.array(ground.geometry.values))
        values = _values(ground["cover"].to_numpy(str), ground["g"].to_numpy(float), by_class)
        if (translated := ground["cover"] == "" if by_class else ground["g"].isna()).any():
            notes.default(
                f"{site.inputs.where('ground')}: {name_features(ground['feature'][translated])}: {_rule(by_class)}"
            )
    if "ground" not in site.study.site.model_fields_set:
        notes.default("site.ground: where no ground layer says otherwise the ground is paved, which is the loudest")
    elif isinstance(given, str) != by_class and default:
        notes.default(f"site.ground: {_rule(by_class)}")
    if not by_class:
        return Cover(default, areas[values != default], values[values != default] - default, frozenset())
    classes = {COVERS[value // COVER_UNIT] for value in (default, *values)} | ({"hard"} if porous.any() else set())
    areas, jumps = areas[values != default], values[values != default] - default
    if classes != {"paved"}:
        strips, kinds = _road_surfaces(site, ways, porous)
        areas, jumps = np.r_[areas, strips], np.r_[jumps, kinds]
    return Cover(default, areas, jumps, frozenset(classes))


def _rule(by_class: bool) -> str:
    if by_class:
        return "ASJ needs a cover, so G under {} is taken as paved, under {} as hard, and above as grass".format(
            *_G_BETWEEN_COVERS
        )
    return "CNOSSOS-EU needs G, so it is taken as " + ", ".join(f"{g:g} for {name}" for name, g in _G_OF_COVER.items())


def _values(names: np.ndarray, g: np.ndarray, by_class: bool) -> np.ndarray:
    if by_class:
        named = np.array([COVERS.index(name) if name else 0 for name in names], np.int64)
        return np.where(names != "", named, np.digitize(g, _G_BETWEEN_COVERS)) * COVER_UNIT
    named = np.array([_G_OF_COVER.get(name, 0.0) for name in names])
    return np.round(np.where(np.isnan(g), named, g) * COVER_UNIT).astype(np.int64)


def _first_wins(areas: np.ndarray) -> np.ndarray:
    later, earlier = shapely.STRtree(areas).query(areas, "intersects")
    later, earlier = later[earlier < later], earlier[earlier < later]
    overlapping = ~shapely.touches(areas[later], areas[earlier])
    later, earlier, result = later[overlapping], earlier[overlapping], areas.copy()
    rows, firsts = np.unique(later, return_index=True)
    for row, above in zip(rows, np.split(earlier, firsts)[1:], strict=True):
        result[row] = shapely.difference(areas[row], shapely.union_all(areas[above]))
    return result


def _road_surfaces(site: Site, ways: list[Carriageway], porous: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if site.roads is None or not ways:
        return np.empty(0, object), np.empty(0, np.int64)
    roads = site.roads.iloc[[way.row for way in ways]]
    half_widths = ((roads["lanes"] * roads["lane_width"] + roads["median"]) / 2).to_numpy()
    lines, on_ground = np.array([shapely.linestrings(way.line[:, :2]) for way in ways]), roads["deck"].to_numpy() < 0
    strips = shapely.buffer(
        lines[on_ground], half_widths[on_ground], cap_style="square", join_style="mitre", mitre_limit=2
    )
    return strips, np.where(porous[on_ground], POROUS_ROAD, DENSE_ROAD)
