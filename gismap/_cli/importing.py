"""`gismap import`."""

from pathlib import Path
from typing import Annotated

import typer

from gismap._terminal import Terminal, show


def command(
    sources: Annotated[list[Path], typer.Argument(metavar="SOURCE...", help="Downloaded files, folders or zips.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the new study.")],
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="The site, in degrees. Default: where there are roads and buildings."),
    ] = None,
    crs: Annotated[str | None, typer.Option(help="The study's CRS. Default: Japan's plane zone, or UTM.")] = None,
    defaults: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your edited copy of an earlier import's defaults.toml.")
    ] = None,
) -> None:
    """Make a study from open data: OpenStreetMap, PLATEAU, GSI, A29 and the traffic census. Overwrites nothing."""
    from gismap._import.job import import_sources

    with Terminal(out / "study.toml") as terminal:
        done = import_sources(sources, out, bounds, crs, defaults, terminal)
    for line in done:
        show(line)
