"""`gismap check`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from gismap._catalogue import words
from gismap._cli.options import Changes, StudyPath, open_study
from gismap._message import Message, Text
from gismap._notes import Notes
from gismap._terminal import Terminal, show, tally

if TYPE_CHECKING:
    from gismap._maps.plan import Plan
    from gismap._maps.tiling.workers import Workers
    from gismap._read.inputs import ColumnUse, Inputs
    from gismap._scenarios.cases import Case


def command(study: StudyPath, changes: Changes = None) -> None:
    """Check a study, and tell the size and time to expect. Computes no map."""
    loaded = open_study(study, changes)

    from gismap._maps.tiling.workers import start_workers
    from gismap._scenarios.cases import make_cases

    with Terminal() as terminal, start_workers(terminal) as workers:
        base, *scenarios = make_cases(loaded, Notes(terminal.warn))
        for line in (*_description(base.plan), *_assessment(base, scenarios)):
            show(line)
        seconds = _expected_seconds(base, workers) * (1 + len(scenarios))
    show(Message("check.time", duration=_duration(seconds), threads=workers.threads))
    show(Message("check.no_problems", warnings=tally(base.plan.notes.found)))


def _expected_seconds(case: "Case", workers: "Workers") -> float:
    from gismap._assess.stock import sample_of_facades
    from gismap._maps.estimate import expected_seconds

    plan = case.plan
    seconds = sum(expected_seconds(plan, model, workers) for model in plan.models.values())
    if (homes := case.assessment.homes) and "noise" in plan.models:
        facades = sample_of_facades(plan, homes)
        sample = replace(plan, grid=None, receivers=facades)
        if len(facades.x):
            seconds += expected_seconds(sample, plan.models["noise"], workers) * homes.receivers / len(facades.x)
    return seconds


def _description(plan: "Plan") -> Iterator[Text]:
    study = plan.site.study
    crs = plan.site.inputs.crs
    yield Message("check.study", name=study.name)
    code = crs.to_authority(min_confidence=100)
    yield Message("check.crs", name=f"{crs.name} ({':'.join(code)})" if code else crs.name)
    periods = [Message("check.period", name=name, start=start, end=end) for name, (start, end) in study.periods.items()]
    yield Message("check.periods", periods=periods)
    yield Message("check.layers")
    yield from map(_indented, _layers(plan.site.inputs))
    yield Message("check.models")
    for model in plan.models.values():
        maps = [spec.name for spec in model.maps]
        yield _indented(Message("check.model", name=model.name, method=model.maps[0].method, maps=maps))
    if plan.notes.unverified_tables:
        yield Message("check.unverified")
        yield from map(_indented, plan.notes.unverified_tables)
    if plan.receivers:
        yield Message("check.receivers", count=len(plan.receivers.x))
    if grid := plan.grid:
        yield Message("check.grid", columns=grid.columns, rows=grid.rows, cells=grid.cells, cell_size=grid.cell_size)
        yield Message("check.size", megabytes=max(plan.map_bytes() / 1e6, 0.1))


def _layers(inputs: "Inputs") -> Iterator[Text]:
    for name, file in inputs.files.items():
        if file.features:  # one warning names all the empty layers
            features = Message("check.features", count=file.features)
            yield Message("check.layer", where=inputs.where(name), details=[features, file.crs])
            if file.columns:
                yield from map(_indented, _columns(file.columns))


def _columns(columns: "ColumnUse") -> Iterator[Message]:
    used = []
    # A long list is cut short, so those that were read under another name come first.
    for one in sorted(columns.used, key=lambda one: one.column == one.field):
        name = one.field if one.column == one.field else Message("check.column_as", column=one.column, field=one.field)
        used.append(Message("check.column_in", column=name, units=one.units) if one.units else name)
    if used:
        yield Message("check.columns_used", count=len(used), columns=used)
    if columns.unused:
        yield Message("check.columns_unused", count=len(columns.unused), columns=columns.unused)
    if columns.ignored:
        yield Message("check.columns_ignored", count=len(columns.ignored), columns=columns.ignored)


def _assessment(base: "Case", scenarios: list["Case"]) -> Iterator[Text]:
    if limits := base.assessment.limits:
        yield Message("check.limits", title=limits.limit_set.shown_title)
        for limit in limits.criteria:
            yield _indented(Message("check.criterion", name=limit.name, maps=limit.shares, hours=limit.hours))
        for name, reason in limits.not_compared.items():
            yield _indented(Message("check.not_compared", name=name, reason=reason))
    if homes := base.assessment.homes:
        yield Message("check.homes", dwellings=homes.counts["dwellings"].sum(), receivers=homes.receivers)
    for case in scenarios:
        yield Message("check.scenario", name=case.name, changes=case.changes)


def _indented(line: Text) -> str:
    return f"  {words(line)}"


def _duration(seconds: float) -> Message:
    if seconds > 7200:
        return Message("check.hours", amount=seconds / 3600)
    if seconds > 120:
        return Message("check.minutes", amount=seconds / 60)
    return Message("check.seconds", amount=seconds) if seconds >= 1 else Message("check.no_time")
