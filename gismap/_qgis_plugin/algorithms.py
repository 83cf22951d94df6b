"""The two tools: one for layers picked in QGIS, and one for a study file."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsUnitTypes,
)

from .command import find_gismap, installation, run
from .export import export, file_of, is_plain_csv, write_study
from .loading import load_results

_TYPES = {
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "any": QgsProcessing.SourceType.TypeVectorAnyGeometry,
    "none": QgsProcessing.SourceType.TypeVector,
}
_METHODS = {"asj": "ASJ RTN-Model (Japan)", "cnossos": "CNOSSOS-EU"}
_LIMITS = {"": "Japan, if there are zones", "japan": "Japan", "who": "WHO road guidelines"}


class _Tool(QgsProcessingAlgorithm):
    _finished: Path | None = None

    def study(self, parameters: dict[str, Any], out: Path, context: Any, feedback: Any) -> Path:
        raise NotImplementedError

    def createInstance(self) -> _Tool:
        return type(self)()

    def add_common_parameters(self) -> None:
        label = "Other settings, one on a line, as in grid.height=4"
        self.addParameter(QgsProcessingParameterString("SETTINGS", label, multiLine=True, optional=True))
        self.addParameter(QgsProcessingParameterBoolean("LOAD", "Load the results", True))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Result folder"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def changes(self, parameters: dict[str, Any], context: Any) -> list[str]:
        lines = self.parameterAsString(parameters, "SETTINGS", context).splitlines()
        return [line.strip() for line in lines if line.strip()]

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, str]:
        gismap, out = find_gismap(), Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        study = self.study(parameters, out, context, feedback)
        command = [
            *gismap,
            "run",
            str(study),
            f"--out={out}",
            *(f"--set={line}" for line in self.changes(parameters, context)),
        ]
        if feedback.isCanceled() or not run(command, feedback):
            return {}
        self._finished = out if self.parameterAsBoolean(parameters, "LOAD", context) else None
        return {"OUTPUT": str(out), "REPORT": str(out / "report.html")}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, str]:
        """This runs in the main thread, where a project may be changed."""
        if self._finished and context.project():
            load_results(self._finished, context.project())
        return {}


class RunStudy(_Tool):
    def name(self) -> str:
        return "runstudy"

    def displayName(self) -> str:
        return "Run a study file"

    def shortHelpString(self) -> str:
        return "Runs a study.toml, as `gismap run` does, and loads the results. Save your edits to its layers first."

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("STUDY", "Study file", extension="toml"))
        self.add_common_parameters()

    def study(self, parameters: dict[str, Any], out: Path, context: Any, feedback: Any) -> Path:
        return Path(self.parameterAsFile(parameters, "STUDY", context)).absolute()


class MapLayers(_Tool):
    def name(self) -> str:
        return "maplayers"

    def displayName(self) -> str:
        return "Map noise and vibration"

    def shortHelpString(self) -> str:
        needs = "".join(f"<p><b>{name}</b>: {layer['help']}</p>" for name, layer in installation()["layers"].items())
        return (
            "<p>Pick at least one source: roads, bridges, or point sources. If a field has another name, say so under "
            f"Other settings, as in <code>layers.buildings.fields.height=H</code>.</p>{needs}"
        )

    def initAlgorithm(self, config: Any = None) -> None:
        for name, layer in installation()["layers"].items():
            types = [_TYPES[layer["geometry"]]]
            self.addParameter(QgsProcessingParameterFeatureSource(name.upper(), layer["title"], types, optional=True))
        self.addParameter(QgsProcessingParameterRasterLayer("DEM", "Terrain, as a raster", optional=True))
        self.addParameter(QgsProcessingParameterString("NAME", "Title of the study", optional=True))
        self.addParameter(QgsProcessingParameterEnum("METHOD", "Noise method", [*_METHODS.values()], defaultValue=0))
        self.addParameter(QgsProcessingParameterEnum("LIMITS", "Limits", [*_LIMITS.values()], defaultValue=0))
        decimal = QgsProcessingParameterNumber.Type.Double
        self.addParameter(
            QgsProcessingParameterNumber("CELL_SIZE", "Cell size, m", decimal, installation()["cell_size"], False, 0.01)
        )
        self.addParameter(QgsProcessingParameterExtent("EXTENT", "Extent of the maps", optional=True))
        self.add_common_parameters()

    def study(self, parameters: dict[str, Any], out: Path, context: Any, feedback: Any) -> Path:
        """A study with copies of the layers, in a new folder among the results."""
        context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)  # gismap repairs
        known, dem = installation()["layers"], self.parameterAsRasterLayer(parameters, "DEM", context)
        picked = [name for name in known if parameters.get(name.upper())]
        sources = {name: self.parameterAsSource(parameters, name.upper(), context) for name in picked}
        if lost := [name for name, source in sources.items() if source is None]:
            raise QgsProcessingException(self.invalidSourceError(parameters, lost[0].upper()))
        if not any(known[name]["source"] for name in sources):
            raise QgsProcessingException("Pick a source: roads, bridges, noise sources or low-frequency sources.")
        if dem and "terrain" in sources:
            raise QgsProcessingException("Pick the terrain either as a vector layer or as a raster, not both.")
        settings = self._settings(parameters, next(iter(sources.values())).sourceCrs(), context)
        out.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("study-%Y%m%d-%H%M-"), dir=out))
        layers = {}
        for name, source in sources.items():
            layer = self.parameterAsVectorLayer(parameters, name.upper(), context)
            file, whole = file_of(layer), not isinstance(parameters[name.upper()], QgsProcessingFeatureSourceDefinition)
            if whole and is_plain_csv(layer):
                layers[name] = {"path": str(file)}
            else:
                layers[name] = {"path": f"{name}.gpkg"}
                export(
                    source, folder / f"{name}.gpkg", known[name]["file_fields"], file and file.parent, context, feedback
                )
        if dem:
            layers["terrain"] = {"path": dem.source(), **({"crs": _named(dem.crs())} if dem.crs().isValid() else {})}
        title = self.parameterAsString(parameters, "NAME", context) or "Untitled study"
        write_study(folder / "study.toml", title, layers, settings, self.changes(parameters, context))
        return folder / "study.toml"

    def _settings(self, parameters: dict[str, Any], crs: Any, context: Any) -> dict[str, Any]:
        settings = {
            "noise.method": [*_METHODS][self.parameterAsEnum(parameters, "METHOD", context)],
            "grid.cell_size": self.parameterAsDouble(parameters, "CELL_SIZE", context),
        }
        if limits := [*_LIMITS][self.parameterAsEnum(parameters, "LIMITS", context)]:
            settings["assessment.limits"] = limits
        if parameters.get("EXTENT"):
            # Bounds are in the working CRS, so that has to be fixed here.
            drawn_in = self.parameterAsExtentCrs(parameters, "EXTENT", context)
            usable = [own for own in (crs, drawn_in) if _is_metric(own)]
            if not usable:
                raise QgsProcessingException(
                    "For an extent, the source layer or the project needs a local CRS in metres. "
                    "Change the project's CRS and pick the extent again, or leave it blank."
                )
            box = self.parameterAsExtent(parameters, "EXTENT", context, usable[0])
            settings["crs"] = _named(usable[0])
            settings["grid.bounds"] = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
        return settings


def _is_metric(crs: Any) -> bool:
    return crs.mapUnits() == QgsUnitTypes.DistanceUnit.DistanceMeters and crs.authid() != "EPSG:3857"


def _named(crs: Any) -> str:
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()
