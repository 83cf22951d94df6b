"""How the input layers are named and drawn, alike in the report and in QGIS."""

from typing import NamedTuple


class Look(NamedTuple):
    title: str
    colour: str
    width: float  # mm: of a line or an outline, or across a marker
    fill: str = ""
    marker: str = "circle"
    dashed: bool = False


# From the top of the drawing to the bottom.
LOOKS = {
    "noise_sources": Look("Noise sources", "#000000", 3.2, "#ffffff", "triangle"),
    "lowfreq_sources": Look("Low-frequency sources", "#000000", 3.2, "#ffffff", "diamond"),
    "receivers": Look("Receivers", "#000000", 1.8, "#ffffff"),
    "walls": Look("Walls", "#00a060", 0.7),
    "roads": Look("Roads", "#222222", 0.25),
    "bridges": Look("Bridges", "#8c8c8c", 1.4),
    "buildings": Look("Buildings", "#707070", 0.05, "#a6a6a6"),
    "zones": Look("Zones", "#1f5fa8", 0.3, dashed=True),
    "terrain": Look("Terrain", "#a6611a", 0.15),
    "ground": Look("Ground cover", "#5aae61", 0.15, "#d9f0d3"),
}
