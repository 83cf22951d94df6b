"""What OpenStreetMap says in its tags: those that GDAL packs into one column, and buildings under the ground."""

import re
from collections.abc import Collection

import numpy as np

from gismap._notes import LayerNotes
from gismap._read.cells.names import normal
from gismap._read.cells.numbers import readings
from gismap._read.cells.values import distinct_texts
from gismap._read.raw import RawLayer

_PACKED = ("other_tags", "all_tags")
_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_PAIR = re.compile(f"{_QUOTED}=>{_QUOTED}")
# Our selection: the tags that say what lies where. Any other becomes a column once the study names it.
_PLACING = {
    "roads": ("bridge", "tunnel", "layer"),
    "buildings": ("height", "min_height", "building:levels", "building:min_level", "location"),
    "walls": ("height",),
}
_LEAST = {"height": 0.01, "min_height": 0, "building:levels": 1, "building:min_level": 0}


def unpack_tags(raw: RawLayer, named: Collection[str], notes: LayerNotes) -> None:
    """Gives tags a column of their own. `named` has the normalised names in `where` and `fields`."""
    present = list(map(normal, raw.names))
    packed = next((present.index(name) for name in _PACKED if name in present), None)
    if packed is None:
        return
    wanted = {*named, *map(normal, _PLACING.get(notes.where.layer, ()))} - set(present)
    codes, texts = distinct_texts(raw.columns[packed])
    tags = [dict(_PAIR.findall(text)) for text in texts]
    for key in sorted({key for own in tags for key in own}):
        if normal(key) in wanted:
            values = np.array([re.sub(r"\\(.)", r"\1", own.get(key, "")) for own in tags], object)
            if key in _LEAST and (odd := np.array([_is_odd(key, value) for value in values])).any():
                notes.repair("where.odd_tag", features=raw.numbers[odd[codes]], tag=key, example=values[odd][0])
                values[odd] = ""
            raw.names.append(key)
            raw.columns.append(values[codes])


def _is_odd(key: str, value: str) -> bool:
    """Anybody may write a tag, and one "3-4" or 0 must not refuse a whole extract."""
    return bool(value) and not any(number >= _LEAST[key] for number in readings(value, "m").values())


def drop_underground(raw: RawLayer, notes: LayerNotes) -> None:
    """Stations and car parks beneath a square are mapped as buildings, with location=underground."""
    names = list(map(normal, raw.names))
    if "location" in names:
        codes, texts = distinct_texts(raw.columns[names.index("location")])
        beneath = np.array([normal(text) == "underground" for text in texts], bool)[codes]
        notes.repair("where.underground", features=raw.numbers[beneath])
        raw.keep(~beneath)
