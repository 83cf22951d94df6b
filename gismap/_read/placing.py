"""Brings every layer into one working CRS, and checks that they lie at one site."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from gismap._errors import InputError
from gismap._notes import Notes, name_features
from gismap._read import crs as systems
from gismap._read import limits
from gismap._read.crs import WGS84, describe, move
from gismap._read.layer_notes import LayerNotes
from gismap._read.schema import SOURCE_LAYERS

_APART = 3_000.0  # m beyond `max_distance`; a layer farther from the sources is taken to be misplaced
_POINTS_APART = 10_000.0  # low-frequency sound carries far, so points get more room
_SET_CRS = 'Give it in the study: { path = "...", crs = "EPSG:..." }'


class Reach(NamedTuple):
    """How far the sources are followed, m."""

    noise: float
    tones: float  # 0 without tonal sources


@dataclass
class Placement:
    """A layer's vertices, in `crs`."""

    notes: LayerNotes
    features: np.ndarray
    xyz: np.ndarray
    owner: np.ndarray  # the feature of each vertex
    crs: CRS | None
    from_table: bool
    swap_xy: bool | None
    points: bool
    assumed: bool = False  # the file does not state its CRS
    placed: bool = False  # the vertices are in the working CRS, and at the site

    @property
    def xy(self) -> np.ndarray:
        return self.xyz[:, :2]

    def middle(self) -> np.ndarray:
        """A vertex in the thick of the layer, which a stray feature cannot drag away."""
        return self.xy[np.argmin(np.abs(self.xy - np.median(self.xy, axis=0)).sum(axis=1))]

    def swap(self) -> None:
        self.xyz = self.xyz[:, [1, 0, 2]]


def place_layers(layers: list[Placement], chosen: CRS | None, reach: Reach, notes: Notes) -> CRS | None:
    """`layers` has the sources first. Each that can be placed ends in the working CRS, which is returned."""
    for layer in layers:
        if layer.swap_xy:
            layer.swap()
        _check_numbers(layer, chosen)
    stated = [layer.crs for layer in layers if layer.crs is not None]
    for layer in layers:
        if layer.crs is None and not layer.assumed:
            layer.assumed = True
            layer.crs = chosen or (stated[0] if stated and layer.from_table else None)
            if layer.crs is None:
                layer.notes.problem(f"has no CRS (coordinate reference system). {_SET_CRS}")
    placed = [layer for layer in layers if layer.crs is not None]
    if not placed:
        return chosen and systems.horizontal(chosen)
    working = _working_crs(placed, chosen, notes)
    if working is None:
        return None
    site = None
    for layer in placed:
        try:
            agreeing = sum(other.placed for other in placed)
            _convert(layer, working, site, agreeing, reach)
            _check_strays(layer)
            layer.placed = True
            if site is None:
                site = layer
            elif layer.notes.name in SOURCE_LAYERS:
                site = replace(site, xyz=np.vstack([site.xyz, layer.xyz]))
        except InputError as error:
            layer.notes.problem(str(error))
    return working


def _in_degree_range(xy: np.ndarray) -> np.ndarray:
    return (np.abs(xy) <= (360, 90)).all(axis=1)


def _check_numbers(layer: Placement, chosen: CRS | None) -> None:
    """Catches a CRS that the coordinates belie. A layer that fails is left `assumed` and without a CRS."""
    if layer.crs is None:
        return
    x, y = layer.middle()
    if layer.crs.is_geographic and not _in_degree_range(layer.middle()[None])[0]:
        if layer.swap_xy is None and (np.abs(layer.xy) <= (90, 180)).all() and np.ptp(layer.xy, axis=0).max() < 5:
            layer.swap()
            layer.notes.repair("latitude came before longitude, so the axes are swapped")
            return
        layer.crs = None
        if chosen is None or chosen.is_geographic:
            layer.assumed = True
            layer.notes.problem(
                f"its CRS is in degrees (as is a GeoJSON file that names none), but it has coordinates such as "
                f"{x:.0f}, {y:.0f}. {_SET_CRS.replace('it', 'the true CRS', 1)}"
            )
    elif layer.crs.is_projected and _looks_like_degrees(layer):
        layer.notes.problem(
            f"coordinates such as {x:.4f}, {y:.4f} look like degrees, but its CRS is {describe(layer.crs)}. "
            'If they are, set the layer\'s crs = "EPSG:4326"'
        )
        layer.crs, layer.assumed = None, True


def _looks_like_degrees(layer: Placement) -> bool:
    return not layer.points and bool(_in_degree_range(layer.xy).all()) and 0 < np.ptp(layer.xy, axis=0).max() < 0.5


def _working_crs(layers: list[Placement], chosen: CRS | None, notes: Notes) -> CRS | None:
    first = layers[0]
    assert first.crs is not None
    own, middle = systems.horizontal(first.crs), first.middle()[None]
    wanted = systems.horizontal(chosen) if chosen else own

    def error_of(crs: CRS) -> float:
        try:
            return systems.distortion(crs, *move(middle, own, crs)[0]) if systems.in_metres(crs) else np.inf
        except InputError:
            return np.inf

    error = error_of(wanted)
    if error <= systems.SCALE_TOLERANCE:
        return wanted
    all_alike = all(systems.horizontal(layer.crs) == wanted for layer in layers if layer.crs is not None)
    if all_alike and systems.in_metres(wanted) and np.abs(middle).max() < systems.LOCAL_RADIUS:
        notes.default(
            f"coordinates near (0, 0) are taken as true metres, although {describe(wanted)} is not to scale there"
        )
        return wanted
    fault = "is not in metres" if not systems.in_metres(wanted) else "is not true to scale at the site"
    fault += f" (by {error:.1%})" if np.isfinite(error) else ""
    if chosen:
        remedy = f", or check the CRS of {first.notes.where}" if systems.in_metres(wanted) else ""
        notes.problem(f"crs: {describe(wanted)} {fault}. Choose a local projection or remove crs{remedy}")
        return None
    try:
        lon, lat = move(middle, own, WGS84)[0]
    except InputError:
        lon = lat = np.nan
    if not np.isfinite([lon, lat]).all() or (own.is_projected and not _within_area(own, lon, lat)):
        first.notes.problem(
            f"its coordinates ({middle[0, 0]:.0f}, {middle[0, 1]:.0f}) lie far outside the area of {describe(own)}. "
            "Check its CRS, and whether x and y are swapped (swap_xy = true)"
        )
        return None
    others = [systems.horizontal(layer.crs) for layer in layers[1:] if layer.crs is not None]
    fitting = (crs for crs in others if error_of(crs) <= systems.SCALE_TOLERANCE and _within_area(crs, lon, lat))
    working = next(fitting, systems.local_projection(lon, lat))
    notes.default(f"{describe(own)} {fault}, so the working CRS is {describe(working)} ({working.name})")
    return working


def _within_area(crs: CRS, lon: float, lat: float, margin: float = 3.0) -> bool:
    if (area := crs.area_of_use) is None:
        return True
    width = (area.east - area.west) % 360 or 360
    return area.south - margin <= lat <= area.north + margin and (lon - area.west + margin) % 360 <= width + 2 * margin


def _gap(xy: np.ndarray, site: Placement) -> float:
    """Between the two bounding boxes."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy):
        return np.inf
    apart = np.maximum(xy.min(axis=0) - site.xy.max(axis=0), site.xy.min(axis=0) - xy.max(axis=0))
    return float(np.hypot(*np.maximum(apart, 0)))


def _convert(layer: Placement, working: CRS, site: Placement | None, agreeing: int, reaches: Reach) -> None:
    assert layer.crs is not None
    reach = reaches.noise
    own = systems.horizontal(layer.crs)
    if layer.assumed and own.is_projected and _looks_like_degrees(layer):
        raise InputError(f"has no CRS, and its coordinates look like degrees. {_SET_CRS}")
    xy = move(layer.xy, own, working)
    gap = 0.0 if site is None else _gap(xy, site)
    if site is not None and gap > reach:
        swapped = move(layer.xy[:, ::-1], own, working)
        swap_fits = layer.swap_xy is None and _gap(swapped, site) <= reach
        as_degrees = (
            layer.assumed and _in_degree_range(layer.xy).all() and _gap(move(layer.xy, WGS84, working), site) <= reach
        )
        apart = f"lies {gap / 1000:,.1f} km from {site.notes.where}" if np.isfinite(gap) else "lies off the map"
        hint = (
            " It would fit with x and y swapped: set swap_xy = true on the layer that has the northing as x."
            * swap_fits
        )
        suspect = swap_fits or as_degrees
        if gap <= (reach + _APART if suspect else max(reaches) + (_POINTS_APART if layer.points else _APART)):
            if swap_fits or (gap > reaches.tones and not layer.points):
                layer.notes.doubt(f"{apart}, beyond max_distance.{hint}".rstrip("."))
        elif as_degrees:
            xy, own = move(layer.xy, WGS84, working), WGS84
        elif swap_fits and (layer.from_table or agreeing > 1):
            # With only two layers from a GIS, nothing says which of them is the swapped one.
            xy = swapped
            layer.notes.repair(f"x and y are swapped, as it then fits the other layers; unswapped it {apart}")
        else:
            assumed = (
                f"It has no CRS, and {describe(own)} was assumed" if layer.assumed else f"Its CRS is {describe(own)}"
            )
            raise InputError(f"{apart}, so the layers do not overlap. {assumed}.{hint or ' Check the CRS of both'}")
    if layer.assumed:
        layer.notes.default(f"has no CRS, so {describe(own)} is assumed")
    if doubt := systems.datum_doubt(own, working, *layer.middle()):
        layer.notes.doubt(doubt)
    upward = None if layer.assumed else systems.vertical_factor(layer.crs)
    if own.is_projected and not systems.in_metres(own):
        what = "heights and widths" if upward else "heights, widths and Z"
        layer.notes.doubt(f"its CRS is in {own.axis_info[0].unit_name}, but {what} are read as metres")
    layer.xyz, layer.crs = np.column_stack([xy, layer.xyz[:, 2] * (upward or 1)]), working


def _check_strays(layer: Placement) -> None:
    finite = np.isfinite(layer.xy).all(axis=1)
    middle = np.quantile(layer.xy[finite], 0.5, axis=0, method="lower") if finite.any() else np.zeros(2)
    distance = np.where(finite, np.hypot(*np.where(finite[:, None], layer.xy - middle, 0).T), np.inf)
    if (stray := distance > limits.RADIUS).any():
        far = f"{distance[stray].min() / 1000:,.0f} km" if np.isfinite(distance[stray].min()) else "off the map, far"
        raise InputError(
            f"{name_features(layer.features[layer.owner[stray]])} lies {far} from the rest of the layer, and the "
            f"limit is {limits.RADIUS / 1000:.0f} km. Delete or move what is stray, or clip the layer to the site"
        )
    if (lonely := distance > max(20_000, 20 * np.quantile(distance, 0.75, method="lower"))).any():
        layer.notes.doubt(
            f"{name_features(layer.features[layer.owner[lonely]])} lies {distance[lonely].min() / 1000:.0f} km from "
            "the rest of the layer"
        )


def vertices_of(geometry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    limits.refuse_beyond(int(shapely.get_num_coordinates(geometry).sum()), limits.VERTICES, "vertices")
    return shapely.get_coordinates(geometry, include_z=True, return_index=True)
