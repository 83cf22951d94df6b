"""Several files, layers or sheets as one."""

from collections import Counter
from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.cells.names import Slots, coordinate_slots, normal
from gismap._read.cells.values import as_text
from gismap._read.placing.crs import describe, horizontal, in_metres, move, parse_crs, vertical_factor
from gismap._read.placing.datum import check_datum
from gismap._read.placing.placement import in_degree_range
from gismap._read.raw import RawLayer
from gismap._study.layer import LayerSource

_SHAPEFILE_NAME = 10  # letters that a shapefile keeps of a column's name
_FILES_OWN = ("fid", "ogc_fid", "objectid", "entityhandle")  # these differ between two copies of one feature

Parts = dict[str, RawLayer]  # by the name that goes before their features' numbers


class Naming(NamedTuple):
    """What tells whether two columns are the same."""

    slots: Slots
    quoted: Collection[str]  # normalised names of the columns and fields that the study itself speaks of


def merge(parts: Parts, source: LayerSource, naming: Naming, notes: LayerNotes) -> tuple[RawLayer, np.ndarray]:
    """The whole, and the name of each row's part."""
    raws = list(parts.values())
    counts = [len(raw.numbers) for raw in raws]
    limits.refuse_beyond(sum(counts), limits.FEATURES, limits.Counted.FEATURES)
    tables = [name for name, raw in parts.items() if raw.geometry is None]
    if 0 < len(tables) < len(parts):
        raise InputError(Message("files.tables_among_layers", names=tables))
    crs = _common_crs(parts, source, notes)
    names, columns = _joined_columns(raws, naming)
    hints = {raw.decimal_hint for raw in raws}
    whole = RawLayer(
        names=names,
        columns=columns,
        numbers=np.array([f"{name}:{number}" for name, raw in parts.items() for number in raw.numbers], object),
        geometry=None if tables else np.concatenate([raw.geometry for raw in raws if raw.geometry is not None]),
        crs=crs,
        name_encoding=next((raw.name_encoding for raw in raws if raw.name_encoding), None),
        from_table=all(raw.from_table for raw in raws),
        decimal_hint=hints.pop() if len(hints) == 1 else None,
        degrees_by_default=all(raw.degrees_by_default for raw in raws),
        drawing_unit=raws[0].drawing_unit,
        titles=[title for raw in raws for title in raw.titles or [[]]],
    )
    metres = {raw.drawing_unit.metres if raw.drawing_unit else 1.0 for raw in raws}
    if len(metres) > 1 and "xy" not in source.units:
        stated = [f"{name} ({raw.drawing_unit.name})" for name, raw in parts.items() if raw.drawing_unit]
        raise InputError(Message("files.parts_differ_in_unit", names=stated))
    return whole, np.repeat(np.array(list(parts), object), counts)


def _common_crs(parts: Parts, source: LayerSource, notes: LayerNotes) -> CRS | None:
    """Parts that state another CRS are converted to it."""
    first = next(iter(parts.values())).crs
    if all(raw.crs == first for raw in parts.values()):
        return first
    stated = {name: raw.crs for name, raw in parts.items() if raw.crs and not _belies_degrees(raw)}
    if not stated:
        return None
    target = next((crs for crs in stated.values() if in_metres(horizontal(crs))), next(iter(stated.values())))
    flat = horizontal(target)
    agree = all(horizontal(crs) == flat for crs in stated.values())
    if len(stated) < len(parts) and not (agree and source.crs and horizontal(parse_crs(source.crs)) == flat):
        lacking = [name for name in parts if name not in stated]
        raise InputError(Message("files.part_without_crs", names=lacking, crs=describe(flat)))
    one_z_unit = len({vertical_factor(crs) or 1.0 for crs in stated.values()}) == 1
    in_feet = any(crs.is_projected and not in_metres(crs) for crs in stated.values())
    # The study's `crs` and `units` cannot be true of both, and Z in feet would pass for metres.
    convertible = not (source.crs or "xy" in source.units or in_feet or any(raw.from_table for raw in parts.values()))
    if not one_z_unit or not (agree or convertible):
        each = {crs: f"{name} ({describe(crs)})" for name, crs in stated.items()}
        raise InputError(Message("files.parts_differ_in_crs", names=list(each.values())))
    for name, crs in stated.items():
        if horizontal(crs) != flat:
            _convert(parts[name], horizontal(crs), flat, notes)
    return target


def _belies_degrees(raw: RawLayer) -> bool:
    return raw.degrees_by_default and not in_degree_range(shapely.get_coordinates(raw.geometry))


def _convert(raw: RawLayer, own: CRS, target: CRS, notes: LayerNotes) -> None:
    xyz = shapely.get_coordinates(raw.geometry, include_z=True)
    if raw.geometry is not None and len(xyz):
        xyz[:, :2] = move(xyz[:, :2], own, target)
        raw.geometry = shapely.set_coordinates(raw.geometry.copy(), xyz)
        check_datum(own, target, xyz[0, 0], xyz[0, 1], notes)


def _joined_columns(raws: list[RawLayer], naming: Naming) -> tuple[list[str], list[np.ndarray]]:
    """A column is blank in the parts that lack it."""
    same_as = _synonyms(raws, naming)
    names: dict[Hashable, str] = {}
    pieces: dict[Hashable, dict[int, np.ndarray]] = {}
    for index, raw in enumerate(raws):
        seen: Counter[str] = Counter()  # twins within a part stay two columns
        for name, column in zip(raw.names, raw.columns, strict=True):
            common = same_as.get(normal(name), normal(name))
            seen[common] += 1
            key = (common, seen[common])
            if key not in names or normal(name) == common != normal(names[key]):
                names[key] = name
            pieces.setdefault(key, {})[index] = column
    return list(names.values()), [_joined(found, raws) for found in pieces.values()]


def _synonyms(raws: list[RawLayer], naming: Naming) -> dict[str, str]:
    """Names that stand for another part's column: another name of one field, or a name that a shapefile has cut."""
    by_part = [set(map(normal, raw.names)) for raw in raws]
    everywhere = sorted(set().union(*by_part))

    def never_meet(names: list[str]) -> bool:
        return all(len(part.intersection(names)) <= 1 for part in by_part)

    meanings = {
        spelling: (field, factor)
        for field, slot in (naming.slots | coordinate_slots()).items()
        for spelling, factor in slot.spellings.items()
        if field not in naming.quoted and spelling not in naming.quoted
    }
    same_as: dict[str, str] = {}
    for meaning in {meanings[name] for name in everywhere if name in meanings}:
        alike = [name for name in everywhere if meanings.get(name) == meaning]
        if never_meet(alike):
            same_as |= dict.fromkeys(alike, alike[0])
    for stump in {normal(name) for raw in raws if raw.name_encoding for name in raw.names}:
        longer = [name for name in everywhere if name != stump and name[:_SHAPEFILE_NAME] == stump]
        if len(longer) == 1 and never_meet([stump, *longer]) and stump not in naming.quoted:
            same_as[stump] = same_as.get(longer[0], longer[0])
    return same_as


def _joined(found: dict[int, np.ndarray], raws: list[RawLayer]) -> np.ndarray:
    if len(found) == len(raws) and len({column.dtype for column in found.values()}) == 1:
        return np.concatenate(list(found.values()))
    pieces = [found.get(index, np.full(len(raw.numbers), None, object)) for index, raw in enumerate(raws)]
    # Through text, since a 0.1 in single precision is meant as 0.1.
    pieces = [piece.astype(str).astype(float) if piece.dtype == np.float32 else piece for piece in pieces]
    return np.concatenate([piece.astype(object) for piece in pieces])


def drop_repeats(raw: RawLayer, part_of: dict[str, str], notes: LayerNotes) -> None:
    """Neighbouring sheets both hold a feature that crosses their edge. `part_of` has each number's part."""
    part = pd.Series([part_of[number] for number in raw.numbers])
    rows = np.arange(len(part))
    keys = []
    if raw.geometry is not None:
        shapes = pd.Series(pd.factorize(shapely.to_wkb(_without_wrapping(raw.geometry)))[0])
        rows = np.flatnonzero((part.groupby(shapes).transform("nunique") > 1) & (shapes >= 0))
        keys.append(shapes.to_numpy()[rows])
    for name, column in zip(raw.names, raw.columns, strict=True):
        if normal(name) not in _FILES_OWN:
            keys.append(np.array([as_text(cell) for cell in column[rows]], object))
    if not len(rows) or not keys:
        return
    part = part[rows].reset_index(drop=True)
    repeated = (part != part.groupby(keys).transform("first")).to_numpy()
    notes.repair("files.repeated_features", features=raw.numbers[rows[repeated]])
    if raw.geometry is not None:
        rival = (part != part.groupby(keys[0]).transform("first")).to_numpy() & ~repeated
        notes.doubt("files.rival_features", features=raw.numbers[rows[rival]])
    raw.keep(~np.isin(np.arange(len(raw.numbers)), rows[repeated]))


def _without_wrapping(geometry: np.ndarray) -> np.ndarray:
    """One format keeps a line as a multi-line of one part, and another does not."""
    return np.where(shapely.get_num_geometries(geometry) == 1, shapely.get_geometry(geometry, 0), geometry)
