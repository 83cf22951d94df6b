"""`gismap barrier`."""

import math
import os
from pathlib import Path
from typing import Annotated

import typer

from gismap._notes import Notes
from gismap._terminal import Terminal, printable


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

    from gismap._publish.barrier.results import write_designs

    terminal = Terminal()
    notes = Notes(terminal.warn)
    summary = write_designs(sections, out, notes, terminal)
    print("Insertion loss for the A-weighted road spectrum, dB, for sound that meets the barrier at right angles")
    print(f"{'x':>8}{'height':>8}{'solver':>8}{'chart':>8}  section")
    for row in summary.itertuples():
        losses = "".join(f"{'-':>8}" if math.isnan(loss) else f"{loss:z8.1f}" for loss in (row.road_db, row.chart_db))
        print(printable(f"{row.x:8g}{row.height:8g}{losses}  {row.section}"))
    print(printable(f"Results: {out}"))
    if notes.unverified_constants:
        print(
            f"Tables of constants that are unverified or assumed: {len(notes.unverified_constants)} (see barrier.json)"
        )
