"""Run by QGIS's Python: installs the plugin from its ZIP, and uses it as the Processing dialog does."""

import json
import os
import sys
import zipfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

archive, town, work = map(Path, sys.argv[1:])
application = QgsApplication([], False)
application.initQgis()
zipfile.ZipFile(archive).extractall(work / "plugins")
sys.path += [str(work / "plugins"), f"{QgsApplication.pkgDataPath()}/python/plugins"]

import qgis.utils  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.said, self.cancel_at = {"steps": [], "warnings": [], "errors": []}, cancel_at

    def setProgressText(self, text):
        self.said["steps"].append(text)
        if text == self.cancel_at:
            self.cancel()

    def pushWarning(self, text):
        self.said["warnings"].append(text)

    def reportError(self, text, fatal=False):
        self.said["errors"].append(text)


def use(tool, cancel_at=None, **parameters):
    """In a thread of its own, as from the dialog."""
    project, context, feedback, loop = QgsProject.instance(), QgsProcessingContext(), Feedback(cancel_at), QEventLoop()
    context.setProject(project)
    before, seen = set(project.mapLayers()), {}

    def ended(succeeded, outputs):
        seen.update(succeeded=succeeded, outputs=outputs)
        loop.quit()

    task = QgsProcessingAlgRunnerTask(registry.algorithmById(f"gismap:{tool}"), parameters, context, feedback)
    task.executed.connect(ended)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    nodes = [node for node in project.layerTreeRoot().findLayers() if node.layerId() not in before]
    seen["loaded"] = {node.name(): [node.layer().isValid(), node.layer().renderer().type()] for node in nodes}
    seen["shown"] = [node.name() for node in nodes if node.isVisible()]
    return {**seen, **feedback.said, "progress": feedback.progress(), "children": children()}


def children():
    tasks = Path("/proc/self/task").glob("*/children")
    return [child for task in tasks for child in task.read_text().split()]


ProcessingConfig.initialize()
qgis.utils.plugin_paths = [str(work / "plugins")]
qgis.utils.updateAvailablePlugins()
assert qgis.utils.loadPlugin("gismap_qgis") and qgis.utils.startProcessingPlugin("gismap_qgis")
registry = QgsApplication.processingRegistry()
# As in QGIS on Windows and macOS. Any of these would break gismap's own Python or GDAL.
os.environ.update(PYTHONHOME=str(work / "none"), PROJ_LIB=str(work / "none"), PROJ_DATA=str(work / "none"))

coarse = "grid.cell_size=100\nassessment.facades=none\nassessment.setback_roads=1\nnoise.quality=draft\n"
seen = {"sample": use("runstudy", STUDY=str(town / "study.toml"), SETTINGS=coarse, OUTPUT=str(work / "sample"))}
fine = {"STUDY": str(town / "study.toml"), "SETTINGS": "grid.cell_size=1", "OUTPUT": str(work / "sample")}
assert seen["sample"]["succeeded"], seen["sample"]["errors"]
record = (work / "sample" / "run.json").read_bytes()
seen["cancelled"] = use("runstudy", cancel_at="noise map", **fine)
seen["cancelled"]["kept"] = record == (work / "sample" / "run.json").read_bytes()

roads = QgsVectorLayer(str(town / "roads.geojson"), "roads")
roads.setSubsetString("id IN ('D01', 'D02')")
roads.startEditing()
roads.changeAttributeValue(next(roads.getFeatures()).id(), roads.fields().indexOf("name"), "unsaved <edit>")
QgsProject.instance().addMapLayer(roads)
receivers = QgsProject.instance().addMapLayer(QgsVectorLayer(str(town / "receivers.geojson"), "receivers"))
receivers.selectByExpression("id = 'R01'")
picked = {
    "ROADS": roads.id(),
    "RECEIVERS": QgsProcessingFeatureSourceDefinition(receivers.id(), True),
    "NAME": 'A "quoted" \\ 名前',
    "CELL_SIZE": 20,
}
picked |= {"EXTENT": "-39800,-39600,-94700,-94500 [EPSG:6677]", "METHOD": 0, "LIMITS": 1}
picked |= {"DEM": QgsRasterLayer(str(work / "dem.tif")), "SETTINGS": "grid.height=4\nassessment.unzoned=B"}
seen["picked"] = use("maplayers", **picked, OUTPUT=str(work / "picked"))
every = {path.stem.upper(): str(path) for path in (*town.glob("*.geojson"), *town.glob("*.csv"))}
quick = "noise.enabled=false\ngrid.enabled=false\nassessment.enabled=false"
seen["every"] = use("maplayers", **every, SETTINGS=quick, LOAD=False, OUTPUT=str(work / "every"))
roads.setCrs(QgsCoordinateReferenceSystem())
seen["no_crs"] = use("maplayers", ROADS=roads.id(), SETTINGS="noise.enabled=false", OUTPUT=str(work / "bad"))
seen["no_source"] = use("maplayers", BUILDINGS=str(town / "buildings.geojson"), OUTPUT=str(work / "bad"))
seen["bad_key"] = use("runstudy", **{**fine, "SETTINGS": "grid.cellsize=3"})

ProcessingConfig.setSettingValue("GISMAP_PROGRAM", str(work / "none" / "gismap"))
seen["wrong_setting"] = use("runstudy", **fine)
ProcessingConfig.setSettingValue("GISMAP_PROGRAM", "")
written = work / "plugins" / "gismap_qgis" / "gismap.json"
written.write_text(json.dumps({**json.loads(written.read_text()), "python": str(work / "none" / "python")}))
os.environ["PATH"] = str(work / "none")
seen["uninstalled"] = use("runstudy", **fine)
print(json.dumps(seen), flush=True)
os._exit(0)  # QGIS may crash while it shuts down
