"""Run by QGIS's Python: opens projects, says what QGIS makes of them, and draws them into a folder."""

import json
import os
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QSize


def describe(node):
    layer, groups, parent = node.layer(), [], node.parent()
    while parent.parent():
        groups, parent = [parent.name(), *groups], parent.parent()
    seen = {"name": node.name(), "groups": groups, "shown": node.isVisible(), "valid": layer.isValid()}
    if not layer.isValid():
        return seen
    renderer = layer.renderer()
    if isinstance(layer, QgsRasterLayer):
        legend = [(label, colour.name()) for label, colour in renderer.legendSymbologyItems()]
    else:
        legend = [(item.label(), item.symbol().color().name()) for item in renderer.legendSymbolItems()]
        seen["features"] = layer.featureCount()
        seen["texts"] = sorted({v for f in layer.getFeatures() for v in f.attributes() if isinstance(v, str)})
        if layer.mapTipTemplate():
            context = layer.createExpressionContext()
            context.setFeature(next(layer.getFeatures()))
            seen["tip"] = QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)
    return {**seen, "source": layer.source(), "renderer": renderer.type(), "legend": legend}


def draw(project, layers, path):
    extent, settings = project.viewSettings().defaultViewExtent(), QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setTransformContext(project.transformContext())
    settings.setOutputSize(QSize(800, round(800 * extent.height() / extent.width())))
    settings.setExtent(extent)
    settings.setFlag(QgsMapSettings.Flag.Antialiasing, len(layers) > 1)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path))


def look_at(path, pictures):
    project = QgsProject()
    read = project.read(path)
    nodes = project.layerTreeRoot().findLayers()
    pictures.mkdir(parents=True, exist_ok=True)
    draw(project, [node.layer() for node in nodes if node.isVisible()], pictures / "opened.png")
    draw(project, [node.layer() for node in nodes], pictures / "all.png")
    for node in nodes:
        file = Path(node.layer().source())
        if file.parent == Path(path).parent and file.stem.endswith(("_day", "_day_contours")):
            draw(project, [node.layer()], pictures / f"{file.stem}.png")
    view = project.viewSettings().defaultViewExtent()
    seen = {"read": read, "title": project.title(), "crs": project.crs().authid(), "layers": [*map(describe, nodes)]}
    seen["view"] = [view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()]
    if (maps := project.layerTreeRoot().findGroup("Maps")) and len(maps.children()) > 1:
        maps.children()[1].setItemVisibilityChecked(True)
        maps.children()[1].children()[1].setItemVisibilityChecked(True)
        seen["after_ticking"] = [node.name() for node in maps.findLayers() if node.isVisible()]
    project.clear()
    return seen


application = QgsApplication([], False)
application.initQgis()
print(json.dumps([look_at(path, Path(sys.argv[1], str(n))) for n, path in enumerate(sys.argv[2:])]), flush=True)
os._exit(0)  # QGIS may crash while it shuts down
