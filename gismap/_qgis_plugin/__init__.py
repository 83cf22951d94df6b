"""A Processing plugin. `gismap plugin` zips this folder.

It runs in QGIS's Python, which may be as old as 3.9, so it imports nothing from gismap and only calls the command.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
