"""QGIS style files, made from the legends."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, pairwise
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from gismap._catalogue import words
from gismap._legends import Style, load_style
from gismap._maps.flags import meaning
from gismap._maps.model import Flag

_FAR = 9999  # stands for no limit in a vector layer's classes


def flags_style(present: Sequence[int]) -> Style:
    """A category for each sum of flags in a map. Cells with no flag stay clear."""
    style, sums = load_style("flags"), [int(value) for value in present if value]
    labels = [f"{value}: {'; '.join(words(meaning(flag)) for flag in Flag(value))}" for value in sums]
    colours = [colour for colour, _ in zip(cycle(style.colours), sums, strict=False)]
    return replace(style, values=sums, labels=labels, colours=colours)


def raster_qml(style: Style, unit: str, band: int = 1) -> Element:
    root = _root()
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", band=str(band), opacity=str(style.opacity))
    if style.breaks:
        ends = {"classificationMin": f"{style.breaks[0]:g}", "classificationMax": f"{style.breaks[-1]:g}"}
        renderer.attrib |= {"type": "singlebandpseudocolor", **ends}
        ramp = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
        tag, values = "item", [f"{top:g}" for top in (*style.breaks, math.inf)]
    else:
        renderer.set("type", "paletted")
        ramp, tag, values = SubElement(renderer, "colorPalette"), "paletteEntry", [str(v) for v in style.values]
    for value, colour, label in zip(values, style.colours, style.legend(unit), strict=True):
        SubElement(ramp, tag, value=value, color=colour, alpha="255", label=label)
    return root


def vector_qml(style: Style | None, column: str, geometry_type: str, unit: str = "dB", outline: bool = True) -> Element:
    root = _root()
    renderer = SubElement(root, "renderer-v2", type="singleSymbol")
    colours = style.colours if style else ["#e7298a"]
    if style and style.breaks:
        renderer.attrib |= {"type": "graduatedSymbol", "attr": column, "graduatedMethod": "GraduatedColor"}
        classes, tag = SubElement(renderer, "ranges"), "range"
        keys = [{"lower": f"{low:g}", "upper": f"{high:g}"} for low, high in pairwise((-_FAR, *style.breaks, _FAR))]
    elif style:
        renderer.attrib |= {"type": "categorizedSymbol", "attr": column}
        classes, tag = SubElement(renderer, "categories"), "category"
        keys = [{"value": str(value)} for value in style.values]
    if style:
        for number, (key, label) in enumerate(zip(keys, style.legend(unit), strict=True)):
            SubElement(classes, tag, key, symbol=str(number), label=label, render="true")
    symbols = SubElement(renderer, "symbols")
    for number, colour in enumerate(colours):
        symbols.append(_symbol(str(number), colour, geometry_type, outline))
    SubElement(root, "layerOpacity").text = str(style.opacity if style and not outline else 1)
    return root


def write_qml(root: Element, path: Path) -> None:
    ElementTree.indent(root)
    text = ElementTree.tostring(root, "unicode")
    path.write_text(f"<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n{text}\n", encoding="utf-8")


def _root() -> Element:
    return Element("qgis", version="3.22.0", styleCategories="Symbology|Rendering")


def _symbol(name: str, colour: str, geometry_type: str, outline: bool) -> Element:
    rgba = ",".join(str(channel) for channel in (*bytes.fromhex(colour[1:]), 255))
    edge = {"outline_color": "60,60,60,255", "outline_width": "0.2", "outline_style": "solid" if outline else "no"}
    if "Point" in geometry_type:
        kind, maker, options = "marker", "SimpleMarker", {"name": "circle", "size": "2.6", "color": rgba, **edge}
    elif "Line" in geometry_type:
        kind, maker, options = "line", "SimpleLine", {"line_color": rgba, "line_width": "0.6"}
    else:
        kind, maker, options = "fill", "SimpleFill", {"style": "solid", "color": rgba, **edge}
    symbol = Element("symbol", type=kind, name=name, alpha="1")
    table = SubElement(SubElement(symbol, "layer", {"class": maker, "enabled": "1"}), "Option", type="Map")
    for option, value in options.items():
        SubElement(table, "Option", type="QString", name=option, value=value)
    return symbol
