"""`gismap explain`."""

from pathlib import Path
from typing import Annotated

import typer

from gismap._cli.options import Changes, StudyPath, open_study
from gismap._terminal import Terminal, printable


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
    from gismap._notes import Notes
    from gismap._publish import explanation
    from gismap._publish.explanation_picture import draw_account
    from gismap._publish.files import record_heading, write_record
    from gismap._publish.folder import staged
    from gismap._publish.tables import write_csv

    terminal = Terminal()
    notes, out = Notes(terminal.warn), out or loaded.folder / "out" / "explain"
    with start_workers(terminal):
        site, models = build_models(loaded, notes)
        notes.raise_problems()
        point = point_at(site, list(models.values()), *at, height)
        accounts = [account(site, model, point, notes) for model in models.values()]
    place = {"x": at[0], "y": at[1], "ground": point.ground[0], "height": point.height[0]}
    print(
        "At x = {x:.2f}, y = {y:.2f}, {height:g} m above the ground, whose elevation is {ground:.2f} m".format(**place)
    )
    for one in accounts:
        print("", *map(printable, explanation.as_lines(one)), sep="\n")
    with staged(out, notes, "explain.json") as staging:
        write_csv(explanation.share_table(accounts), staging / "shares.csv")
        for one in accounts:
            if one.shared_maps:
                draw_account(site, one, point, staging / f"explain_{one.model.name}.png")
        records = {one.model.name: explanation.as_record(one) for one in accounts}
        write_record(
            {**record_heading(), **place, "models": records, "warnings": notes.warnings}, staging / "explain.json"
        )
    print(printable(f"\nPictures and tables: {out}"))
