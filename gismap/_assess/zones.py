"""The zones layer: each zone's area type and own limits, and which zone a point lies in."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._assess.area_types import type_outside, types_of_zones
from gismap._assess.limit_set import LimitSet
from gismap._message import Message
from gismap._notes import LayerNotes, Notes
from gismap._scene.site import Site

# The label of the land in no zone, without and with a zones layer. Both are part of the output format.
EVERYWHERE = "(everywhere)"
OUTSIDE = "(outside the zones)"

_SLIVER = 1.0  # m, our choice: a narrower overlap is a fault of drawing
_CLASHES_NAMED = 5  # as many as the message lists; the search for more can take long


@dataclass(frozen=True)
class Zones:
    """Each array has one more entry than there are polygons. The last is for the land outside them."""

    tree: shapely.STRtree
    labels: np.ndarray
    land_uses: np.ndarray
    types: np.ndarray  # an area type of the limit set, or "none"; "" if the set has no types
    own_limits: dict[str, np.ndarray]  # by map name; NaN where a zone has none

    def locate(self, points: np.ndarray) -> np.ndarray:
        """Each point's index into the arrays. On a border, the first zone wins."""
        found = np.full(len(points), len(self.labels) - 1)
        point, zone = self.tree.query(points)
        inside = shapely.intersects_xy(self.tree.geometries[zone], shapely.get_coordinates(points)[point])
        np.minimum.at(found, point[inside], zone[inside])
        return found


def read_zones(site: Site, limit_set: LimitSet, notes: Notes) -> Zones:
    settings = site.study.assessment
    layer = site.inputs.layers.get("zones")
    outside = type_outside(settings, limit_set, notes, has_zones=layer is not None)
    if layer is None:
        return Zones(shapely.STRtree([]), np.array([EVERYWHERE]), np.array([""]), np.array([outside]), {})

    about_zones = notes.about(site.inputs.where("zones"), layer["feature"])
    own_limits = _own_limits(layer, site.study.periods)
    types = np.full(len(layer), "", object)
    if limit_set.area_types:
        types = types_of_zones(layer, settings, limit_set, about_zones)
        says_nothing = (layer["area_type"] == "") & (layer["land_use"] == "")
        for limits in own_limits.values():
            says_nothing &= np.isnan(limits)
        about_zones.problem("limits.zone_without_type", says_nothing)

    polygons = layer.geometry.to_numpy()
    shapely.prepare(polygons)
    tree = shapely.STRtree(polygons)
    terms = pd.DataFrame({"type": types, **own_limits})
    limit_group = terms.groupby(list(terms), dropna=False).ngroup().to_numpy()
    _check_overlaps(tree, layer["feature"].to_numpy(), limit_group, about_zones)
    return Zones(
        tree,
        labels=np.array([*_labels(layer), OUTSIDE], object),
        land_uses=np.array([*layer["land_use"], ""], object),
        types=np.array([*types, outside], object),
        own_limits={name: np.append(limits, np.nan) for name, limits in own_limits.items()},
    )


def _own_limits(layer: GeoDataFrame, periods: Iterable[str]) -> dict[str, np.ndarray]:
    """By map name, for the maps that some zone limits."""
    columns = {"noise_lden": "limit_lden"}
    for period in periods:
        columns[f"noise_laeq_{period}"] = f"limit_{period}"
        columns[f"vibration_l10_{period}"] = f"vibration_limit_{period}"
    return {name: layer[column].to_numpy(float) for name, column in columns.items() if layer[column].notna().any()}


def _labels(layer: GeoDataFrame) -> pd.Series:
    """A zone's name, with its feature if another has that name too. Without a name, the feature alone."""
    names = layer["name"]
    features = layer["feature"].astype(str)
    distinct = names.mask(names.duplicated(keep=False), names + " (" + features + ")")
    return distinct.mask(names == "", features)


def _check_overlaps(
    tree: shapely.STRtree, features: np.ndarray, limit_group: np.ndarray, about_zones: LayerNotes
) -> None:
    """Zones of one `limit_group` have the same limits, so that their overlap does no harm."""
    polygons = tree.geometries
    harmless = []
    clashes = []
    for first, polygon in enumerate(polygons):
        touched = tree.query(polygon, "intersects")
        later = np.sort(touched[touched > first])
        for second, overlap in zip(later, shapely.intersection(polygon, polygons[later]), strict=True):
            if overlap.area <= _SLIVER**2:
                continue
            if limit_group[first] == limit_group[second] or overlap.buffer(-_SLIVER / 2).is_empty:
                harmless += [first, second]
            else:
                clashes.append(_clash(features[first], features[second], overlap))
        if len(clashes) > _CLASHES_NAMED:
            break
    if clashes:
        about_zones.problem("limits.zones_clash", clashes=clashes)
    else:
        about_zones.repair("limits.zones_overlap", harmless, width=_SLIVER)


def _clash(first: str, second: str, overlap: shapely.Geometry) -> Message:
    place = overlap.representative_point()
    return Message("limits.one_clash", first=first, second=second, area=overlap.area, x=place.x, y=place.y)
