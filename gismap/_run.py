"""From a study to its results."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from gismap._assess.assessment import assess
from gismap._maps.calculation import Calculation, calculate
from gismap._maps.tiling.workers import Workers, start_workers
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._results import Results, collect
from gismap._scenarios.cases import Case, make_cases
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
    with (
        _terminal(out) if progress else nullcontext(Progress()) as voice,
        start_workers(voice, threads, scheduler, cache and out is not None) as workers,
    ):
        base, *scenarios = make_cases(study, Notes(voice.warn))
        if out is not None:
            return _run_into(Path(out).expanduser(), base, scenarios, workers)
        results = _compute(base, workers)
        return replace(results, scenarios={case.name: _compute(case, workers) for case in scenarios})


@contextmanager
def _assessed(case: Case, workers: Workers, scratch: Path | None) -> Iterator[Calculation]:
    if case.name:
        workers.progress.say(f"Scenario {case.name}")
    with calculate(case.plan, workers, scratch) as calculation:
        assess(calculation, case.assessment)
        if case.name:
            calculation.findings["scenario"] = {"name": case.name, "title": case.title, "changes": case.changes}
        yield calculation


def _compute(case: Case, workers: Workers) -> Results:
    with _assessed(case, workers, None) as calculation:
        return collect(calculation)


def _run_into(out: Path, base: Case, scenarios: list[Case], workers: Workers) -> Results:
    from gismap._publish.files import publish, write_record
    from gismap._publish.folder import staged
    from gismap._publish.present import FILES

    inputs = [path for case in (base, *scenarios) for path in case.input_files()]
    expected = [*base.main_files(), *FILES, *(f"scenarios/{case.name}/run.json" for case in scenarios)]
    with (
        staged(out, base.plan.notes, inputs=inputs, expected=expected) as staging,
        _assessed(base, workers, staging) as calculation,
    ):
        record, results = publish(calculation, staging), collect(calculation, staging, out)
        for case in scenarios:
            results.scenarios[case.name], entry = _run_scenario(case, workers, staging, out)
            record.setdefault("scenarios", {})[case.name] = results._findings.setdefault("scenarios", {})[case.name] = (
                entry
            )
            record = write_record(record, staging / "run.json")
        _present(calculation, staging, record)
        return results


def _run_scenario(case: Case, workers: Workers, staging: Path, out: Path) -> tuple[Results, dict[str, Any]]:
    """A whole result folder within the study's, and its comparison with the study. Also returns what run.json says."""
    from gismap._compare.comparison import check_comparable, write_comparison
    from gismap._compare.result_folder import open_results
    from gismap._publish.files import publish
    from gismap._publish.present import present_comparison

    place = f"scenarios/{case.name}"
    with _assessed(case, workers, staging) as calculation:
        record = publish(calculation, staging / place)
        before, after, notes = open_results(staging), open_results(staging / place), Notes(case.plan.notes.on_note)
        check_comparable(before, after, notes)
        change = write_comparison(before, after, staging / place / "change", notes, workers.progress)
        _present(calculation, staging / place, record)
        present_comparison(staging / place / "change", change, staging / place)
        entry = {"title": case.title, "folder": place, "comparison": f"{place}/change", "changes": case.changes}
        entry |= {"maps": change["levels"], "homes": change["homes"], "warnings": change["warnings"]}
        return collect(calculation, staging / place, out / place), entry


def _present(calculation: Calculation, folder: Path, record: dict[str, Any]) -> None:
    """What is made from a published folder and its complete record."""
    from gismap._publish.present import present_run

    present_run(calculation, folder, record)


def _terminal(out: str | os.PathLike[str] | None) -> AbstractContextManager[Progress]:
    from gismap._terminal import Terminal

    return Terminal(None if out is None else Path(out) / "run.json")
