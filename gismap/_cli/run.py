"""`gismap run`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gismap._cli.compare import homes_summary
from gismap._cli.options import Changes, StudyPath, open_study
from gismap._message import Message
from gismap._terminal import show, tally

if TYPE_CHECKING:
    from gismap._results import Results


def command(
    study: StudyPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder. Default: out, beside the study.")
    ] = None,
    changes: Changes = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Threads to use. Default: all cores.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on a Dask cluster, as in tcp://HOST:8786.")
    ] = None,
    cache: Annotated[bool, typer.Option(help="Keep finished tiles, and reuse those of earlier runs.")] = True,
) -> None:
    """Compute a study's maps and receiver levels."""
    loaded = open_study(study, changes)

    from gismap._run import run

    out = out or loaded.folder / "out"
    results = run(loaded, out, threads=threads, scheduler=scheduler, cache=cache, progress=True)
    for line in _summary(results, out):
        show(line)


def _summary(results: "Results", out: Path) -> Iterator[Message]:
    from gismap._publish.guessed import guessed_lines, headline

    yield Message("output.results_in", folder=out)
    receivers = 0 if results.receivers is None else len(results.receivers)
    yield Message("output.counts", rasters=len(results.rasters), receivers=receivers, warnings=tally(results._notes))
    assessment = results._findings.assessment
    if assessment and assessment.homes:
        homes = assessment.homes
        yield Message("output.dwellings_over", over=homes.dwellings_over, assessed=homes.dwellings_judged)
    if guessed := results._findings.guessed_traffic:
        yield headline(guessed)
        yield from (Message("output.indented", line=line) for line in guessed_lines(guessed))
    for name, entry in results._scenario_entries.items():
        yield Message("output.scenario_in", name=name, folder=out / entry.folder)
        if added := [*entry.added_notes, *entry.change.notes]:
            yield Message("output.scenario_warnings", count=len(added))
        if own := entry.record.guessed_traffic:
            yield Message("output.indented", line=headline(own))
        for line in homes_summary(entry.change):
            yield Message("output.indented", line=line)
    if results.unverified_constants:
        yield Message("output.unverified_tables", count=len(results.unverified_constants))
