"""QGIS styles for the copies of the input layers, and labels."""

from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from gismap._catalogue import words
from gismap._message import Text
from gismap._publish.input_looks import Look
from gismap._publish.styles import rgba, symbol


class Rule(NamedTuple):
    label: Text
    condition: str
    symbol: Element
    shown: bool = True


def input_qml(look: Look, geometry: str) -> Element:
    root = Element("qgis")
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol"), "symbols")
    symbols.append(symbol_of(look, geometry))
    return root


def by_rules(rules: Iterable[Rule]) -> Element:
    """Each rule that holds for a feature draws it, the first rule on top."""
    root = Element("qgis")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    listed, symbols = SubElement(renderer, "rules", key="rules"), SubElement(renderer, "symbols")
    ordered = list(rules)
    for number, rule in enumerate(ordered):
        state = {"filter": rule.condition, "label": words(rule.label), "checkstate": str(int(rule.shown))}
        SubElement(listed, "rule", state, key=f"rule_{number}", symbol=str(number))
        rule.symbol.set("name", str(number))
        rule.symbol[0].set("pass", str(len(ordered) - number))
        symbols.append(rule.symbol)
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


def symbol_of(look: Look, geometry: str) -> Element:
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
