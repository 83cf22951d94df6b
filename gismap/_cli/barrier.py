"""`gismap barrier`."""

import math
import os
from pathlib import Path
from typing import Annotated

import typer

from gismap._message import Message
from gismap._notes import Notes
from gismap._terminal import Terminal, show


def command(
    sections: Annotated[
        list[Path],
        typer.Argument(metavar="SECTION.toml...", help="A section file, or several to compare.", show_default=False),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The result folder.", show_default=False)],
) -> None:
    """Compute a barrier section's insertion loss by boundary elements."""
    # Before numpy loads: on matrices this small, threads gain little, and on a busy machine they lose much.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")

    from gismap._publish.barrier.results import RECORD, write_designs

    with Terminal(out / RECORD) as terminal:
        notes = Notes(terminal.warn)
        summary = write_designs(sections, out, notes, terminal)
    show(Message("barrier.table_title"))
    show(Message("barrier.table_heading"))
    for row in summary.itertuples():
        losses = "".join(f"{'-':>8}" if math.isnan(loss) else f"{loss:z8.1f}" for loss in (row.road_db, row.chart_db))
        show(f"{row.x:8g}{row.height:8g}{losses}  {row.section}")
    show(Message("commands.results", folder=out))
    if notes.unverified_tables:
        show(Message("commands.unverified_count", count=len(notes.unverified_tables), record=RECORD))
