"""The QGIS plugin as a ZIP that knows this installation."""

import html
import io
import json
import sys
import zipfile
from typing import Any

from gismap._folders import PACKAGE
from gismap._read.schema import SOURCE_LAYERS, layer_specs
from gismap._study.study import GridSettings
from gismap._version import __version__

NAME = "gismap_qgis"  # of the plugin's package, which must not hide gismap's own
_TITLES = {"lowfreq_sources": "Low-frequency sources", "traffic": "Traffic table", "ground": "Ground cover"}


def plugin_zip() -> bytes:
    source = PACKAGE / "_qgis_plugin"
    texts = {path.name: path.read_text(encoding="utf-8") for path in sorted(source.glob("*.py"))}
    texts["metadata.txt"] = (source / "metadata.txt").read_text(encoding="utf-8").format(version=__version__)
    texts["gismap.json"] = json.dumps(_installation(), indent=1)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(f"{NAME}/{name}", text)
    return file.getvalue()


def _installation() -> dict[str, Any]:
    """What the plugin cannot import from gismap. Its words are the plugin's own, and not the catalogue's."""
    layers = {}
    for name, spec in layer_specs().items():
        needs = spec.needs or ", ".join(key for key, field in spec.fields.items() if field.required)
        description = f"{spec.description}. Fields: {needs}." if needs else f"{spec.description}."
        layers[name] = {
            "title": _TITLES.get(name, name.replace("_", " ").capitalize()),
            "help": html.escape(description.replace("`", "")),
            "geometry": spec.geometry,
            "source": name in SOURCE_LAYERS,
            "file_fields": [key for key, field in spec.fields.items() if field.type == "file"],
        }
    return {"python": sys.executable, "cell_size": GridSettings().cell_size, "layers": layers}
