"""How the layers of scene.gpkg are named and drawn in QGIS. Colours are chosen to stand out on a noise map."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from geopandas import GeoDataFrame

from gismap._message import Message
from gismap._notes import Kind
from gismap._publish.input_looks import LOOKS, Look
from gismap._publish.qgis.input_styles import Rule, by_rules, input_qml
from gismap._publish.styles import rgba, symbol

_STRUCTURES = {
    "ground": (Message("scene_layers.at_grade"), "#303030"),
    "embankment": (Message("scene_layers.embankment"), "#8fe03c"),
    "cutting": (Message("scene_layers.cutting"), "#ffb347"),
    "trench": (Message("scene_layers.trench"), "#d9a0ff"),
    "viaduct": (Message("scene_layers.viaduct"), "#1560d8"),
}
_KINDS = {
    Kind.DOUBT: (Message("scene_layers.doubt"), "#ff00c8", "triangle", 4.4),
    Kind.RANGE: (Message("scene_layers.range"), "#9e6ebd", "square", 2.8),
    Kind.REPAIR: (Message("scene_layers.repair"), "#2b8cff", "diamond", 3.4),
    Kind.DEFAULT: (Message("scene_layers.default"), "#d9d9d9", "circle", 2.2),
}
_ASSUMED = "#00e5ff"
# A map tip is HTML, and a message holds the user's names.
_MESSAGE_TIP = """[% replace(replace("message", '&', '&amp;'), '<', '&lt;') %]"""


class SceneStyle(NamedTuple):
    title: Message
    geometry: str
    qml: Element


def scene_style(name: str, features: GeoDataFrame) -> SceneStyle:
    """The legend lists only what the layer has."""
    if name == "guesses":
        return SceneStyle(Message("scene_layers.guesses"), "Point", _guesses(features))
    if name == "lanes":
        return SceneStyle(Message("scene_layers.lanes"), "Line", _lanes(features))
    if name == "decks":
        return SceneStyle(Message("scene_layers.decks"), "Polygon", _decks(features))
    if name == "wall_tops":
        return SceneStyle(Message("scene_layers.wall_tops"), "Line", _wall_tops(features))
    title = Message("scene_layers.portals")
    return SceneStyle(title, "Line", input_qml(Look(title, "#000000", 1.6), "Line"))


def _guesses(guesses: GeoDataFrame) -> Element:
    """A city has defaults by the thousand, which would hide the doubts. So they are unticked."""
    rules = []
    for kind, (label, colour, shape, size) in _KINDS.items():
        if (guesses["kind"] == kind.value).any():
            look = {"name": shape, "size": f"{size:g}", "color": rgba(colour), "outline_color": rgba("#000000")}
            rules.append(Rule(label, f"\"kind\" = '{kind}'", symbol("", "marker", look), kind is not Kind.DEFAULT))
    root = by_rules(rules)
    SubElement(root, "previewExpression").text = '"message"'
    SubElement(root, "mapTip").text = _MESSAGE_TIP
    return root


def _lanes(lanes: GeoDataFrame) -> Element:
    rules = [
        Rule(label, f"\"structure\" = '{structure}'", _line(colour, 0.45))
        for structure, (label, colour) in reversed(_STRUCTURES.items())
        if (lanes["structure"] == structure).any()
    ]
    if lanes["height_assumed"].any():  # a band beneath the lane, which keeps its structure's colour
        rules.append(Rule(Message("scene_layers.height_assumed"), '"height_assumed"', _line(_ASSUMED, 1.8)))
    return by_rules(rules)


def _decks(decks: GeoDataFrame) -> Element:
    rules = []
    if decks["height_assumed"].any():
        rules.append(Rule(Message("scene_layers.height_assumed"), '"height_assumed"', _fill(_ASSUMED, "dash")))
    if not decks["height_assumed"].all():
        rules.append(Rule(Message("scene_layers.height_given"), 'NOT "height_assumed"', _fill("#dcdcdc", "solid")))
    return by_rules(rules)


def _wall_tops(walls: GeoDataFrame) -> Element:
    looks = {
        "deck": (Message("scene_layers.on_deck"), "#6a3d9a"),
        "ground": (Message("scene_layers.on_ground"), LOOKS["walls"].colour),
    }
    return by_rules(
        Rule(label, f"\"stands_on\" = '{foot}'", _line(colour, 0.8))
        for foot, (label, colour) in looks.items()
        if (walls["stands_on"] == foot).any()
    )


def _line(colour: str, width: float) -> Element:
    return symbol("", "line", {"line_color": rgba(colour), "line_width": f"{width:g}", "capstyle": "flat"})


def _fill(colour: str, outline: str) -> Element:
    edge = {"outline_color": rgba("#08306b"), "outline_width": "0.25", "outline_style": outline}
    return symbol("", "fill", {"style": "solid", "color": rgba(colour), **edge})
