"""`gismap section`."""

from pathlib import Path
from typing import Annotated

import typer

from gismap._cli.options import Changes, StudyPath, open_study
from gismap._message import Message
from gismap._notes import Notes
from gismap._result_format import SECTION_RECORD
from gismap._terminal import Terminal, show


def command(
    study: StudyPath,
    start: Annotated[
        tuple[float, float],
        typer.Option("--from", metavar="X Y", help="The picture's left end, in the working CRS, east first."),
    ],
    end: Annotated[tuple[float, float], typer.Option("--to", metavar="X Y", help="Its right end.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the picture and the table. Default: out/section, beside the study."),
    ] = None,
    changes: Changes = None,
) -> None:
    """Draw a vertical cut with its structures and noise."""
    loaded = open_study(study, changes)

    from gismap._maps import noise
    from gismap._maps.plan import read_site
    from gismap._maps.section.air import compute_air
    from gismap._maps.section.cut import check_on_site, checked_cut
    from gismap._maps.section.shapes import cut_site
    from gismap._maps.tiling.workers import start_workers
    from gismap._publish.section.files import write_section

    cut = checked_cut(start, end)
    out = out or loaded.folder / "out" / "section"
    with Terminal(out / SECTION_RECORD) as terminal, start_workers(terminal) as workers:
        notes = Notes(terminal.warn)
        site = read_site(loaded, notes)
        notes.raise_problems()
        check_on_site(cut, site)
        model = noise.build(site, notes)
        notes.raise_problems()
        section = cut_site(site, cut)
        write_section(site, section, compute_air(site, model, section, workers, notes), out, notes)
    show(Message("section.written_to", folder=out))
