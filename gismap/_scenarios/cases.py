"""The cases of one run: the study as it stands, and then each scenario."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from gismap._assess.assessment import Assessment, prepare
from gismap._errors import InputError, messages_of
from gismap._maps.grid import make_grid
from gismap._maps.plan import Plan, make_plan
from gismap._notes import Note, Notes
from gismap._read.inputs import Inputs
from gismap._scenarios.edits import in_words, with_features, with_settings
from gismap._study.load import changed
from gismap._study.study import Study


@dataclass(frozen=True)
class Case:
    plan: Plan
    assessment: Assessment
    name: str = ""  # of the scenario
    title: str = ""
    changes: list[str] = field(default_factory=list)

    def main_files(self) -> list[str]:
        """Known before computing. These two are likely names for a user's own files too."""
        assessed = ["buildings.geojson"] * bool(self.assessment.homes) + ["zones.csv"] * bool(self.assessment.limits)
        return self.plan.main_files() + assessed

    def input_files(self) -> list[Path]:
        study = self.plan.site.study
        added = [source.path for scenario in study.scenarios.values() for source in scenario.add.values()]
        return [*self.plan.input_files(), *(study.folder / path for path in added if path)]


def make_cases(study: Study, notes: Notes) -> list[Case]:
    """Raises every problem that can be found without computing, in any scenario."""
    plan = make_plan(study, notes)
    cases = [Case(plan, prepare(plan))]
    for name in study.scenarios:
        try:
            cases.append(_scenario(name, cases[0]))
        except InputError as error:
            for problem in messages_of(error):
                notes.problem("general.about", subject=f"scenarios.{name}", text=problem)
    notes.raise_problems()
    if plan.grid is None or all(case.plan.grid == plan.grid for case in cases):
        return cases
    reaches = [model.bounds for case in cases for model in case.plan.models.values()]
    for case in cases:
        case.plan.notes.withdraw("maps.default_bounds")
    grids = [make_grid(study.grid, reaches, plan.grid.crs, case.plan.notes) for case in cases]
    return [replace(case, plan=replace(case.plan, grid=grid)) for case, grid in zip(cases, grids, strict=True)]


def _scenario(name: str, base: Case) -> Case:
    original, heard = base.plan.site.study, base.plan.notes
    chain = [original.scenarios[name]]
    while chain[0].based_on is not None:
        chain.insert(0, original.scenarios[chain[0].based_on])
    title = chain[-1].title or name
    study = changed(original, {"scenarios": {}, "name": f"{original.name}: {title}"})
    for scenario in chain:
        study = with_settings(study, scenario)

    def say_if_new(note: Note) -> None:
        if heard.on_note and note not in heard:
            heard.on_note(replace(note, scenario=name))

    def edit(inputs: Inputs) -> Inputs:
        for scenario in chain:
            inputs = with_features(inputs, study, scenario, notes)
        return inputs

    notes = Notes(say_if_new)
    changes = [sentence for scenario in chain for sentence in in_words(scenario)]
    plan = make_plan(study, notes, edit)
    if plan.site.inputs.crs != (crs := base.plan.site.inputs.crs):  # another file has led to another choice
        notes = Notes(say_if_new)
        plan = make_plan(changed(study, {"crs": crs.to_string()}), notes, edit)
    if not changes:
        notes.doubt("the scenario changes nothing")
    # What was measured was the site as it stands.
    return Case(plan, replace(prepare(plan), measured={}), name, title, changes)
