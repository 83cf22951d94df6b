"""Brings every layer into one working CRS, and checks that they lie at one site."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from gismap._errors import InputError
from gismap._message import Message, Where
from gismap._notes import Notes
from gismap._read import limits
from gismap._read.placing.coordinate_units import convert_units
from gismap._read.placing.crs import WGS84, describe, horizontal, in_metres, move, vertical_factor
from gismap._read.placing.datum import check_datum, share_a_datum
from gismap._read.placing.placement import Placement, in_degree_range, told
from gismap._read.placing.working_crs import choose_working_crs
from gismap._read.schema import SOURCE_LAYERS

# These distances are our own choice: wide enough for a layer that is merely larger than the study needs.
_APART = 3_000.0  # m beyond `max_distance`; a layer farther from the sources is taken to be misplaced
_POINTS_APART = 10_000.0  # m; low-frequency sound carries far, so points get more room
_LONELY = 20_000.0  # m from the middle of its layer, beyond which a feature is doubted,
_LONELY_FACTOR = 20  # if that is also so many times the radius that holds three quarters of the layer
_WIDEST_SWAPPED = 5.0  # degrees; a wider layer with impossible latitudes is rather in metres than swapped


class Reach(NamedTuple):
    """How far the sources are followed, m."""

    noise: float
    tones: float  # 0 without tonal sources


@dataclass
class _Site:
    """Where the layers that are already placed lie."""

    crs: CRS  # the working one
    reach: Reach
    one_datum: bool  # all layers are shifted alike, so they line up however rough the shift is
    where: Where | None = None  # the first layer
    assumptions: list[Message] = field(default_factory=list)  # about that layer
    xy: np.ndarray | None = None  # the vertices of the first layer and of all sources
    layers: int = 0

    def add(self, layer: Placement) -> None:
        self.layers += 1
        if self.xy is None:
            self.where = layer.notes.where
            self.assumptions = layer.assumptions
            self.xy = layer.xy
        elif layer.notes.where.layer in SOURCE_LAYERS:
            self.xy = np.vstack([self.xy, layer.xy])

    def gap_to(self, xy: np.ndarray) -> float:
        """Between the two bounding boxes, m. The first layer is at the site by definition."""
        if self.xy is None:
            return 0.0
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not len(xy):
            return np.inf
        apart = np.maximum(xy.min(axis=0) - self.xy.max(axis=0), self.xy.min(axis=0) - xy.max(axis=0))
        return float(np.hypot(*np.maximum(apart, 0)))

    def reaches(self, xy: np.ndarray) -> bool:
        return self.gap_to(xy) <= self.reach.noise


class _Reading(NamedTuple):
    """One way to understand a layer's coordinates."""

    crs: CRS  # that they are in
    xy: np.ndarray  # where that puts them, in the working CRS


def place_layers(layers: list[Placement], study_crs: CRS | None, reach: Reach, notes: Notes) -> CRS | None:
    """`layers` has the sources first. Each that can be placed ends in the working CRS, which is returned."""
    for layer in layers:
        if layer.swap_xy:
            layer.swap()
        _check_against_coordinates(layer, study_crs)
    _assume_where_unstated(layers, study_crs)
    with_crs = [layer for layer in layers if layer.crs is not None]
    if not with_crs:
        return study_crs and horizontal(study_crs)
    for layer in with_crs:
        _record_assumption(layer)
    with_crs = convert_units(with_crs, reach.noise + _APART)
    if not with_crs:
        return None
    working = choose_working_crs(with_crs, study_crs, notes)
    if working is None:
        return None
    site = _Site(working, reach, share_a_datum(horizontal(layer.crs) for layer in with_crs))
    for layer in with_crs:
        try:
            _convert(layer, site)
            _check_strays(layer)
        except InputError as error:
            layer.notes.include(error)
        else:
            layer.placed = True
            site.add(layer)
    return working


def _check_against_coordinates(layer: Placement, study_crs: CRS | None) -> None:
    """Takes away a CRS that the coordinates belie. After a problem the layer is left `assumed`, to get no other."""
    if layer.crs is None:
        return
    x, y = layer.middle()
    if layer.crs.is_geographic and not in_degree_range(np.array([x, y])):
        fits_swapped = (np.abs(layer.xy) <= (90, 180)).all() and layer.extent() < _WIDEST_SWAPPED
        if layer.swap_xy is None and fits_swapped:
            layer.swap()
            layer.notes.repair("crs.latitude_first")
            return
        layer.crs = None
        if study_crs is None or study_crs.is_geographic:
            layer.assumed = True
            layer.notes.problem("crs.not_degrees", x=x, y=y)
    elif layer.crs.is_projected and layer.looks_like_degrees():
        layer.notes.problem("crs.looks_like_degrees", x=x, y=y, crs=describe(layer.crs))
        layer.crs = None
        layer.assumed = True


def _assume_where_unstated(layers: list[Placement], study_crs: CRS | None) -> None:
    """The study's CRS. Only a table, which cannot state one, may take that of the other layers."""
    first_stated = next((layer.crs for layer in layers if layer.crs is not None), None)
    for layer in layers:
        if layer.crs is None and not layer.assumed:
            layer.assumed = True
            layer.crs = study_crs or (first_stated if layer.from_table else None)
            if layer.crs is None:
                layer.notes.problem("crs.missing")


def _record_assumption(layer: Placement) -> None:
    if layer.assumed:
        crs = describe(horizontal(layer.crs))
        layer.assumptions.append(Message("crs.taken_as_assumed", layer=layer.notes.where, crs=crs))
    elif layer.degrees_by_default:
        layer.assumptions.append(Message("crs.taken_as_degrees", layer=layer.notes.where))


def _convert(layer: Placement, site: _Site) -> None:
    assert layer.crs is not None
    stated = horizontal(layer.crs)
    if layer.assumed and stated.is_projected and layer.looks_like_degrees():
        raise InputError(Message("crs.missing_with_degrees"))
    reading = _Reading(stated, move(layer.xy, stated, site.crs))
    if not site.reaches(reading.xy):
        reading = _when_out_of_reach(layer, reading, site)
    if layer.assumed:
        layer.notes.default("crs.assumed", crs=describe(reading.crs))
    if not site.one_datum or reading.crs != stated:
        x, y = np.median(reading.xy, axis=0)
        check_datum(reading.crs, site.crs, x, y, layer.notes)
    z_to_metres = None if layer.assumed else vertical_factor(layer.crs)
    if layer.z_in_metres:
        z_to_metres = -1.0 if z_to_metres and z_to_metres < 0 else 1.0  # a depth stays a depth
    if reading.crs.is_projected and not in_metres(reading.crs):
        unit = reading.crs.axis_info[0].unit_name
        layer.notes.doubt("crs.fields_in_metres" if z_to_metres else "crs.fields_and_z_in_metres", unit=unit)
    layer.xyz = np.column_stack([reading.xy, layer.xyz[:, 2] * (z_to_metres or 1)])
    layer.crs = site.crs


def _when_out_of_reach(layer: Placement, stated: _Reading, site: _Site) -> _Reading:
    """The layer stays if it is only a little too far. Otherwise another reading must fit, or it is an error."""
    gap = site.gap_to(stated.xy)
    swapped = _Reading(stated.crs, move(layer.xy[:, ::-1], stated.crs, site.crs))
    swap_fits = layer.swap_xy is None and site.reaches(swapped.xy)
    as_degrees = _as_degrees(layer, site)
    if swap_fits or as_degrees:
        tolerated = site.reach.noise + _APART
    else:
        tolerated = max(site.reach) + (_POINTS_APART if layer.points else _APART)

    if gap <= tolerated:
        if swap_fits:
            layer.notes.doubt("crs.out_of_reach_unless_swapped", distance=gap / 1000, site=site.where)
        elif gap > site.reach.tones and not layer.points:
            layer.notes.doubt("crs.out_of_reach", distance=gap / 1000, site=site.where)
        return stated
    if as_degrees:
        return as_degrees
    # With only two layers from a GIS, nothing says which of them is the swapped one.
    if swap_fits and (layer.from_table or site.layers > 1):
        if np.isfinite(gap):
            layer.notes.repair("crs.swapped", distance=gap / 1000, site=site.where)
        else:
            layer.notes.repair("crs.swapped_from_off_map")
        return swapped
    raise InputError(_no_overlap(layer, gap, site, swap_fits))


def _as_degrees(layer: Placement, site: _Site) -> _Reading | None:
    """For a layer without a CRS that lies at the site as longitude and latitude."""
    if not (layer.assumed and in_degree_range(layer.xy)):
        return None
    xy = move(layer.xy, WGS84, site.crs)
    return _Reading(WGS84, xy) if site.reaches(xy) else None


def _no_overlap(layer: Placement, gap: float, site: _Site, swap_fits: bool) -> Message:
    its_crs = Message("crs.was_assumed" if layer.assumed else "crs.was_stated", crs=describe(horizontal(layer.crs)))
    advice = Message("crs.advice_swap" if swap_fits else "crs.advice_check")
    own = [said for said in layer.assumptions if said.code != "crs.taken_as_assumed"]  # `its_crs` has said that
    assumed = told([*own, *site.assumptions])
    if np.isfinite(gap):
        return Message(
            "crs.no_overlap", distance=gap / 1000, site=site.where, its_crs=its_crs, advice=advice, assumed=assumed
        )
    return Message("crs.off_map", its_crs=its_crs, advice=advice, assumed=assumed)


def _check_strays(layer: Placement) -> None:
    finite = np.isfinite(layer.xy).all(axis=1)
    distance = np.full(len(finite), np.inf)
    if finite.any():
        middle = np.quantile(layer.xy[finite], 0.5, axis=0, method="lower")
        distance[finite] = np.hypot(*(layer.xy[finite] - middle).T)
    stray = distance > limits.RADIUS
    if stray.any():
        features = layer.features[layer.owner[stray]]
        nearest = distance[stray].min()
        limit = limits.RADIUS / 1000
        assumed = told(layer.assumptions)
        if np.isfinite(nearest):
            raise InputError(
                Message("crs.stray", features=features, distance=nearest / 1000, limit=limit, assumed=assumed)
            )
        raise InputError(Message("crs.stray_off_map", features=features, limit=limit, assumed=assumed))
    lonely = distance > max(_LONELY, _LONELY_FACTOR * np.quantile(distance, 0.75, method="lower"))
    if lonely.any():
        layer.notes.doubt("crs.far_from_the_rest", layer.owner[lonely], distance=distance[lonely].min() / 1000)
