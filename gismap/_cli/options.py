"""Arguments that several commands share."""

import atexit
import gc
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gismap._study.study import Study

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study.toml, or its folder.", show_default=False)]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in grid.cell_size=10. May be repeated."),
]


def open_study(path: Path, changes: list[str] | None) -> "Study":
    # Before numpy loads: the tiles are the parallel axis, and BLAS reserves memory for each thread that it starts.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # The libraries make a million lasting objects. Searching them for garbage, at import and at exit, costs a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)

    from gismap._study.load import load_study, parse_changes

    return load_study(path, parse_changes(changes or []))
