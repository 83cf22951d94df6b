"""A table's coordinate columns whose names state a unit, which need not be that of its CRS."""

from dataclasses import replace

from gismap._read.cells.numbers import unit_factor
from gismap._read.cells.unit_names import FOOT
from gismap._read.columns.matching import Matches
from gismap._read.columns.stated_units import StatedUnits, same_unit
from gismap._read.placing.crs import horizontal, parse_crs, vertical_factor
from gismap._study.layer import LayerSource

_KEYS = {"x": "xy", "y": "xy", "z": "z"}  # of `units`
_SAME_FACTOR = 1e-5  # "ft" in a CRS of survey feet means those


def in_units_of_crs(stated: StatedUnits, source: LayerSource) -> Matches:
    """The matches, with the factors that bring x, y and z to the units in which they are placed."""
    matches = dict(stated.matches)
    crs = parse_crs(source.crs) if source.crs else stated.raw.crs
    for name in ("longitude", "latitude"):
        if name in matches:
            stated.of_column(name)  # only to refuse another unit
    for name, key in _KEYS.items():
        unit = stated.of_column(name) if name in matches else ""
        if not unit:
            continue
        column = stated.raw.names[matches[name].column]
        if key in source.units:  # it is applied to the geometry
            if not same_unit(unit, source.units[key], stated.slots[name].field):
                other = source.units[key]
                stated.notes.problem("fields.coordinate_conflict", column=column, written=unit, key=key, stated=other)
            continue
        placed_in = 1.0
        if crs and name == "z":
            placed_in = abs(vertical_factor(crs) or 1.0)
        elif crs and not crs.is_geographic:
            placed_in = horizontal(crs).axis_info[0].unit_conversion_factor
        factor = (unit_factor(unit, "m") or 1.0) / placed_in
        if abs(factor - 1) > _SAME_FACTOR:
            matches[name] = replace(matches[name], factor=factor)
            stated.notes.repair("fields.converted", column=column, unit="m" if placed_in == 1 else _unit_of(placed_in))
    return matches


def _unit_of(metres: float) -> str:
    return "ft" if abs(metres / FOOT - 1) < _SAME_FACTOR else f"{metres:g} m"
