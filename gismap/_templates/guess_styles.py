"""Default styles for a study's own GeoPackage, so that its guesses show when it is dragged into QGIS."""

from pathlib import Path
from xml.etree.ElementTree import tostring

import pyogrio

from gismap._publish.qgis.guess_styles import GUESSES, guess_qml
from gismap._read.assumed import FIELD
from gismap._templates.geopackage import store_styles


def store_guess_styles(path: Path) -> None:
    """For the roads, walls and buildings in the file that have `assumed`."""
    styles = {}
    for layer in pyogrio.list_layers(path)[:, 0]:
        if layer in GUESSES and FIELD in pyogrio.read_info(path, layer=layer)["fields"]:
            qml = guess_qml(layer)
            qml.attrib |= {"version": "3.22.0", "styleCategories": "Symbology"}
            styles[layer] = tostring(qml, encoding="unicode")
    if styles:
        store_styles(path, styles)
