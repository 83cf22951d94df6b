"""The QGIS project of a result folder, written without QGIS."""
