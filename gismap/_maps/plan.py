"""A study made ready to compute: read, checked, and with its models built."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from gismap._errors import InputError
from gismap._maps.grid import Grid, make_grid
from gismap._maps.guesses import warn_of_guesses
from gismap._maps.model import Model
from gismap._notes import Notes
from gismap._read.choosing.gathering import input_files
from gismap._read.inputs import Inputs
from gismap._scene.points import Points
from gismap._scene.site import Site, build_site
from gismap._study.study import Study

MODELS = ("gismap._maps.noise", "gismap._maps.vibration", "gismap._maps.bridge", "gismap._maps.lowfreq")


@dataclass(frozen=True)
class Plan:
    site: Site
    models: dict[str, Model]
    grid: Grid | None
    receivers: Points | None
    notes: Notes

    def input_files(self) -> list[Path]:
        study = self.site.study
        return [path for source in study.layers.values() for path in input_files(study.folder, source)]

    def map_bytes(self) -> int:
        per_cell = sum(1 + sum(4 * (len(spec.bands) or 1) for spec in model.maps) for model in self.models.values())
        return per_cell * self.grid.cells if self.grid else 0

    def main_files(self) -> list[str]:
        """The results that are known before computing."""
        rasters = [f"{spec.name}.tif" for model in self.models.values() for spec in model.maps] if self.grid else []
        return rasters + (["receivers.csv", "receivers.geojson", "receivers.qml"] if self.receivers else [])


def make_plan(study: Study, notes: Notes, edit: Callable[[Inputs], Inputs] | None = None) -> Plan:
    """Raises every problem that can be found without computing. `edit` makes a scenario's layers."""
    site, models = build_models(study, notes, edit)
    receivers = site.layer_points("receivers", notes) if "receivers" in site.inputs.layers else None
    grid = None
    if study.grid.enabled and models:
        try:
            grid = make_grid(study.grid, [model.bounds for model in models.values()], site.inputs.crs, notes)
        except InputError as error:
            notes.include(error)
    assessed = study._is_assessed(site.inputs.layers)
    has_facades = assessed and study.assessment.facades != "none" and site.assessed_buildings is not None
    if not study.grid.enabled and receivers is None and not has_facades:
        notes.problem("maps.no_points")
    notes.raise_problems()
    return Plan(site, models, grid, receivers, notes)


def read_site(study: Study, notes: Notes, edit: Callable[[Inputs], Inputs] | None = None) -> Site:
    """Raises the layers' problems, and leaves the scene's in `notes`."""
    from gismap._read import read_inputs

    for note in study._notes:
        notes.add(note)
    inputs = read_inputs(study, notes)
    if edit and not notes.problems:
        inputs = edit(inputs)
    notes.raise_problems()
    warn_of_guesses(inputs, study.periods, notes)
    return build_site(study, inputs, notes)


def build_models(
    study: Study, notes: Notes, edit: Callable[[Inputs], Inputs] | None = None
) -> tuple[Site, dict[str, Model]]:
    """Leaves the models' own problems in `notes`."""
    site = read_site(study, notes, edit)
    models = {}
    for name in MODELS:
        try:
            if model := import_module(name).build(site, notes):
                models[model.name] = model
        except InputError as error:
            notes.include(error)
    if not models and not notes.problems:
        notes.problem("maps.no_sources")
    return site, models
