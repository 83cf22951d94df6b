"""The highest level on each group of storeys, computed a batch of buildings at a time so that memory stays flat."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from gismap._assess.criteria import Criterion
from gismap._assess.facades import Facades, Walls, facade_receivers, wall_places
from gismap._maps import noise
from gismap._maps.calculation import Calculation
from gismap._maps.flags import count_flags, meaning, note_flag
from gismap._maps.model import Flag, Levels, MapSpec, Model
from gismap._maps.plan import Plan
from gismap._message import Message
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._study.load import changed
from gismap._study.study import Study

BATCH = 100_000  # receivers, about
MOST_LISTED = 200_000  # receivers in the facades layer. Our choice: a larger GeoJSON is slow to write and to open
_SQUARE = 512  # m: batches take the buildings square by square, so that each fills few tiles
_FEWEST_PLACES = 4  # on a building's walls, for the estimate of its receivers
_USUAL_MAPS = ("noise_laeq_", "noise_lden", "vibration_l10_")  # buildings get these even if no limit asks for them


@dataclass(frozen=True)
class BuildingLevels:
    levels: dict[str, np.ndarray]  # by map name, for each storey group; to 0.01 dB; NaN with no source in range
    assessed: np.ndarray  # for each storey group: it has a receiver
    cut_off: np.ndarray  # and the noise at one of them is cut off
    facades: pd.DataFrame | None  # row, storey, x, y, height, and the levels and flags of the airborne models
    receivers: int
    loudest: dict[str, Points] = field(default_factory=dict)  # by period: each group's receiver with the highest LAeq


def level_specs(plan: Plan, criteria: list[Criterion]) -> dict[str, MapSpec]:
    """The levels that buildings get."""
    usual = [spec for model in plan.models.values() for spec in model.maps if spec.name.startswith(_USUAL_MAPS)]
    return {spec.name: spec for spec in (*usual, *(criterion.spec for criterion in criteria))}


def without_extras(study: Study, criteria: list[Criterion]) -> Study:
    """The study without the percentiles and bands that no limit asks for, which cost time at every point."""
    names = [criterion.spec.name for criterion in criteria]
    percentiles = [n for n in study.noise.percentiles if any(name.startswith(f"noise_l{n}_") for name in names)]
    bands = any(name.startswith("noise_leq_") for name in names)
    if percentiles == study.noise.percentiles and bands == study.noise.bands:
        return study
    return changed(study, {"noise.percentiles": percentiles, "noise.bands": bands})


def receivers_expected(plan: Plan, storeys: np.ndarray) -> np.ndarray:
    """For each building, roughly, before shared walls are taken out."""
    assert plan.site.assessed_buildings is not None
    places = plan.site.assessed_buildings.length.to_numpy() / plan.site.study.assessment.facade_spacing
    return np.maximum(places, _FEWEST_PLACES) * storeys


def building_levels(
    calculation: Calculation, criteria: list[Criterion], storeys: np.ndarray, groups: pd.DataFrame, chosen: np.ndarray
) -> BuildingLevels:
    """`storeys` and `chosen` have an entry for each building, and `groups` a row for each group of storeys."""
    plan = calculation.plan
    survey = _Survey(calculation, criteria, storeys, groups)
    batches = _batches(plan, storeys, chosen)
    for number, rows in enumerate(batches, 1):
        survey.add_batch(rows, Message("homes.batch", number=number, count=len(batches)) if len(batches) > 1 else None)
    survey.report(plan.notes)
    if all(model.name == "vibration" for model in survey.models):  # which needs no free wall
        return BuildingLevels(survey.highest, chosen[groups["row"].to_numpy()], survey.cut_off, None, 0)
    levels = {name: np.where(survey.has_receiver, highest, np.nan) for name, highest in survey.highest.items()}
    facades = pd.concat(survey.listed, ignore_index=True) if survey.listed else None
    return BuildingLevels(levels, survey.has_receiver, survey.cut_off, facades, survey.receivers, survey.loudest)


class _Survey:
    """What the batches have found so far. `highest`, `has_receiver` and `cut_off` are by group of storeys."""

    def __init__(
        self, calculation: Calculation, criteria: list[Criterion], storeys: np.ndarray, groups: pd.DataFrame
    ) -> None:
        self._calculation = calculation
        self._site = calculation.plan.site
        self._criteria = criteria
        self._storeys = storeys
        self._building_of_group = groups["row"].to_numpy()
        self._first_of_group = self._storey_key(self._building_of_group, groups["lowest_storey"].to_numpy())
        self._flags: dict[str, Counter[Flag]] = defaultdict(Counter)  # by model
        self._points: Counter[str] = Counter()  # by model
        self.models = _models(calculation.plan, criteria)
        self.highest = {name: np.full(len(groups), np.nan) for name in level_specs(calculation.plan, criteria)}
        self.has_receiver = np.zeros(len(groups), bool)
        self.cut_off = np.zeros(len(groups), bool)
        self.listed: list[pd.DataFrame] = []  # each batch's receivers, unless there are too many
        self.receivers = 0
        periods = self._site.study.periods if "noise" in calculation.plan.models else {}
        self.loudest = {period: _blank_points(len(groups)) for period in periods}

    def add_batch(self, rows: np.ndarray, batch: Message | None) -> None:
        """`batch` tells the progress which of several this is."""
        walls = wall_places(self._site, rows)
        facades = facade_receivers(self._site, walls, self._storeys)
        group = np.searchsorted(self._first_of_group, self._storey_key(facades.building, facades.storey), "right") - 1
        self.has_receiver[group] = True
        self.receivers += len(group)

        at = facades.points
        columns = {"row": facades.building, "storey": facades.storey, "x": at.x, "y": at.y, "height": at.height}
        for model in self.models:
            if model.name == "vibration":
                self._add_foundations(model, rows, walls, batch)
            else:
                columns |= self._add_facades(model, facades, group, batch)
        if self.receivers <= MOST_LISTED:
            self.listed.append(pd.DataFrame(columns))
        else:
            self.listed.clear()

    def report(self, notes: Notes) -> None:
        for model, counts in self._flags.items():
            for flag, count in sorted(counts.items()):
                if flag != Flag.NO_SOURCE_IN_RANGE:  # the exposure table has a row for these
                    message = Message("flags.on_buildings", model=model, count=count, meaning=meaning(flag))
                    note_flag(notes, model, flag, message, count / self._points[model])
        if self.receivers > MOST_LISTED:
            notes.doubt("homes.facades_not_written", count=self.receivers, most=MOST_LISTED)

    def _add_facades(
        self, model: Model, facades: Facades, group: np.ndarray, batch: Message | None
    ) -> dict[str, np.ndarray]:
        """Returns the model's columns of the facades layer. `group` is each receiver's group of storeys."""
        levels = self._levels(model, facades.points, Message("homes.at_facades", batch=batch))
        for name, values in levels.values.items():
            np.fmax.at(self.highest[name], group, values)
        if model.name == "noise":
            self._keep_loudest(facades.points, group, levels)
        self.cut_off[group[levels.flags & int(Flag.CUT_OFF) != 0]] = True
        return levels.values | {f"{model.name}_flags": levels.flags}

    def _keep_loudest(self, points: Points, group: np.ndarray, levels: Levels) -> None:
        for period, kept in self.loudest.items():
            loudest_first = np.argsort(-levels.values[f"noise_laeq_{period}"], kind="stable")  # NaN goes last
            groups, firsts = np.unique(group[loudest_first], return_index=True)
            for name in ("x", "y", "ground", "height", "facade"):
                getattr(kept, name)[groups] = getattr(points, name)[loudest_first[firsts]]

    def _add_foundations(self, model: Model, rows: np.ndarray, walls: Walls, batch: Message | None) -> None:
        """Vibration enters at the foundations, and most at the corner nearest to the road. All storeys get that."""
        assert self._site.assessed_buildings is not None
        corners, owner = shapely.get_coordinates(
            self._site.assessed_buildings.geometry.to_numpy()[rows], return_index=True
        )
        x, y = np.vstack([corners, walls.xy]).T
        building = np.concatenate([rows[owner], walls.building])
        levels = self._levels(model, self._site.points(x, y, 0.0), Message("homes.at_buildings", batch=batch))
        for name, values in levels.values.items():
            by_building = np.full(len(self._storeys), np.nan)
            np.fmax.at(by_building, building, values)
            self.highest[name] = np.fmax(self.highest[name], by_building[self._building_of_group])

    def _levels(self, model: Model, points: Points, label: Message) -> Levels:
        """Those of the model's levels that buildings get, to 0.01 dB."""
        computed = self._calculation.levels_at(model, points, label)
        self._flags[model.name] += count_flags(computed.flags)
        self._points[model.name] += len(points.x)
        values = dict(computed.values)
        for criterion in self._criteria:
            if criterion.model == model.name:
                values[criterion.spec.name] = criterion.level(computed.values.__getitem__)
        return Levels({name: values[name].round(2) for name in self.highest if name in values}, computed.flags)

    def _storey_key(self, building: np.ndarray, storey: np.ndarray) -> np.ndarray:
        """One number that sorts by building, and within it by storey."""
        return building * (self._storeys.max() + 1) + storey


def _blank_points(count: int) -> Points:
    x, y, ground, height = np.full((4, count), np.nan)
    return Points(x, y, ground, height, np.full((count, 2), np.nan))


def _models(plan: Plan, criteria: list[Criterion]) -> list[Model]:
    names = {"noise", "vibration", *(criterion.model for criterion in criteria)}
    models = {name: model for name, model in plan.models.items() if name in names}
    lean_study = without_extras(plan.site.study, criteria)
    if "noise" in models and lean_study is not plan.site.study:
        # The plan's own model has given the warnings already.
        models["noise"] = noise.build(replace(plan.site, study=lean_study), Notes()) or models["noise"]
    return list(models.values())


def _batches(plan: Plan, storeys: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """Rows of buildings that lie together."""
    assert plan.site.assessed_buildings is not None
    rows = np.flatnonzero(chosen)
    square = np.floor(plan.site.assessed_buildings.bounds.to_numpy()[rows, :2] / _SQUARE)
    rows = rows[np.lexsort(square.T)]
    batch = np.cumsum(receivers_expected(plan, storeys)[rows]) // BATCH
    return [np.sort(rows[batch == number]) for number in np.unique(batch)]
