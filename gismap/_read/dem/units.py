"""The unit of a raster's heights."""

import math
import re
from pathlib import Path
from typing import Any

from pyproj import CRS

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.cells.numbers import unit_factor
from gismap._read.files import sidecar
from gismap._read.placing.crs import vertical_factor
from gismap._study.layer import LayerSource

HEIGHT_KEYS = ("z", "elevation")  # of the study's `units`

_HEIGHT_TAG = re.compile(r"(z|vert(ical)?|elev(ation)?|height)[ _]?units?", re.IGNORECASE)
_ANY_TAG = re.compile(r"units?([ _]?type)?", re.IGNORECASE)
_ESRI_UNIT = re.compile(rb"^\s*zunits[ \t]+(\S+)", re.IGNORECASE | re.MULTILINE)
_NO_UNIT = ("", "no", "none", "unknown", "unspecified", "undefined", "n/a", "-", "1")
_SAME_UNIT = 1e-4  # relative, ours: the several feet differ by less, and that is under 1 m on any mountain
_MOST_WORDS = 4  # in the name of a unit
_PRJ_HEAD = 10_000  # bytes; more than any .prj has


def given_factor(source: LayerSource) -> float | None:
    """Metres per unit, if the study says."""
    factors = set()
    for key in HEIGHT_KEYS:
        if key in source.units:
            factors.add(factor := unit_factor(source.units[key], "m"))
            if factor is None:
                raise InputError(Message("dem.given_unit_unknown", unit=source.units[key]))
    if len(factors) > 1:
        raise InputError(Message("dem.given_units_differ"))
    return next(iter(factors), None)


def stated_unit(raster: Any, path: Path) -> str:
    """As the file writes it: for the band, in the metadata or in an old ESRI .prj. "" if it has none."""
    band, whole = raster.tags(1), raster.tags()
    found = [raster.units[0] or ""]
    found += [text for tag, text in (band | whole).items() if _HEIGHT_TAG.fullmatch(tag)]
    found += [text for tag, text in band.items() if _ANY_TAG.fullmatch(tag)]
    if projection := sidecar(path, ".prj"):
        with projection.open("rb") as file:
            found += [unit.decode("latin-1") for unit in _ESRI_UNIT.findall(file.read(_PRJ_HEAD))]
    # The unit of the whole file may be that of x and y, so degrees or metres say nothing of the heights.
    found += [text for tag, text in whole.items() if _ANY_TAG.fullmatch(tag) and _factor(text) not in (None, 1)]
    return next((text.strip() for text in found if text.strip().lower() not in _NO_UNIT), "")


def metres_per_unit(unit: str, crs: CRS, given: float | None, notes: LayerNotes) -> float:
    """The study's unit, else that of the vertical CRS, else the file's. Negative for depths."""
    of_crs = vertical_factor(crs)
    of_band = _factor(unit) if unit else None
    factor = math.copysign(given, of_crs or 1) if given else of_crs or of_band or 1.0
    if factor != 1:
        notes.repair("dem.converted_to_metres")
    if given:
        return factor
    if of_crs and of_band and not math.isclose(abs(of_crs), of_band, rel_tol=_SAME_UNIT):
        notes.doubt("dem.units_conflict", unit=unit, of_crs=crs.axis_info[-1].unit_name)
    elif not (of_crs or of_band):
        if unit:
            notes.doubt("dem.unit_unknown", unit=unit)
        elif crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
            notes.doubt("dem.read_as_metres", unit=crs.axis_info[0].unit_name)
    return factor


def _factor(unit: str) -> float | None:
    """A datum may follow the unit, as in "feet (NAVD88)" or "m a.s.l.". ESRI may give the units in a metre."""
    if re.fullmatch(r"[1-9][0-9]{0,3}(\.[0-9]+)?", unit):
        return 1 / float(unit)
    words = re.findall(r"[^\s,;()\[\]]+", unit)[:_MOST_WORDS]
    starts = (" ".join(words[:count]) for count in range(len(words), 0, -1))
    return next(filter(None, (unit_factor(start, "m") for start in starts)), None)
