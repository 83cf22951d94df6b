"""From a study to its results.

The writers are imported only where a folder is written: they load GDAL and the report's templates, which takes time.
"""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gismap._assess.assessment import assess
from gismap._assess.findings import Findings
from gismap._maps.calculation import Calculation, calculate
from gismap._maps.tiling.workers import Workers, start_workers
from gismap._message import Message
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._result_format import RUN_RECORD
from gismap._results import Results, collect
from gismap._scenarios.cases import Case, make_cases
from gismap._study.load import changed, load_study
from gismap._study.study import Study

if TYPE_CHECKING:
    from gismap._publish.record import RunRecord, ScenarioEntry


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
        start_workers(voice, threads, scheduler, cache and out is not None, bool(study.scenarios)) as workers,
    ):
        base, *scenarios = make_cases(study, Notes(voice.warn))
        if out is not None:
            return _run_into(Path(out).expanduser(), base, scenarios, workers)
        results = _run_in_memory(base, workers)
        return replace(results, scenarios={case.name: _run_in_memory(case, workers) for case in scenarios})


@contextmanager
def _computed(case: Case, workers: Workers, scratch: Path | None) -> Iterator[tuple[Calculation, Findings]]:
    """A case's levels and their assessment. Its maps last until the end of the `with` block."""
    if case.name:
        workers.progress.say(Message("output.starting_scenario", name=case.name))
    with calculate(case.plan, workers, scratch) as calculation:
        yield calculation, assess(calculation, case.assessment)


def _run_in_memory(case: Case, workers: Workers) -> Results:
    with _computed(case, workers, None) as (calculation, findings):
        return collect(calculation, findings)


def _run_into(out: Path, base: Case, scenarios: list[Case], workers: Workers) -> Results:
    """The study's results are written first, since each scenario is compared with them, and its report last."""
    from gismap._publish.folder import staged
    from gismap._publish.present import FILES, present_run
    from gismap._publish.record_file import write_record
    from gismap._publish.run_files import write_results
    from gismap._publish.scene_file import scene_files

    notes = base.plan.notes
    inputs = [path for case in (base, *scenarios) for path in case.input_files()]
    expected = [*base.main_files(), *FILES, *scene_files(base.plan.site)]
    expected += [f"{_place(case)}/{RUN_RECORD}" for case in scenarios]
    with (
        staged(out, notes, inputs=inputs, expected=expected) as staging,
        _computed(base, workers, staging) as (calculation, findings),
    ):
        record = write_results(calculation, findings, staging)
        results = collect(calculation, findings, staging, out)
        entries = {}
        for case in scenarios:
            results.scenarios[case.name], entries[case.name] = _run_scenario(case, record, workers, staging, out)
        record = replace(record, scenarios=entries or None)
        write_record(record, staging / RUN_RECORD)
        present_run(calculation, staging, record)
    # Replacing the earlier results may have added a warning.
    return replace(results, warnings=notes.warnings, _notes=notes.found, _scenario_entries=entries)


def _run_scenario(
    case: Case, study_record: "RunRecord", workers: Workers, staging: Path, out: Path
) -> tuple[Results, "ScenarioEntry"]:
    """A whole result folder within the study's, and in that its comparison with the study."""
    from gismap._compare.checks import check_comparable
    from gismap._publish.comparison_files import just_written, write_comparison
    from gismap._publish.present import present_comparison, present_run
    from gismap._publish.record import OwnScenario, ScenarioEntry
    from gismap._publish.record_file import write_record
    from gismap._publish.run_files import write_results

    place = _place(case)
    folder = staging / place
    with _computed(case, workers, staging) as (calculation, findings):
        record = write_results(calculation, findings, folder)
        record = replace(record, scenario=OwnScenario(case.name, case.title, list(case.changes)))
        write_record(record, folder / RUN_RECORD)
        present_run(calculation, folder, record)
        results = collect(calculation, findings, folder, out / place)

    before, after = just_written(staging, study_record), just_written(folder, record)
    comparison_notes = Notes(case.plan.notes.on_note)
    check_comparable(before, after, comparison_notes)
    change = write_comparison(before, after, folder / "change", comparison_notes, workers.progress)
    present_comparison(folder / "change", change, folder)
    return results, ScenarioEntry(
        title=case.title,
        folder=place,
        comparison=f"{place}/change",
        changes=list(case.changes),
        maps=change.levels,
        homes=change.homes,
        warnings=change.warnings,
        added_notes=[note for note in record.notes if note.warning not in study_record.warnings],
        record=record,
        change=change,
    )


def _place(scenario: Case) -> str:
    """Its folder within the study's results."""
    return f"scenarios/{scenario.name}"


def _terminal(out: str | os.PathLike[str] | None) -> AbstractContextManager[Progress]:
    from gismap._terminal import Terminal

    return Terminal(None if out is None else Path(out) / RUN_RECORD)
