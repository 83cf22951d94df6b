"""OpenStreetMap's tags, and those of its extracts, where they have the names of our fields for roads."""

from collections.abc import Callable

import numpy as np

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.cells.names import normal
from gismap._read.cells.numbers import is_blank, readings
from gismap._read.cells.values import distinct_texts
from gismap._read.columns.matching import Matches
from gismap._read.raw import RawLayer

_ACCESS_TAGS = ("hgv", "motorcycle", "moped")
_ACCESS = {
    *("yes", "no", "designated", "destination", "delivery", "permissive", "private", "discouraged", "agricultural"),
    *("forestry", "customers", "permit", "official", "unsuitable", "local", "use_sidepath", "unknown", "limited"),
}
_OF_AN_EXTRACT = ("fclass", "osm_id")
_AGAINST = "against"
_ONEWAY = {"-1": _AGAINST, "-1.0": _AGAINST, "reverse": _AGAINST, "tf": _AGAINST, "ft": "yes"}
_ONEWAY |= dict.fromkeys(("b", "both", "reversible", "alternating"), "no")
_FROM_AND_TO = {"f": "yes", "t": _AGAINST}  # Geofabrik's letters, which elsewhere mean false and true
_JUNCTION = {"circular": "roundabout", "mini_roundabout": "roundabout", "traffic_signals": "lights", "no": "none"}
_JUNCTION |= dict.fromkeys(("yes", "jughandle", "intersection", "filter", "spui", "ddi", "uncontrolled"), "")
# Our choice of the nearest surface that a noise method has.
_SURFACE = {
    **dict.fromkeys(("paving_stones", "bricks", "brick"), "NL10"),
    **dict.fromkeys(("sett", "cobblestone", "unhewn_cobblestone", "cobblestone:flattened"), "NL11"),
    **dict.fromkeys(("concrete:plates", "concrete:lanes"), "concrete"),
    "chipseal": "NL09",
    "paved": "",
}
_UNSEALED = (
    *("unpaved", "compacted", "gravel", "fine_gravel", "pebblestone", "dirt", "earth", "ground", "grass", "sand"),
    *("mud", "grass_paver", "wood", "metal"),
)


def of_other_meaning(raw: RawLayer, mapped: set[int], notes: LayerNotes) -> list[int]:
    """The columns that have one of our names but plainly hold something else."""
    found = []
    for index, column in enumerate(raw.names):
        name = normal(column)
        if index in mapped or name not in (*_ACCESS_TAGS, "flow"):
            continue
        texts = [text.casefold() for text in distinct_texts(raw.columns[index])[1] if not is_blank(text)]
        if texts and name == "flow" and all(readings(text, "vehicles/h") for text in texts):
            notes.doubt("fields.flow_is_a_number", column=column)
            found.append(index)
        elif texts and name != "flow" and all(set(text.split(";")) <= _ACCESS for text in texts):
            notes.default("fields.access_tag", column=column, value=texts[0])
            found.append(index)
    return found


def translate_tags(raw: RawLayer, matches: Matches, notes: LayerNotes) -> np.ndarray:
    """Puts our words into `raw`. Returns the rows whose traffic runs against the way that their line is drawn."""

    def replace_words(name: str, ours: Callable[[list[str]], dict[str, str]]) -> np.ndarray:
        if name not in matches:
            return np.zeros(len(raw.numbers), bool)
        return _replace_words(raw, matches[name].column, ours, notes)

    replace_words("junction", lambda _: _JUNCTION)
    replace_words("surface", lambda _: _SURFACE | dict.fromkeys(_UNSEALED, ""))
    return replace_words("oneway", lambda words: _oneway_words(words, raw, notes))


def _oneway_words(words: list[str], raw: RawLayer, notes: LayerNotes) -> dict[str, str]:
    if "b" in words or any(normal(column) in _OF_AN_EXTRACT for column in raw.names):
        return _ONEWAY | _FROM_AND_TO
    if "f" in words:
        notes.default("fields.f_is_false")
    return _ONEWAY


def _replace_words(
    raw: RawLayer, index: int, ours: Callable[[list[str]], dict[str, str]], notes: LayerNotes
) -> np.ndarray:
    codes, texts = distinct_texts(raw.columns[index])
    words = [text.casefold() for text in texts]
    meanings = ours(words)
    changed = {text: meanings[word] for text, word in zip(texts, words, strict=True) if word in meanings}
    if not changed:
        return np.zeros(len(codes), bool)
    cells = np.array([changed.get(text, text) for text in texts], object)[codes]
    against = (cells == _AGAINST) & np.isin(codes, [texts.index(text) for text in changed])
    raw.columns[index] = np.where(against, "yes", cells)
    unsealed = [text for text in changed if text.casefold() in _UNSEALED]
    if unsealed:
        rows = np.isin(codes, [texts.index(text) for text in unsealed])
        notes.doubt("fields.surface_unsealed", rows, values=unsealed)
    if told := [_told(text, word) for text, word in changed.items() if text not in unsealed]:
        notes.default("fields.tags_read", column=raw.names[index], readings=told)
    return against


def _told(text: str, word: str) -> Message:
    if word == _AGAINST:
        return Message("fields.tag_against", value=text)
    return Message("fields.tag_as", value=text, word=word) if word else Message("fields.tag_blank", value=text)
