"""Bringing a result folder's project into the open one."""

from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTree, QgsProcessingException, QgsProject


def load_results(folder: Path, project: Any) -> None:
    """As one group on top, with the groups, styles and ticks of project.qgz."""
    results = QgsProject()
    if not results.read(str(folder / "project.qgz")):
        raise QgsProcessingException(f"{folder / 'project.qgz'} could not be read: {results.error()}")
    if not project.mapLayers():
        project.setCrs(results.crs())
    _copy(results.layerTreeRoot(), project.layerTreeRoot().insertGroup(0, results.title()), project)
    results.clear()


def _copy(source: Any, target: Any, project: Any) -> None:
    for node in source.children():
        if QgsLayerTree.isGroup(node):
            copy = target.addGroup(node.name())
            _copy(node, copy, project)
            copy.setIsMutuallyExclusive(node.isMutuallyExclusive())
        else:
            copy = target.addLayer(project.addMapLayer(node.layer().clone(), False))
        copy.setItemVisibilityChecked(node.itemVisibilityChecked())
        copy.setExpanded(node.isExpanded())
