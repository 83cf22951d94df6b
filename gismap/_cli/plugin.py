"""`gismap plugin`."""

import zipfile
from pathlib import Path
from typing import Annotated

import typer

from gismap._errors import InputError, OutputError
from gismap._message import Message
from gismap._terminal import show


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for gismap_qgis.zip.")] = Path(),
) -> None:
    """Write the QGIS plugin as a ZIP file. The plugin calls this installation of gismap."""
    from gismap._publish.qgis.plugin_zip import NAME, plugin_zip

    path = out.expanduser().absolute() / f"{NAME}.zip"
    if path.exists() and not (zipfile.is_zipfile(path) and zipfile.Path(path, f"{NAME}/gismap.json").exists()):
        raise InputError(Message("output.not_our_plugin", path=path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(plugin_zip())
    except OSError as error:
        raise OutputError(Message("output.plugin_not_written", path=path, reason=error.strerror)) from error
    show(Message("output.plugin_in", path=path))
    show(Message("output.install_plugin"))
