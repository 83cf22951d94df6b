"""A tree of layers as a .qgz file."""

import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pyproj import CRS

from gismap._catalogue import words
from gismap._message import Text
from gismap._publish.qgis.input_styles import labels
from gismap._publish.qgis.tree import Entry, Group

FILE = "project.qgz"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_PROPERTIES = {
    "SpatialRefSys/ProjectionsEnabled": ("int", "1"),
    "Paths/Absolute": ("bool", "false"),
    "Measurement/DistanceUnits": ("QString", "meters"),
    "Measurement/AreaUnits": ("QString", "m2"),
    "PositionPrecision/Automatic": ("bool", "true"),
}


def write_project(folder: Path, title: Text, crs: CRS, view: Sequence[float], groups: Iterable[Group]) -> None:
    """`view` is the bounds that show when the project opens."""
    root = Element("qgis", version="3.22.0", projectname=words(title))
    working = _crs(crs)
    SubElement(root, "title").text = words(title)
    SubElement(root, "projectCrs").append(working)
    layers = _Layers(working, _crs(CRS("EPSG:4326")))
    layers.add(groups, SubElement(root, "layer-tree-group"))
    canvas = SubElement(root, "mapcanvas", name="theMapCanvas")
    edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), (repr(float(edge)) for edge in view), strict=True))
    SubElement(canvas, "units").text = "meters"
    extent = SubElement(canvas, "extent")
    for name, edge in edges.items():
        SubElement(extent, name).text = edge
    SubElement(canvas, "destinationsrs").append(working)
    SubElement(SubElement(root, "ProjectViewSettings"), "DefaultViewExtent", edges).append(working)
    root.extend([layers.definitions, _properties()])
    indent(root)
    text = _NOT_XML.sub("?", tostring(root, "unicode"))
    with zipfile.ZipFile(folder / FILE, "w") as archive:
        member = zipfile.ZipInfo("project.qgs")  # undated, so that the same results give the same file
        member.external_attr = 0o644 << 16
        member.compress_type = zipfile.ZIP_DEFLATED
        archive.writestr(member, f"<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n{text}\n")


class _Layers:
    """A project has each layer twice: as a node of its tree, and as a definition with its source and style."""

    def __init__(self, working: Element, degrees: Element) -> None:
        self.definitions = Element("projectlayers")
        self._working = working  # the two CRSs that a layer may be in
        self._degrees = degrees

    def add(self, members: Iterable[Entry | Group], parent: Element) -> None:
        for member in members:
            state = {"name": words(member.title), "checked": "Qt::Checked" if member.shown else "Qt::Unchecked"}
            if isinstance(member, Group):
                node = Element("layer-tree-group", state, expanded=str(int(member.expanded and member.shown)))
                if member.exclusive:
                    node.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": "0"}
                self.add(member.members, node)
                if len(node):
                    parent.append(node)
            else:
                key = f"gismap_layer_{len(self.definitions):04}"
                provider = "ogr" if member.geometry else "gdal"
                state["expanded"] = str(int(member.shown and not member.geometry))
                SubElement(parent, "layer-tree-layer", state, id=key, source=member.source, providerKey=provider)
                self.definitions.append(self._definition(member, key, provider))

    def _definition(self, entry: Entry, key: str, provider: str) -> Element:
        layer = Element("maplayer", type="raster", styleCategories="AllStyleCategories")
        if entry.geometry:
            # Read-only, since an edit to a copy or a result would change no calculation.
            layer.attrib |= {"type": "vector", "geometry": entry.geometry, "readOnly": "1"}
        for tag, text in {"id": key, "datasource": entry.source, "layername": words(entry.title)}.items():
            SubElement(layer, tag).text = text
        SubElement(layer, "srs").append(self._degrees if entry.in_degrees else self._working)
        SubElement(layer, "provider", {"encoding": "UTF-8"} if entry.geometry else {}).text = provider
        if entry.credit:  # QGIS shows the first when it serves a map, and the second in layouts and properties
            SubElement(layer, "attribution", href="").text = entry.credit
            SubElement(SubElement(layer, "resourceMetadata"), "rights").text = entry.credit
        layer.extend(entry.style)
        if entry.label:
            layer.set("labelsEnabled", "1")
            layer.append(labels(entry.label))
        return layer


def _crs(crs: CRS) -> Element:
    """QGIS goes by the code if it knows it, and else by the WKT."""
    root = Element("spatialrefsys")
    authority = crs.to_authority(min_confidence=100)
    code = ":".join(authority) if authority else ""
    for tag, text in {"wkt": crs.to_wkt(), "authid": code, "description": crs.name}.items():
        SubElement(root, tag).text = text
    return root


def _properties() -> Element:
    root = Element("properties")
    for path, (kind, value) in _PROPERTIES.items():
        scope, key = path.split("/")
        parent = root.find(scope)
        SubElement(SubElement(root, scope) if parent is None else parent, key, type=kind).text = value
    return root
