"""The cases of one run: the study as it stands, and then each scenario."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from gismap._assess.assessment import Assessment, prepare
from gismap._assess.extent import bounds_for_limits
from gismap._errors import InputError, messages_of
from gismap._maps.grid import make_grid
from gismap._maps.plan import Plan, make_plan
from gismap._message import Message
from gismap._notes import Note, Notes
from gismap._read.choosing.gathering import input_files
from gismap._read.inputs import Inputs
from gismap._scenarios.features import with_features
from gismap._scenarios.settings import describe_changes, with_settings
from gismap._study.load import changed
from gismap._study.scenario import Scenario
from gismap._study.study import Study


@dataclass(frozen=True)
class Case:
    plan: Plan
    assessment: Assessment
    name: str = ""  # of the scenario
    title: str = ""
    changes: list[Message] = field(default_factory=list)

    def main_files(self) -> list[str]:
        """Known before computing. The assessment's two are likely names for a user's own files too."""
        files = self.plan.main_files()
        if self.assessment.homes:
            files.append("buildings.geojson")
        if self.assessment.limits:
            files.append("zones.csv")
        return files

    def input_files(self) -> list[Path]:
        study = self.plan.site.study
        added = [source for scenario in study.scenarios.values() for source in scenario.add.values()]
        return [*self.plan.input_files(), *(path for source in added for path in input_files(study.folder, source))]


def make_cases(study: Study, notes: Notes) -> list[Case]:
    """Raises every problem that can be found without computing, in any scenario."""
    plan = make_plan(study, notes)
    cases = [Case(plan, prepare(plan))]
    for name in study.scenarios:
        try:
            cases.append(_scenario_case(name, plan))
        except InputError as error:
            for problem in messages_of(error):
                notes.problem("general.about", subject=f"scenarios.{name}", text=problem)
    notes.raise_problems()
    return _on_one_grid(cases, study)


def _on_one_grid(cases: list[Case], study: Study) -> list[Case]:
    """Maps are compared cell by cell, so the default bounds must serve every case: its sources, and its limits."""
    grid = cases[0].plan.grid
    if grid is None or study.grid.bounds:
        return cases
    loud = [bounds_for_limits(case.plan, case.assessment.limits) for case in cases if case.assessment.limits]
    reaches = [model.bounds for case in cases for model in case.plan.models.values()]
    widened = []
    for case in cases:
        case.plan.notes.withdraw("maps.default_bounds")
        common = make_grid(study.grid, reaches, grid.crs, case.plan.notes, filter(None, loud))
        widened.append(replace(case, plan=replace(case.plan, grid=common)))
    return widened


def _scenario_case(name: str, base: Plan) -> Case:
    original = base.site.study
    lineage = _lineage(name, original)
    title = original.scenarios[name].title or name
    study = changed(original, {"scenarios": {}, "name": f"{original.name}: {title}"})
    for scenario in lineage:
        study = with_settings(study, scenario)

    def planned(settings: Study) -> Plan:
        notes = Notes(_tell_if_new(name, base.notes))

        def edit(inputs: Inputs) -> Inputs:
            for scenario in lineage:
                inputs = with_features(inputs, settings, scenario, notes)
            return inputs

        return make_plan(settings, notes, edit)

    plan = planned(study)
    if plan.site.inputs.crs != base.site.inputs.crs:  # another file has led to another choice
        plan = planned(changed(study, {"crs": base.site.inputs.crs.to_string()}))
    changes = [change for scenario in lineage for change in describe_changes(scenario)]
    if not changes:
        plan.notes.doubt("scenarios.changes_nothing")
    assessment = replace(prepare(plan), measured={})  # what was measured was the site as it stands
    return Case(plan, assessment, name, title, changes)


def _lineage(name: str, study: Study) -> list[Scenario]:
    """The scenarios that this one is based on, and last itself."""
    lineage = [study.scenarios[name]]
    while lineage[0].based_on is not None:
        lineage.insert(0, study.scenarios[lineage[0].based_on])
    return lineage


def _tell_if_new(scenario: str, study_notes: Notes) -> Callable[[Note], None]:
    """A scenario repeats most of the study's warnings. The user hears only those that it adds."""

    def tell(note: Note) -> None:
        if study_notes.on_note and note not in study_notes:
            study_notes.on_note(replace(note, scenario=scenario))

    return tell
