"""`gismap plugin`."""

import zipfile
from pathlib import Path
from typing import Annotated

import typer

from gismap._errors import InputError, OutputError
from gismap._terminal import printable


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for gismap_qgis.zip.")] = Path(),
) -> None:
    """Write the QGIS plugin as a ZIP file. The plugin calls this installation of gismap."""
    from gismap._publish.qgis.plugin_zip import NAME, plugin_zip

    path = out.expanduser().absolute() / f"{NAME}.zip"
    if path.exists() and not (zipfile.is_zipfile(path) and zipfile.Path(path, f"{NAME}/gismap.json").exists()):
        raise InputError(f"{path} is not gismap's plugin, so it is not overwritten. Give another folder with --out")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(plugin_zip())
    except OSError as error:
        raise OutputError(f"{path} could not be written ({error.strerror}). Give another folder with --out") from error
    print(printable(f"Plugin: {path}"))
    print("In QGIS: Plugins > Manage and Install Plugins > Install from ZIP. Its tools are in the Processing Toolbox.")
