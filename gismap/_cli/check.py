"""`gismap check`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from gismap._catalogue import words
from gismap._cli.options import Changes, StudyPath, open_study
from gismap._terminal import Terminal, printable, tally

if TYPE_CHECKING:
    from gismap._maps.plan import Plan
    from gismap._scenarios.cases import Case


def command(study: StudyPath, changes: Changes = None) -> None:
    """Check a study, and tell the size and time to expect. Computes no map."""
    loaded = open_study(study, changes)

    from gismap._assess.buildings import sample_of_facades
    from gismap._maps.estimate import expected_seconds
    from gismap._maps.tiling.workers import start_workers
    from gismap._notes import Notes
    from gismap._scenarios.cases import make_cases

    terminal = Terminal()
    with start_workers(terminal) as workers:
        base, *scenarios = make_cases(loaded, Notes(terminal.warn))
        plan = base.plan
        for line in (*_description(plan), *_assessment(base, scenarios)):
            print(printable(line), flush=True)
        seconds = sum(expected_seconds(plan, model, workers) for model in plan.models.values())
        if (homes := base.assessment.homes) and "noise" in plan.models:
            facades = sample_of_facades(plan, homes)
            sample = replace(plan, grid=None, receivers=facades)
            if len(facades.x):
                seconds += expected_seconds(sample, plan.models["noise"], workers) * homes.receivers / len(facades.x)
        seconds *= 1 + len(scenarios)
    print(f"Time: {_duration(seconds)} of computing on {workers.threads} threads, judged from a few sample points")
    print(f"No problems. {words(tally(plan.notes.found))}")


def _description(plan: "Plan") -> Iterator[str]:
    study, inputs = plan.site.study, plan.site.inputs
    yield f"Study: {study.name}"
    code = inputs.crs.to_authority(min_confidence=100)
    yield f"Working CRS: {inputs.crs.name}" + (f" ({':'.join(code)})" if code else "")
    yield "Periods: " + ", ".join(f"{name} {start:g} to {end:g} h" for name, (start, end) in study.periods.items())
    yield "Layers:"
    for name in dict.fromkeys([*inputs.files, *inputs.layers]):
        facts = inputs.files.get(name, {})
        count = facts.get("features")
        if count == 0:  # one warning names them all
            continue
        details = [f"{count:,} feature{'s' * (count != 1)}" if count is not None else "", facts.get("crs")]
        yield f"  {inputs.where(name)}: {', '.join(str(detail) for detail in details if detail)}"
    yield "Models:"
    for model in plan.models.values():
        yield f"  {model.name} ({model.maps[0].method}): {', '.join(spec.name for spec in model.maps)}"
    if plan.notes.unverified_constants:
        yield "Constants that are unverified or assumed:"
        yield from (f"  {constant}" for constant in plan.notes.unverified_constants)
    if plan.receivers:
        yield f"Receivers: {len(plan.receivers.x):,}"
    if grid := plan.grid:
        yield f"Grid: {grid.columns:,} by {grid.rows:,} = {grid.cells:,} cells of {grid.cell_size:g} m"
        yield f"Size: {max(plan.map_bytes() / 1e6, 0.1):,.1f} MB of rasters before compression, and their contours"


def _assessment(base: "Case", scenarios: list["Case"]) -> Iterator[str]:
    if limits := base.assessment.limits:
        yield f"Limits: {limits.limit_set.title}"
        yield from (f"  {c.name}: against {' and '.join(c.shares)} {c.hours}".rstrip() for c in limits.criteria)
        yield from (f"  {name}: not compared: {why}" for name, why in limits.not_compared.items())
    if homes := base.assessment.homes:
        yield f"Dwellings: {homes.counts['dwellings'].sum():,.0f}. Facade receivers: about {homes.receivers:,}"
    for case in scenarios:
        yield f"Scenario {case.name}: {'; '.join(case.changes)}"


def _duration(seconds: float) -> str:
    if seconds < 1:
        return "under 1 s"
    amount, unit = (
        (seconds / 3600, "h") if seconds > 7200 else (seconds / 60, "min") if seconds > 120 else (seconds, "s")
    )
    return f"roughly {amount:.0f} {unit}"
