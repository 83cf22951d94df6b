"""Coordinates in another unit than their CRS has: by the study's `units`, or by a drawing's own word."""

import math

import numpy as np

from gismap._errors import InputError
from gismap._message import Message
from gismap._read.cells.numbers import unit_factor
from gismap._read.placing.crs import WGS84, describe, horizontal, move, vertical_factor
from gismap._read.placing.placement import Placement, Units
from gismap._read.placing.working_crs import within_area
from gismap._read.raw import RawLayer
from gismap._study.layer import LayerSource

_SAME_UNIT = 1e-5  # relative. "ft" means the CRS's own foot: the two feet differ by 2e-6, a metre on a state's grid
_TEMPLATE_UNITS = ("mm", "inch")  # what a new drawing says until somebody changes it
# m across, and our own choice: the sizes between which a drawing's lines or polygons can be those of a site.
_SMALLEST = 3.0
_LARGEST = 20_000.0


def stated_units(raw: RawLayer, source: LayerSource, is_drawing: bool, z_counts: bool) -> Units:
    return Units(_metres(source, "xy"), _metres(source, "z"), raw.drawing_unit, is_drawing, z_counts)


def _metres(source: LayerSource, axis: str) -> float | None:
    if axis not in source.units:
        return None
    metres = unit_factor(source.units[axis], "m")
    if metres is None:
        raise InputError(Message("crs.unit_unknown", axis=axis, unit=source.units[axis]))
    return metres


def convert_units(layers: list[Placement], reach: float) -> list[Placement]:
    """Scales x and y to the unit of each layer's CRS, and Z to metres. Returns the layers that have no problem.

    A drawing is held against a layer whose unit is certain, from which it may lie `reach` metres away.
    """
    settled: list[Placement] = []
    for layer in sorted(layers, key=_only_drawing_says):
        try:
            xy = _judged_unit(layer, settled[:1], reach) if _only_drawing_says(layer) else layer.units.xy
            _scale(layer, xy)
        except InputError as error:
            layer.notes.include(error)
        else:
            settled.append(layer)
    return [layer for layer in layers if any(layer is other for other in settled)]


def _only_drawing_says(layer: Placement) -> bool:
    return layer.units.xy is None and layer.units.drawing is not None and horizontal(layer.crs).is_projected


def _to_crs_unit(layer: Placement, metres: float) -> float:
    factor = metres / horizontal(layer.crs).axis_info[0].unit_conversion_factor
    return 1.0 if math.isclose(factor, 1, rel_tol=_SAME_UNIT) else factor


def _scale(layer: Placement, xy: float | None) -> None:
    """`xy` is in metres."""
    units = layer.units
    if xy is not None and not horizontal(layer.crs).is_projected:
        raise InputError(Message("crs.unit_of_degrees"))
    if units.z is not None and np.isnan(layer.xyz[:, 2]).all():
        field = "elevation" if layer.notes.where.layer == "terrain" else "height"
        raise InputError(Message("crs.unit_without_z", field=field))
    factor = 1.0 if xy is None else _to_crs_unit(layer, xy)
    crs_has_z = layer.crs is not None and not layer.assumed and vertical_factor(layer.crs) is not None
    z = units.z or (xy if units.z_like_xy and not crs_has_z else None)
    if z is None and factor != 1 and not crs_has_z and units.z_counts and np.nan_to_num(layer.xyz[:, 2]).any():
        layer.notes.doubt("crs.z_unit_unstated")
    layer.xyz = layer.xyz * [factor, factor, z or 1.0]
    layer.z_in_metres = z is not None


def _judged_unit(layer: Placement, certain: list[Placement], reach: float) -> float | None:
    """Metres in the drawing's unit. None if its coordinates show that they are in the CRS's unit after all."""
    unit = layer.units.drawing
    assert unit is not None
    factor = _to_crs_unit(layer, unit.metres)
    if factor == 1:
        return unit.metres
    crs = horizontal(layer.crs)
    own_metres = crs.axis_info[0].unit_conversion_factor
    # The place is the stronger evidence, so it comes first.
    as_stated = (_in_place(layer, factor, certain, reach), _has_site_size(layer, unit.metres))
    as_it_is = (_in_place(layer, 1.0, certain, reach), _has_site_size(layer, own_metres))
    if as_it_is > as_stated:
        own = "m" if own_metres == 1 else "ft"
        layer.notes.doubt("crs.drawing_unit_belied", unit=unit.name, crs=describe(crs), own=own)
        return None
    if as_it_is == as_stated and unit.name in _TEMPLATE_UNITS:
        layer.notes.doubt("crs.drawing_unit_unsure", unit=unit.name, size=layer.extent() * unit.metres)
    else:
        layer.notes.repair("crs.drawing_converted", unit=unit.name)
    layer.assumptions.append(Message("crs.taken_in_unit", layer=layer.notes.where, unit=unit.name))
    return unit.metres


def _has_site_size(layer: Placement, metres: float) -> bool:
    size = layer.extent() * metres
    return bool(size <= _LARGEST and (size >= _SMALLEST or layer.points))


def _in_place(layer: Placement, factor: float, certain: list[Placement], reach: float) -> bool:
    """Whether the scaled layer lies by the certain one or, without one, within the area of its CRS."""
    crs = horizontal(layer.crs)
    middle = layer.middle() * factor
    if not certain:
        lon, lat = move(middle[None], crs, WGS84)[0]
        return bool(np.isfinite([lon, lat]).all()) and within_area(crs, lon, lat)
    site = move(certain[0].xy, horizontal(certain[0].crs), crs)
    either_way = np.array([middle, middle[::-1]])  # a swap of the axes is mended later
    apart = np.maximum(np.maximum(site.min(axis=0) - either_way, either_way - site.max(axis=0)), 0)
    return bool(np.hypot(*apart.T).min() * crs.axis_info[0].unit_conversion_factor <= reach)
