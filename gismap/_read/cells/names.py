"""The names under which a file may hold each of our fields."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from gismap._message import Message
from gismap._read.cells.numbers import tidy
from gismap._read.schema import OCTAVES, FieldSpec, LayerSpec

PERIOD_ALIASES = {"day": ("d", "昼間", "昼"), "evening": ("e", "夕方", "夕"), "night": ("n", "夜間", "夜")}
# Comparing names is slow, and a file that is no table may have any number of any length.
MOST_COLUMNS = 500
LONGEST_NAME = 100

COORDINATES = {
    "x": FieldSpec(description="Easting", unit="m", aliases=["easting", "x座標", "xcoord", "x_coord", "point_x"]),
    "y": FieldSpec(description="Northing", unit="m", aliases=["northing", "y座標", "ycoord", "y_coord", "point_y"]),
    "z": FieldSpec(description="Z", unit="m", aliases=["z座標", "point_z"]),
    "longitude": FieldSpec(description="Longitude", unit="°", aliases=["lon", "lng", "long", "経度"]),
    "latitude": FieldSpec(description="Latitude", unit="°", aliases=["lat", "緯度"]),
    "wkt": FieldSpec(description="Geometry as text", type="text", aliases=["geometry", "geom", "the_geom"]),
}
_MEASURED = FieldSpec(description="A measured level", unit="dB", min=-20, max=200)
_MEASURED_WEIGHTINGS = {"measured_noise_": "A", "measured_lowfreq_spl": "Z", "measured_lowfreq_g": "G"}
_IN_BRACKETS = re.compile(r"(.+?)\s*[(\[【〔](.{1,24})[)\]】〕]")
_AFTER_BRACKETS = re.compile(r"(.+?[)\]])\s*[(\[](.{1,24})[)\]]")  # "light (day) (veh/h)"


@dataclass(frozen=True)
class Slot:
    """A column that a layer may have: a field, or the field for one period or octave."""

    field: FieldSpec
    spellings: dict[str, float]  # normalised names, our own first and then the best, with the factor to our unit
    family: str = ""  # the field's name, without the period or octave


Slots = dict[str, Slot]


class Heading(NamedTuple):
    name: str  # normalised
    unit: str  # as written; "" if there is none


def normal(name: object) -> str:
    """A name without regard to case, width, spaces, hyphens or the spelling of a band's frequency."""
    text = re.sub(r"[\s_\-]+", "_", tidy(str(name)).casefold()).strip("_")
    if band := re.fullmatch(r"([0-9]{1,5})(?:[.,_]([0-9]{1,3}))?_?(?:hz)?", text):
        frequency = float(f"{band[1]}.{band[2] or 0}")
        return f"{frequency:g}"
    if re.fullmatch(r"[0-9](\.[0-9]{1,9})?e\+0?[0-9]", text):  # a band that a spreadsheet shows as 1.25E+01
        return f"{float(text):g}"
    return text


def split_unit(column: str) -> Heading:
    """Takes apart a heading such as "Speed (km/h)"."""
    text = tidy(column)[: 2 * LONGEST_NAME]
    with_unit = _AFTER_BRACKETS.fullmatch(text) or _IN_BRACKETS.fullmatch(text)
    return Heading(normal(with_unit[1]), with_unit[2]) if with_unit else Heading(normal(column), "")


def did_you_mean(name: str, known: Iterable[str]) -> Message | None:
    close = get_close_matches(normal(name)[:LONGEST_NAME], list(known), n=1)
    return Message("fields.did_you_mean", name=close[0]) if close else None


def pick_name(names: list[str], wanted: str | None, ours: str) -> str | None:
    """Of a file's layers or sheets: the one that the user names, the only one, or the one called like our layer."""
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted in names:
        return wanted
    alike = [name for name in names if normal(name) == normal(wanted or ours)]
    return alike[0] if len(alike) == 1 else None


def layer_slots(spec: LayerSpec, periods: Iterable[str]) -> Slots:
    return _slots(spec.fields, list(periods))


def coordinate_slots() -> Slots:
    """The columns that give a table its geometry."""
    return _slots(COORDINATES, [])


def measured_slots(columns: Iterable[str]) -> Slots:
    """Receivers may have any number of columns `measured_<map name>`."""
    names = (re.sub("_db[acgz]?$", "", split_unit(column).name) for column in columns)
    return {name: Slot(_measured(name), {name: 1.0}, name) for name in names if name.startswith("measured_")}


def _measured(name: str) -> FieldSpec:
    weighting = next((curve for start, curve in _MEASURED_WEIGHTINGS.items() if name.startswith(start)), None)
    return _MEASURED.model_copy(update={"weighting": weighting})


def _slots(fields: dict[str, FieldSpec], periods: list[str]) -> Slots:
    slots = {}
    for name, field in fields.items():
        stems = {normal(stem): 1.0 for stem in (name, *field.aliases)}
        stems |= {normal(stem): factor for stem, factor in field.scaled_aliases.items()}
        slots[name] = Slot(field, stems, name)
        suffixes = list(periods) if field.by_period else []
        if field.by_octave:
            suffixes += map(str, OCTAVES)
        for suffix in suffixes:
            spellings = {joined: factor for stem, factor in stems.items() for joined in _joined(stem, suffix)}
            # A declared field keeps its name, even if a period is called "heavy".
            slots.setdefault(f"{name}_{suffix}", Slot(field, spellings, name))
    return slots


def _joined(stem: str, suffix: str) -> Iterator[str]:
    """The ways in which a field's name is put together with a period or a band."""
    for word in (normal(suffix), *PERIOD_ALIASES.get(suffix, ())):
        yield f"{stem}_{word}"
        # One Latin letter anywhere else would too easily make another word.
        if len(word) > 1 or not word.isascii():
            yield from (f"{stem}{word}", f"{word}_{stem}", f"{word}{stem}", f"{stem}({word})", f"{stem}_({word})")
        elif band := re.fullmatch(r"(lw|hz)([0-9]+)", stem):
            yield f"{band[1]}{word}{band[2]}"  # NoiseModelling's LWD63
