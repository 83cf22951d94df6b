"""The zones layer: each zone's area type and own limits, and which zone a point lies in."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._assess.limit_set import NO_TYPE, LimitSet
from gismap._folders import shipped
from gismap._notes import Notes, name_features
from gismap._scene.site import Site

_CODE_LISTS = {"a29": "the national land data", "plateau": "PLATEAU"}
_SLIVER = 1.0  # m: a narrower overlap is a fault of drawing


@dataclass(frozen=True)
class Zones:
    """Each array has one more entry than there are polygons. The last is for the land outside them."""

    tree: shapely.STRtree
    labels: np.ndarray
    land_uses: np.ndarray
    types: np.ndarray  # an area type of the limit set, or "none"; "" if the set has no types
    own_limits: dict[str, np.ndarray]  # by map name; NaN where a zone has none

    def locate(self, points: np.ndarray) -> np.ndarray:
        """On a border, the first zone wins."""
        found = np.full(len(points), len(self.labels) - 1)
        point, zone = self.tree.query(points)
        inside = shapely.intersects_xy(self.tree.geometries[zone], shapely.get_coordinates(points)[point])
        np.minimum.at(found, point[inside], zone[inside])
        return found


def plain_name(text: str) -> str:
    """Without regard to width, case, spaces, the way that 1 and 2 are written, or a number's decimals."""
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", text)).casefold()
    if code := re.fullmatch(r"0*(\d+)(\.0*)?", text):
        return code[1]
    return text.replace("第1種", "第一種").replace("第2種", "第二種").removesuffix("地域")


def read_zones(site: Site, limit_set: LimitSet, notes: Notes) -> Zones:
    layer, where = site.inputs.layers.get("zones"), site.inputs.where("zones")
    outside = _type_outside(site, limit_set, layer is not None, notes)
    if layer is None:
        return Zones(shapely.STRtree([]), np.array(["(everywhere)"]), np.array([""]), np.array([outside]), {})
    columns = {"noise_lden": "limit_lden"}
    for period in site.study.periods:
        columns |= {f"noise_laeq_{period}": f"limit_{period}", f"vibration_l10_{period}": f"vibration_limit_{period}"}
    own = {name: layer[column].to_numpy(float) for name, column in columns.items() if layer[column].notna().any()}
    types = np.full(len(layer), "", object)
    if limit_set.area_types:
        types = _area_types(layer, site, limit_set, notes)
        has_own = ~np.isnan([np.full(len(layer), np.nan), *own.values()]).all(axis=0)
        if (silent := (layer["area_type"] == "") & (layer["land_use"] == "") & ~has_own).any():
            notes.problem(
                f"{where}: no area_type, land_use or own limit for {name_features(layer['feature'][silent])}. "
                'Fill one in, or name its column, as in fields = { land_use = "A29_004" }'
            )
    polygons = layer.geometry.to_numpy()
    shapely.prepare(polygons)
    tree = shapely.STRtree(polygons)
    meanings = pd.DataFrame({"type": types, **own}).groupby(["type", *own], dropna=False).ngroup().to_numpy()
    _check_overlaps(tree, layer["feature"].to_numpy(), meanings, where, notes)
    names, features = layer["name"], layer["feature"].astype(str)
    labels = names.where(~names.duplicated(keep=False), names + " (" + features + ")").where(names != "", features)
    return Zones(
        tree,
        np.array([*labels, "(outside the zones)"], object),
        np.array([*layer["land_use"], ""], object),
        np.array([*types, outside], object),
        {name: np.append(limits, np.nan) for name, limits in own.items()},
    )


def _type_named(name: str, key: str, limit_set: LimitSet, notes: Notes) -> str:
    known = {plain_name(kind): kind for kind in (*limit_set.area_types, NO_TYPE)}
    if plain_name(name) not in known:
        notes.problem(f"{key}: '{name}' is not an area type of these limits. They are {', '.join(known.values())}")
    return known.get(plain_name(name), NO_TYPE)


def _type_outside(site: Site, limit_set: LimitSet, has_zones: bool, notes: Notes) -> str:
    if not limit_set.area_types:
        return ""
    if (given := site.study.assessment.unzoned) is not None:
        return _type_named(given, "assessment.unzoned", limit_set, notes)
    if has_zones:
        return NO_TYPE
    if limit_set.usual_type is None:
        notes.problem("assessment: these limits differ by area type. Give a zones layer, or set assessment.unzoned")
        return NO_TYPE
    notes.default(
        f"assessment: there is no zones layer, so all land is taken to be of the area type {limit_set.usual_type}. "
        "Give zones, or set assessment.unzoned"
    )
    return limit_set.usual_type


@cache
def _japanese_land_uses() -> dict[str, dict[str, Any]]:
    return tomllib.loads((shipped("layers") / "assessment" / "land_uses.toml").read_text(encoding="utf-8"))


def _area_types(layer: GeoDataFrame, site: Site, limit_set: LimitSet, notes: Notes) -> np.ndarray:
    """A zone's `area_type` wins over its `land_use`."""
    settings, where, stated = site.study.assessment, site.inputs.where("zones"), layer["area_type"]
    for kind in set(stated) - {""}:
        _type_named(kind, f"{where}, {name_features(layer['feature'][stated == kind])}", limit_set, notes)
    chosen = {plain_name(kind): kind for kind in (*limit_set.area_types, NO_TYPE)} | {
        plain_name(use): _type_named(kind, f"assessment.land_uses.{use}", limit_set, notes)
        for use, kind in settings.land_uses.items()
    }
    usual = {
        plain_name(name): entry["area_type"]
        for name, entry in _japanese_land_uses().items()
        if entry["area_type"] in (*limit_set.area_types, NO_TYPE)
    }
    uses = layer["land_use"].where(stated == "", "")
    keys = {use: plain_name(use) for use in uses.unique() if use}
    names = _names_of_codes({key for key in keys.values() if key.isdecimal() and key not in chosen}, site, notes)
    types, assumed = {"": NO_TYPE}, []
    for use, key in keys.items():
        name = plain_name(names.get(key, key))
        types[use] = chosen.get(name) or usual.get(name) or NO_TYPE
        if name in usual and name not in chosen:
            assumed.append(f"{names.get(key, use)} = {types[use]}")
        elif name and name not in chosen:
            listed = f" in the list {settings.land_use_codes}" * (key.isdecimal() and bool(settings.land_use_codes))
            notes.problem(
                f"{where}, {name_features(layer['feature'][uses == use])}: the land use '{use[:60]}' is "
                f"unknown{listed}. "
                f'Correct it, or give its area type under [assessment.land_uses]: "{use[:60]}" = '
                f'"{limit_set.area_types[-1]}" (one of {", ".join(limit_set.area_types)}, or "{NO_TYPE}" for no limit)'
            )
    if assumed:
        notes.default(
            f"{where}: area types follow from land use by the usual mapping ({', '.join(dict.fromkeys(assumed))}). "
            "The local designation may differ: see assessment.land_uses"
        )
    return np.where(stated != "", stated, uses.map(types)).astype(object)


def _names_of_codes(codes: set[str], site: Site, notes: Notes) -> dict[str, str]:
    """A code that has been reported as ambiguous gets the name ""."""
    lists = {
        kind: {str(entry[kind]): name for name, entry in _japanese_land_uses().items() if kind in entry}
        for kind in _CODE_LISTS
    }
    if (kind := site.study.assessment.land_use_codes) is not None:
        return lists[kind]
    ambiguous = sorted((code for code in codes if lists["a29"].get(code) != lists["plateau"].get(code)), key=int)
    if ambiguous:
        readings = (f"{lists[kind].get(ambiguous[0], 'nothing')} in {title}" for kind, title in _CODE_LISTS.items())
        notes.problem(
            f"{site.inputs.where('zones')}: land_use holds codes, and the two Japanese lists differ: {ambiguous[0]} is "
            f'{" but ".join(readings)}. Under [assessment], set land_use_codes = "a29" or "plateau"'
        )
    return lists["a29"] | dict.fromkeys(ambiguous, "")


def _check_overlaps(
    tree: shapely.STRtree, features: np.ndarray, meanings: np.ndarray, where: str, notes: Notes
) -> None:
    polygons, mild, clashes = tree.geometries, [], []
    for first, polygon in enumerate(polygons):
        later = tree.query(polygon, "intersects")
        later = np.sort(later[later > first])
        common = shapely.intersection(polygon, polygons[later])
        for other, area in zip(later, common, strict=True):
            if area.area <= _SLIVER**2:
                continue
            if meanings[first] == meanings[other] or area.buffer(-_SLIVER / 2).is_empty:
                mild += [features[first], features[other]]
                continue
            place = area.representative_point()
            clashes.append(
                f"features {features[first]} and {features[other]} by {area.area:,.0f} m² "
                f"near x = {place.x:.0f}, y = {place.y:.0f}"
            )
        if len(clashes) > 5:
            break
    if clashes:
        notes.problem(
            f"{where}: zones with different limits overlap: {'; '.join(clashes[:5])}{'; ...' * (len(clashes) > 5)}. "
            "Cut one out of the other, for example with Difference in QGIS"
        )
    elif mild:
        notes.repair(
            f"{where}: {name_features(mild)} overlap, with the same limits or in slivers under {_SLIVER:g} m wide. "
            "The overlap counts for the first zone"
        )
