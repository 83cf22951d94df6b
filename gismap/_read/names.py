"""Which of a file's columns is which of our fields."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from gismap._read.layer_notes import LayerNotes, quote, quote_all
from gismap._read.numbers import UNITS, tidy, unit_factor
from gismap._read.schema import OCTAVES, FieldSpec, LayerSpec

PERIOD_ALIASES = {"day": ("d", "昼間", "昼"), "evening": ("e", "夕方", "夕"), "night": ("n", "夜間", "夜")}
MEASURED = FieldSpec(description="A measured level", unit="dB", min=-20, max=200)
COORDINATES = {
    "x": FieldSpec(description="Easting", unit="m", aliases=["easting", "x座標", "xcoord", "x_coord", "point_x"]),
    "y": FieldSpec(description="Northing", unit="m", aliases=["northing", "y座標", "ycoord", "y_coord", "point_y"]),
    "z": FieldSpec(description="Z", unit="m", aliases=["z座標", "point_z"]),
    "longitude": FieldSpec(description="Longitude", unit="°", aliases=["lon", "lng", "long", "経度"]),
    "latitude": FieldSpec(description="Latitude", unit="°", aliases=["lat", "緯度"]),
    "wkt": FieldSpec(description="Geometry as text", type="text", aliases=["geometry", "geom", "the_geom"]),
}
# Columns that other data sets use for what one of our fields says: that field, and the advice.
_INSTEAD = {
    "elevation": ("height", 'Give height above the ground, or Z in the geometry with z = "elevation"'),
    "bridge": ("structure", 'Draw the decks in the bridges layer, or give structure = "viaduct" and height'),
    "tunnel": ("structure", 'Give those roads structure = "tunnel"'),
}


@dataclass(frozen=True)
class Slot:
    """A column that a layer may have: a field, or the field for one period or octave."""

    field: FieldSpec
    spellings: dict[str, float]  # normalised names, best first, with the factor to our unit


@dataclass(frozen=True)
class Match:
    column: int
    factor: float = 1.0


def normal(name: object) -> str:
    """A name without regard to case, width, spaces, hyphens or the spelling of a band's frequency."""
    text = re.sub(r"[\s_\-]+", "_", tidy(str(name)).casefold()).strip("_")
    if band := re.fullmatch(r"([0-9]{1,5})(?:[.,_]([0-9]{1,3}))?_?(?:hz)?", text):
        return f"{float(f'{band[1]}.{band[2] or 0}'):g}"
    if re.fullmatch(r"[0-9](\.[0-9]{1,9})?e\+0?[0-9]", text):
        return f"{float(text):g}"
    return text


def nearest(name: str, known: Iterable[str]) -> str:
    """A hint for a message, or nothing."""
    close = get_close_matches(normal(name)[:100], list(known), n=1)
    return f' Did you mean "{close[0]}"?' if close else ""


def layer_slots(spec: LayerSpec, periods: Iterable[str]) -> dict[str, Slot]:
    slots = {}
    for name, field in spec.fields.items():
        stems = {normal(stem): 1.0 for stem in (name, *field.aliases)}
        stems |= {normal(stem): factor for stem, factor in field.scaled_aliases.items()}
        slots[name] = Slot(field, stems)
        for suffix in (*(periods if field.by_period else ()), *(map(str, OCTAVES) if field.by_octave else ())):
            spellings = {joined: factor for stem, factor in stems.items() for joined in _joined(stem, suffix)}
            # A declared field keeps its name, even if a period is called "heavy".
            slots.setdefault(f"{name}_{suffix}", Slot(field, spellings))
    return slots


def plain_slots(fields: dict[str, FieldSpec]) -> dict[str, Slot]:
    return layer_slots(LayerSpec(description="", geometry="none", fields=fields), ())


def _joined(stem: str, suffix: str) -> Iterator[str]:
    for word in (normal(suffix), *PERIOD_ALIASES.get(suffix, ())):
        yield f"{stem}_{word}"
        if len(word) > 1 or not word.isascii():
            yield from (f"{stem}{word}", f"{word}_{stem}", f"{word}{stem}", f"{stem}({word})", f"{stem}_({word})")
        elif band := re.fullmatch(r"(lw|hz)([0-9]+)", stem):
            yield f"{band[1]}{word}{band[2]}"  # NoiseModelling's LWD63


def split_unit(column: str) -> tuple[str, str]:
    """ "Speed (km/h)" as its normalised name and its unit."""
    with_unit = re.fullmatch(r"(.+?)\s*[(\[](.{1,20})[)\]]", tidy(column)[:200])
    return (normal(with_unit[1]), with_unit[2]) if with_unit else (normal(column), "")


def match_columns(
    columns: list[str], slots: dict[str, Slot], mapping: dict[str, str], notes: LayerNotes
) -> dict[str, Match]:
    """The user's mapping first, then our names, then aliases, then names that a shapefile has cut short."""
    matches = _mapped(columns, slots, mapping, notes)
    taken = {match.column for match in matches.values()}
    by_name: dict[str, list[tuple[int, str]]] = {}
    for index, column in enumerate(columns):
        if index not in taken:
            for name, unit in {normal(column): "", **dict([split_unit(column)])}.items():
                by_name.setdefault(name, []).append((index, unit))
    for own_names_only in (True, False):
        for name, slot in slots.items():
            for spelling in list(slot.spellings)[: 1 if own_names_only else None]:
                found = [(index, unit) for index, unit in by_name.get(spelling, ()) if index not in taken]
                if not found or name in matches or name in mapping:
                    continue
                if len(found) > 1:
                    twins = quote_all([columns[index] for index, _ in found])
                    notes.problem(f"the columns {twins} could each be {name}. Rename or remove all but one")
                index, unit = found[0]
                factor = _header_factor(columns[index], unit, name, slot.field, notes)
                matches[name] = Match(index, factor * slot.spellings[spelling])
                taken.update(index for index, _ in found)
    _match_cut_names(columns, slots, matches, taken, notes)
    return matches


def _mapped(columns: list[str], slots: dict[str, Slot], mapping: dict[str, str], notes: LayerNotes) -> dict[str, Match]:
    matches = {}
    for name, wanted in mapping.items():
        if name not in slots:
            notes.problem(f"fields: {quote(name)} is not a field of this layer.{nearest(name, slots)}")
            continue
        found = (
            [index for index, column in enumerate(columns) if column == wanted]
            or [index for index, column in enumerate(columns) if normal(column) == normal(wanted)]
            or [index for index, column in enumerate(columns) if _is_cut_from(column, normal(wanted))]
        )
        if len(found) == 1:
            column = columns[found[0]]
            factor = unit_factor(split_unit(column)[1], slots[name].field.unit) or 1.0
            matches[name] = Match(found[0], factor * slots[name].spellings.get(normal(column), 1.0))
        else:
            notes.problem(
                f"fields: there is {'more than one' if found else 'no'} column {quote(wanted)} for {name}. "
                f"The columns are {quote_all(columns) or 'none'}"
            )
    return matches


def _header_factor(column: str, unit: str, name: str, field: FieldSpec, notes: LayerNotes) -> float:
    if field.type not in ("number", "integer", "numbers"):
        return 1.0
    factor = unit_factor(unit, field.unit)
    if factor is None and (field.unit or any(unit_factor(unit, other) for other in UNITS if other)) and unit != "-":
        notes.problem(
            f"the column {quote(column)} looks like {name}, but {quote(unit)} is not {field.unit or 'its unit'}. "
            f"Convert it, or confirm it with fields = {{ {name} = {quote(column)} }}"
        )
    elif factor not in (None, 1.0):
        notes.repair(f"the column {quote(column)} is converted to {field.unit}")
    return factor or 1.0


def _is_cut_from(column: str, name: str) -> bool:
    """Whether a shapefile's 10 bytes, in UTF-8 or CP932, would leave `column` of `name`."""
    short = tidy(column).casefold().replace(" ", "_")
    if not short or len(short) >= len(name) or not name.startswith(short):
        return False
    longer = name[: len(short) + 1]
    return any(len(short.encode(c, "replace")) <= 10 < len(longer.encode(c, "replace")) for c in ("utf-8", "cp932"))


def _match_cut_names(
    columns: list[str], slots: dict[str, Slot], matches: dict[str, Match], taken: set[int], notes: LayerNotes
) -> None:
    remedy = "Name the columns in the layer's fields, or save the layer as a GeoPackage"
    for index, column in enumerate(columns):
        if index in taken or not 3 <= len(column) <= 10:
            continue
        # GDAL numbers the names that become equal when cut: speed_heav, speed_he_1, speed_he_2.
        if numbered := re.fullmatch(r"(.{8})(?:_[1-9]|[1-9][0-9])", column.casefold()):
            if clashing := [name for name in slots if len(name) > 10 and name.startswith(numbered[1])]:
                notes.problem(f"the column {quote(column)} was cut short and may be {quote_all(clashing, 4)}. {remedy}")
            continue
        fitting = [
            name
            for name, slot in slots.items()
            if name not in matches and any(_is_cut_from(column, spelling) for spelling in slot.spellings)
        ]
        fitting = [name for name in fitting if not any(name.startswith(f"{other}_") for other in fitting)]
        if len(fitting) == 1:
            matches[fitting[0]] = Match(index)
            notes.repair(f"the shortened column {quote(column)} is read as {fitting[0]}")
        elif fitting:
            notes.problem(f"the column {quote(column)} was cut short and may be {quote_all(fitting, 4)}. {remedy}")


def doubt_lookalikes(
    columns: list[str], slots: dict[str, Slot], matches: dict[str, Match], encoding: str, notes: LayerNotes
) -> None:
    """In a shapefile, a name that we know may be the stump of another: 大型車 of 大型車混入率."""
    for name, match in matches.items():
        column = columns[match.column]
        stump, size = tidy(column).casefold(), len(column.encode(encoding if encoding == "cp932" else "utf-8"))
        if size + (0 if column.isascii() else 2 - (encoding == "cp932")) < 10 or stump == name:
            continue
        others = [
            other
            for other, slot in slots.items()
            if other not in matches and (slot.field is not slots[name].field or stump.endswith("_"))
            if any(len(spelling) > len(stump) and spelling.startswith(stump) for spelling in slot.spellings)
        ]
        others = [other for other in others if not any(other.startswith(f"{stem}_") for stem in others)]
        if others and normal(column) in slots[name].spellings:
            notes.doubt(f"the column {quote(column)} is read as {name}, but may be {' or '.join(others)}, cut short")


def doubt_unused(
    columns: list[str], spec: LayerSpec, slots: dict[str, Slot], matches: dict[str, Match], notes: LayerNotes
) -> None:
    """Point out columns that were probably meant to be read: a misspelt field, or one for an unknown period."""
    used = {match.column for match in matches.values()}
    absent = [name for name in slots if name not in matches and len(name) > 3]
    other_periods = {s for slot in layer_slots(spec, PERIOD_ALIASES).values() for s in slot.spellings}
    known = {spelling: name for name, slot in slots.items() for spelling in slot.spellings}
    stems = tuple(f"{name}_" for name, field in spec.fields.items() if field.by_period)
    no_period = []
    for index, column in enumerate(columns[:500]):
        name = normal(column)[:100]
        if index in used:
            continue
        if name in known:
            if known[name] in matches and known[name] not in ("id", "name", "elevation"):
                read = columns[matches[known[name]].column]
                notes.doubt(f"the column {quote(column)} is not used: {known[name]} is read from {quote(read)}")
        elif name in _INSTEAD and _INSTEAD[name][0] in absent:
            notes.doubt(f"the column {quote(column)} is not used. {_INSTEAD[name][1]}")
        elif name not in other_periods and (close := get_close_matches(name, absent, n=1, cutoff=0.82)):
            notes.doubt(f'the column {quote(column)} is not used. Did you mean "{close[0]}"?')
        elif name in other_periods or (stems and name.startswith(stems)):
            no_period.append(column)
    if no_period:
        notes.doubt(f"not used, because the study has no such period: {quote_all(no_period, 6)}")
