"""Layers as QGIS shows them, with filters, joins and unsaved edits, to files that gismap reads."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProviderRegistry, QgsVectorFileWriter


def file_of(layer: Any) -> Path | None:
    path = layer and QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path else None


def is_plain_csv(layer: Any) -> bool:
    """Such a table is better left to gismap: QGIS takes a header of frequencies for data."""
    file = file_of(layer)
    if not file or file.suffix.lower() != ".csv" or layer.isSpatial():
        return False
    return not (layer.subsetString() or layer.isModified()) and layer.fields() == layer.dataProvider().fields()


def export(source: Any, path: Path, file_fields: list[str], home: Path | None, context: Any, feedback: Any) -> None:
    """`file_fields` name files relative to the layer's `home`, which the copy has to find from elsewhere."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding, options.layerName = "GPKG", "UTF-8", path.stem
    # Under their usual names these would clash with a layer's own `fid` or `geom`.
    options.layerOptions = ["FID=gismap_row", "GEOMETRY_NAME=gismap_geometry", "SPATIAL_INDEX=NO"]
    fields = source.fields()
    writer = QgsVectorFileWriter.create(
        str(path), fields, source.wkbType(), source.sourceCrs(), context.transformContext(), options
    )
    named = [index for index, name in enumerate(fields.names()) if home and name.lower() in file_fields]
    try:
        for feature in source.getFeatures():
            if feedback.isCanceled():
                return
            for index in named:
                if home and feature[index] and (file := home / str(feature[index])).is_file():
                    feature[index] = str(file)
            if writer.hasError() or not writer.addFeature(feature):
                raise QgsProcessingException(f"{source.sourceName()} could not be copied: {writer.errorMessage()}")
    finally:
        del writer  # closes the file


def write_study(
    path: Path, name: str, layers: dict[str, dict[str, str]], settings: dict[str, Any], changes: list[str]
) -> None:
    def lines(values: dict[str, Any]) -> list[str]:
        return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items()]  # valid TOML

    text = ["# Written by the QGIS plugin.", *(f"# The run also had: --set {change}" for change in changes)]
    text += lines({"name": name, **settings})
    for layer, keys in layers.items():
        text += ["", f"[layers.{layer}]", *lines(keys)]
    path.write_text("\n".join(text) + "\n", encoding="utf-8")
