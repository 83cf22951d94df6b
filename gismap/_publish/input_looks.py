"""How the input layers are named and drawn, alike in the report and in QGIS."""

from typing import NamedTuple

from gismap._message import Message, Text


class Look(NamedTuple):
    title: Text
    colour: str
    width: float  # mm: of a line or an outline, or across a marker
    fill: str = ""
    marker: str = "circle"
    dashed: bool = False


# From the top of the drawing to the bottom.
LOOKS = {
    "noise_sources": Look(Message("legends.noise_sources"), "#000000", 3.2, "#ffffff", "triangle"),
    "lowfreq_sources": Look(Message("legends.lowfreq_sources"), "#000000", 3.2, "#ffffff", "diamond"),
    "receivers": Look(Message("legends.receivers"), "#000000", 1.8, "#ffffff"),
    "walls": Look(Message("legends.walls"), "#00a060", 0.7),
    "roads": Look(Message("legends.roads"), "#222222", 0.25),
    "bridges": Look(Message("legends.bridges"), "#8c8c8c", 1.4),
    "buildings": Look(Message("legends.buildings"), "#707070", 0.05, "#a6a6a6"),
    "zones": Look(Message("legends.zones"), "#1f5fa8", 0.3, dashed=True),
    "terrain": Look(Message("legends.terrain"), "#a6611a", 0.15),
    "ground": Look(Message("legends.ground"), "#5aae61", 0.15, "#d9f0d3"),
}
# For the lines and polygons of a layer whose look above is a marker. An area has no fill, so that its levels show.
_EXTENDED_LOOKS = {
    ("noise_sources", 1): Look(Message("legends.line_sources"), "#0050e0", 0.6),
    ("noise_sources", 2): Look(Message("legends.area_sources"), "#0050e0", 0.4, dashed=True),
}


def look_of(layer: str, dimension: int) -> Look:
    """For a layer's points (0), lines (1) or polygons (2)."""
    return _EXTENDED_LOOKS.get((layer, dimension), LOOKS[layer])
