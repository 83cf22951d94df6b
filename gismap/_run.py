"""From a study to its results."""

import os
from pathlib import Path

from gismap._maps.calculation import calculate
from gismap._maps.plan import Plan, make_plan
from gismap._maps.workers import Workers, start_workers
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._results import Results, collect
from gismap._study.load import changed, load_study
from gismap._study.study import Study


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> Results:
    """Compute a study, given as a `Study`, a study file or its folder.

    With `out`, the results are written to that folder, and finished tiles are kept and reused unless `cache` is
    false. Without it nothing is written. `threads` defaults to all cores; `scheduler` is the address of a Dask
    scheduler; `progress` shows progress and warnings on standard error.
    """
    study = changed(study, {}) if isinstance(study, Study) else load_study(study)
    voice = _terminal() if progress else Progress()
    with start_workers(voice, threads, scheduler, cache and out is not None) as workers:
        plan = make_plan(study, Notes(voice.warn))
        if out is not None:
            return _run_into(Path(out).expanduser(), plan, workers)
        with calculate(plan, workers, None) as calculation:
            return collect(calculation)


def _run_into(out: Path, plan: Plan, workers: Workers) -> Results:
    from gismap._publish.files import publish
    from gismap._publish.folder import staged

    with (
        staged(out, plan.notes, inputs=plan.input_files(), expected=plan.main_files()) as staging,
        calculate(plan, workers, staging) as calculation,
    ):
        publish(calculation, staging)
        return collect(calculation, staging, out)


def _terminal() -> Progress:
    from gismap._terminal import Terminal

    return Terminal()
