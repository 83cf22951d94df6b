"""QGIS styles for the copies of the input layers, and labels."""

from xml.etree.ElementTree import Element, SubElement

from gismap._publish.input_looks import Look


def input_qml(look: Look, geometry: str) -> Element:
    colour, width, line = _rgba(look.colour), f"{look.width:g}", "dash" if look.dashed else "solid"
    fill = _rgba(look.fill or look.colour)
    if geometry == "Point":
        kind, maker = "marker", "SimpleMarker"
        options = {"name": look.marker, "size": f"{max(look.width, 1):g}", "color": fill, "outline_color": colour}
    elif geometry == "Line":
        kind, maker = "line", "SimpleLine"
        options = {"line_color": colour, "line_width": width, "line_style": line, "capstyle": "flat"}
    else:
        kind, maker = "fill", "SimpleFill"
        options = {"style": "solid" if look.fill else "no", "color": fill}
        options |= {"outline_color": colour, "outline_width": width, "outline_style": line}
    root = Element("qgis")
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol"), "symbols")
    symbol = SubElement(symbols, "symbol", type=kind, name="0", alpha="1")
    table = SubElement(SubElement(symbol, "layer", {"class": maker, "enabled": "1"}), "Option", type="Map")
    for option, value in options.items():
        SubElement(table, "Option", type="QString", name=option, value=value)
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


def _rgba(colour: str) -> str:
    return ",".join(str(channel) for channel in (*bytes.fromhex(colour[1:]), 255))
