"""`gismap explain`."""

from pathlib import Path
from typing import Annotated

import typer

from gismap._cli.options import Changes, StudyPath, open_study
from gismap._message import Message
from gismap._notes import Notes
from gismap._result_format import EXPLANATION_RECORD
from gismap._terminal import Terminal, show


def command(
    study: StudyPath,
    at: Annotated[tuple[float, float], typer.Option(metavar="X Y", help="The point, in the working CRS, east first.")],
    height: Annotated[
        float | None, typer.Option(metavar="M", help="Above the ground. Default: the grid's height.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For pictures and tables. Default: out/explain, beside the study."),
    ] = None,
    changes: Changes = None,
) -> None:
    """Show one point's levels by source and by term."""
    loaded = open_study(study, changes)

    from gismap._maps.explaining import account, point_at
    from gismap._maps.plan import build_models
    from gismap._maps.tiling.workers import start_workers
    from gismap._publish.explanation import as_lines
    from gismap._publish.explanation_files import write_explanation

    out = out or loaded.folder / "out" / "explain"
    with Terminal(out / EXPLANATION_RECORD) as terminal:
        notes = Notes(terminal.warn)
        with start_workers(terminal):
            site, models = build_models(loaded, notes)
            notes.raise_problems()
            point = point_at(site, list(models.values()), *at, height)
            accounts = [account(site, model, point, notes) for model in models.values()]
        show(Message("explain.point", x=point.x[0], y=point.y[0], height=point.height[0], ground=point.ground[0]))
        for one in accounts:
            for line in ("", *as_lines(one)):
                show(line)
        write_explanation(site, accounts, point, out, notes)
    show("")
    show(Message("explain.written_to", folder=out))
