"""QGIS style files, made from the legends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle, islice, pairwise
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from gismap._catalogue import words
from gismap._legends import Style, load_style
from gismap._maps.flags import meaning
from gismap._maps.model import Flag
from gismap._message import Message

_FAR = 9999  # stands for no limit in a vector layer's classes
_PLAIN_COLOUR = "#e7298a"  # of a layer without a style: magenta, which is in no legend


def flags_style(present: Sequence[int]) -> Style:
    """A category for each sum of flags in a map. Cells with no flag stay clear."""
    style = load_style("flags")
    sums = [int(value) for value in present if value]
    labels = [Message("legends.flags", sum=value, meanings=map(meaning, Flag(value))) for value in sums]
    colours = list(islice(cycle(style.colours), len(sums)))
    return replace(style, values=sums, labels=labels, colours=colours)


def raster_qml(style: Style, unit: str, band: int = 1) -> Element:
    root = _root()
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", band=str(band), opacity=str(style.opacity))
    if style.breaks:
        ends = {"classificationMin": f"{style.breaks[0]:g}", "classificationMax": f"{style.breaks[-1]:g}"}
        renderer.attrib |= {"type": "singlebandpseudocolor", **ends}
        ramp = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
        tag = "item"
        values = [f"{top:g}" for top in (*style.breaks, math.inf)]
    else:
        renderer.set("type", "paletted")
        ramp = SubElement(renderer, "colorPalette")
        tag = "paletteEntry"
        values = [str(value) for value in style.values]
    for value, colour, label in zip(values, style.colours, style.legend(unit), strict=True):
        SubElement(ramp, tag, value=value, color=colour, alpha="255", label=words(label))
    return root


def vector_qml(style: Style | None, column: str, geometry_type: str, unit: str = "dB", outline: bool = True) -> Element:
    """Classes of `column`, or one plain symbol without a style. Without outlines, it is as translucent as a raster."""
    root = _root()
    renderer = SubElement(root, "renderer-v2", type="singleSymbol")
    if style:
        _add_classes(renderer, style, column, unit)
    symbols = SubElement(renderer, "symbols")
    for number, colour in enumerate(style.colours if style else [_PLAIN_COLOUR]):
        symbols.append(_result_symbol(str(number), colour, geometry_type, outline))
    SubElement(root, "layerOpacity").text = str(style.opacity if style and not outline else 1)
    return root


def symbol(name: str, kind: Literal["marker", "line", "fill"], options: Mapping[str, str]) -> Element:
    """QGIS's simple symbol of that kind."""
    root = Element("symbol", type=kind, name=name, alpha="1")
    layer = SubElement(root, "layer", {"class": f"Simple{kind.capitalize()}", "enabled": "1"})
    table = SubElement(layer, "Option", type="Map")
    for option, value in options.items():
        SubElement(table, "Option", type="QString", name=option, value=value)
    return root


def rgba(colour: str) -> str:
    """As QGIS writes a colour: 255,128,0,255 for #ff8000."""
    return ",".join(str(channel) for channel in (*bytes.fromhex(colour[1:]), 255))


def write_qml(root: Element, path: Path) -> None:
    ElementTree.indent(root)
    text = ElementTree.tostring(root, "unicode")
    path.write_text(f"<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n{text}\n", encoding="utf-8")


def _root() -> Element:
    return Element("qgis", version="3.22.0", styleCategories="Symbology|Rendering")


def _add_classes(renderer: Element, style: Style, column: str, unit: str) -> None:
    if style.breaks:
        renderer.attrib |= {"type": "graduatedSymbol", "attr": column, "graduatedMethod": "GraduatedColor"}
        classes, tag = SubElement(renderer, "ranges"), "range"
        keys = [{"lower": f"{low:g}", "upper": f"{high:g}"} for low, high in pairwise((-_FAR, *style.breaks, _FAR))]
    else:
        renderer.attrib |= {"type": "categorizedSymbol", "attr": column}
        classes, tag = SubElement(renderer, "categories"), "category"
        keys = [{"value": str(value)} for value in style.values]
    for number, (key, label) in enumerate(zip(keys, style.legend(unit), strict=True)):
        SubElement(classes, tag, key, symbol=str(number), label=words(label), render="true")


def _result_symbol(name: str, colour: str, geometry_type: str, outline: bool) -> Element:
    edge = {"outline_color": "60,60,60,255", "outline_width": "0.2", "outline_style": "solid" if outline else "no"}
    if "Point" in geometry_type:
        return symbol(name, "marker", {"name": "circle", "size": "2.6", "color": rgba(colour), **edge})
    if "Line" in geometry_type:
        return symbol(name, "line", {"line_color": rgba(colour), "line_width": "0.6"})
    return symbol(name, "fill", {"style": "solid", "color": rgba(colour), **edge})
