"""Run by QGIS's Python: which legend entries draw each feature, in a project and in a GeoPackage that is dragged in."""

import json
import os
import sys

from qgis.core import QgsApplication, QgsProject, QgsRenderContext, QgsVectorLayer


def drawn(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.setExpressionContext(layer.createExpressionContext())
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        found.append([feature["assumed"] or "", *(labels[key] for key in keys if key in labels)])
    renderer.stopRender(context)
    return found


application = QgsApplication([], False)
application.initQgis()
project = QgsProject()
project.read(sys.argv[1])
layers = {layer.source().replace(project.homePath() + "/", ""): layer for layer in project.mapLayers().values()}
names = ("roads", "walls", "buildings")
seen = {
    "title": project.title(),
    "credits": {source: [layer.attribution(), *layer.metadata().rights()] for source, layer in layers.items()},
    "project": {name: drawn(layers[f"project_inputs.gpkg|layername={name}"]) for name in names},
    "dragged": {name: drawn(QgsVectorLayer(f"{sys.argv[2]}|layername={name}")) for name in names},
}
print(json.dumps(seen), flush=True)
os._exit(0)  # QGIS may crash while it shuts down
