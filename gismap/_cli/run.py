"""`gismap run`."""

from pathlib import Path
from typing import Annotated

import typer

from gismap._catalogue import words
from gismap._cli.compare import summary
from gismap._cli.options import Changes, StudyPath, open_study
from gismap._terminal import printable, tally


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
    receivers = 0 if results.receivers is None else len(results.receivers)
    print(printable(f"Results: {out}"))
    print(f"Rasters: {len(results.rasters)}. Receivers: {receivers}. {words(tally(results._notes))}")
    if homes := results._findings.get("assessment", {}).get("homes"):
        judged = homes["dwellings"] - homes["dwellings_not_assessed"] - homes["dwellings_without_limit"]
        print(f"Dwellings over a limit: {homes['dwellings_over']:,.0f} of {judged:,.0f} assessed.")
    for name, entry in results._findings.get("scenarios", {}).items():
        print(printable(f"Scenario {name}: {out / entry['folder']}"))
        for line in summary({}, entry["homes"]):
            print(f"  {line}")
    if results.unverified_constants:
        print(f"Tables of constants that are unverified or assumed: {len(results.unverified_constants)} (see run.json)")
