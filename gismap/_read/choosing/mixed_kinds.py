"""An extract of OpenStreetMap that holds more kinds of thing than the layer is for."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gismap._notes import LayerNotes
from gismap._read.cells.names import normal
from gismap._read.cells.values import distinct_texts
from gismap._read.raw import RawLayer


class _Kinds(NamedTuple):
    tag: str  # the key that OpenStreetMap gives to such things
    foreign: list[str]  # its values, and Geofabrik's classes, for what is no such thing


# The selection is our own. It leaves out what may well be meant, such as a track or a retaining wall.
_WAYS = ["footway", "cycleway", "path", "steps", "pedestrian", "bridleway", "corridor", "platform", "sidewalk"]
_RAILS = ["railway", "rail", "light_rail", "tram", "subway", "narrow_gauge", "monorail"]
_WATERS = ["waterway", "river", "stream", "canal", "ditch", "drain"]
_LAND = ["landuse", "park", "forest", "wood", "grass", "meadow", "farmland", "scrub", "orchard", "cemetery", "water"]
_GROUNDS = ["pitch", "playground", "garden", "allotments", "recreation_ground", "nature_reserve"]
_FENCES = ["fence", "hedge", "kerb", "guard_rail", "handrail", "gate", "bollard", "chain", "cable_barrier"]
_KINDS = {
    "roads": _Kinds("highway", [*_WAYS, *_RAILS, *_WATERS, *_FENCES, "proposed", "abandoned"]),
    "buildings": _Kinds("building", [*_LAND, *_GROUNDS, "no"]),
    "walls": _Kinds("barrier", [*_FENCES, *_WAYS, *_RAILS, *_WATERS]),
}
_CLASS_COLUMNS = ("fclass", "type", "class", "kind")
_TAGS = (
    *("highway", "building", "barrier", "railway", "waterway", "aerialway", "power", "man_made"),
    *("landuse", "leisure", "natural", "amenity", "boundary", "other_tags"),
)


def doubt_mixed_kinds(raw: RawLayer, where: str | None, asked: Collection[str], notes: LayerNotes) -> None:
    """`asked` has the columns that `where` speaks of: by those, the user has chosen already."""
    kinds = _KINDS.get(notes.where.layer)
    if kinds is None:
        return
    written = {normal(name): name for name in raw.names}
    columns = {}
    for name, column in zip(map(normal, raw.names), raw.columns, strict=True):
        if name in (*_TAGS, *_CLASS_COLUMNS):
            codes, texts = distinct_texts(column)
            columns[name] = np.array(texts, object)[codes]
    deciding = [name for name in (kinds.tag, *_CLASS_COLUMNS) if name in columns]
    if set(deciding) & set(asked):
        return
    for name in deciding:
        values = columns[name]
        foreign = _foreign_values(values, name, kinds)
        other_tags = [tag for tag in _TAGS if tag in columns and (columns[tag][values == ""] != "").any()]
        untagged = name == kinds.tag and bool(other_tags)
        strays = np.isin(values, foreign) | ((values == "") & untagged)
        if strays.any() and (untagged or not strays.all()):
            condition = _condition(written[name], foreign, (values == "").any(), keep_blank=not untagged)
            if where:
                condition = f"({_for_toml(where)}) AND ({condition})"
            notes.doubt(
                "where.mixed_kinds",
                count=strays.sum(),
                total=len(values),
                kinds=[*foreign, *(other_tags if untagged else [])],
                condition=condition,
            )
            return


def _foreign_values(values: np.ndarray, column: str, kinds: _Kinds) -> list[str]:
    present = sorted(set(values) - {""})
    if column == "fclass" and kinds.tag == "building" and "building" in present:  # Geofabrik's one class for them all
        return [value for value in present if value != "building"]
    return [value for value in present if normal(value) in kinds.foreign]


def _condition(column: str, foreign: list[str], has_blank: bool, keep_blank: bool) -> str:
    """It says what becomes of the blanks, which NOT IN alone leaves out with a doubt."""
    if not foreign:
        return f"{column} IS NOT NULL"
    listed = ", ".join("'" + value.replace("'", "''") + "'" for value in foreign)
    blanks = f" OR {column} IS NULL" if keep_blank else f" AND {column} IS NOT NULL"
    return _for_toml(f"{column} NOT IN ({listed})" + (blanks if has_blank else ""))


def _for_toml(condition: str) -> str:
    return " ".join(condition.splitlines()).replace("\\", "\\\\").replace('"', '\\"')
