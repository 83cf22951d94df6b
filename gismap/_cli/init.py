"""`gismap init`."""

from pathlib import Path
from typing import Annotated

import typer

from gismap._message import Message
from gismap._terminal import show


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder with your layers, or a new one.")],
    example: Annotated[bool, typer.Option("--example", help="Copy the sample town instead.")] = False,
    crs: Annotated[
        str | None, typer.Option(help="The CRS of the template layers. Default: that of the layers found.")
    ] = None,
) -> None:
    """Write a commented study for the layers in a folder, and empty templates for the rest. Overwrites nothing."""
    from gismap._import.job import holds_open_data
    from gismap._templates.start import copy_example, shell_word, start_study

    for line in copy_example(folder) if example else start_study(folder, crs):
        show(line)
    if not example and holds_open_data(folder):
        show(Message("import.pointer", folder=shell_word(folder)))
