"""QGIS styles for the copies of the input layers, and labels."""

from xml.etree.ElementTree import Element, SubElement

from gismap._publish.input_looks import Look
from gismap._publish.styles import rgba, symbol


def input_qml(look: Look, geometry: str) -> Element:
    root = Element("qgis")
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol"), "symbols")
    symbols.append(_symbol(look, geometry))
    return root


def labels(field: str) -> Element:
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    text = SubElement(settings, "text-style", fieldName=field, isExpression="0", allowHtml="0", fontSize="8")
    text.attrib |= {"textColor": "0,0,0,255", "textOpacity": "1", "multilineHeight": "1"}
    SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.7", bufferColor="255,255,255,255", bufferOpacity="1")
    SubElement(settings, "placement", placement="0", dist="1.5", distUnits="MM")
    SubElement(settings, "rendering", drawLabels="1")
    return labeling


def _symbol(look: Look, geometry: str) -> Element:
    colour = rgba(look.colour)
    fill = rgba(look.fill or look.colour)
    width = f"{look.width:g}"
    line = "dash" if look.dashed else "solid"
    if geometry == "Point":
        size = f"{max(look.width, 1):g}"
        return symbol("0", "marker", {"name": look.marker, "size": size, "color": fill, "outline_color": colour})
    if geometry == "Line":
        return symbol("0", "line", {"line_color": colour, "line_width": width, "line_style": line, "capstyle": "flat"})
    outline = {"outline_color": colour, "outline_width": width, "outline_style": line}
    return symbol("0", "fill", {"style": "solid" if look.fill else "no", "color": fill, **outline})
