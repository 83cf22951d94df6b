"""Run by QGIS's own Python: describes each template's form, and draws a road through it."""

import json
import sys

from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsVectorLayer, QgsVectorLayerUtils
from qgis.gui import QgsAttributeDialog, QgsGui
from qgis.PyQt.QtWidgets import QComboBox

package, picture, *names = sys.argv[1:]
application = QgsApplication([], True)
application.initQgis()
QgsGui.editorWidgetRegistry().initEditors()
layers = {name: QgsVectorLayer(f"{package}|layername={name}", name, "ogr") for name in names}
seen = {
    name: {
        "valid": layer.isValid(),
        "crs": layer.crs().authid(),
        "labels": {field.name(): field.alias() for field in layer.fields()},
        "widgets": {field.name(): field.editorWidgetSetup().type() for field in layer.fields()},
    }
    for name, layer in layers.items()
}

roads = layers["roads"]
roads.startEditing()
road = QgsFeature(roads.fields())
road.setGeometry(QgsGeometry.fromWkt("LINESTRING (0 0, 300 0)"))
for name, value in {"light_day": 900, "light_night": 90, "heavy_day": 50, "heavy_night": 5, "speed": 600}.items():
    road[name] = value
speed = roads.fields().indexOf("speed")
seen["accepts"] = [QgsVectorLayerUtils.validateAttribute(roads, road, speed)[0]]
road["speed"] = 60
seen["accepts"].append(QgsVectorLayerUtils.validateAttribute(roads, road, speed)[0])

dialog = QgsAttributeDialog(roads, road, False)
form = dialog.attributeForm()
form.setMode(1)  # adding a feature
structure = dialog.findChild(QComboBox, "structure")
seen["structures"] = [structure.itemText(index) for index in range(structure.count())]
structure.setCurrentText("tunnel")
dialog.resize(520, 760)
dialog.grab().save(picture)
seen["saved"] = form.save() and roads.commitChanges()
print(json.dumps(seen), flush=True)
