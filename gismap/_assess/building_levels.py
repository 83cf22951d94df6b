"""The highest level on each group of storeys, computed a batch of buildings at a time so that memory stays flat."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from gismap._assess.criteria import Criterion
from gismap._assess.facades import facade_receivers, wall_places
from gismap._maps import noise
from gismap._maps.calculation import Calculation
from gismap._maps.flags import count_flags, meaning, note_flag
from gismap._maps.model import Flag, MapSpec, Model
from gismap._maps.plan import Plan
from gismap._message import Message
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._study.load import changed
from gismap._study.study import Study

BATCH = 100_000  # receivers, about
MOST_LISTED = 200_000  # receivers in the facades layer
_USUAL_MAPS = ("noise_laeq_", "noise_lden", "vibration_l10_")


@dataclass(frozen=True)
class BuildingLevels:
    levels: dict[str, np.ndarray]  # by map name, for each storey group; to 0.01 dB; NaN with no source in range
    assessed: np.ndarray  # for each storey group: it has a receiver
    facades: pd.DataFrame | None  # row, storey, x, y, height, and the levels and flags of the airborne models
    receivers: int


def level_specs(plan: Plan, criteria: list[Criterion]) -> dict[str, MapSpec]:
    """The levels that buildings get."""
    usual = [spec for model in plan.models.values() for spec in model.maps if spec.name.startswith(_USUAL_MAPS)]
    return {spec.name: spec for spec in (*usual, *(criterion.spec for criterion in criteria))}


def without_extras(study: Study, criteria: list[Criterion]) -> Study:
    """The study without the percentiles and bands that no limit asks for, which cost time at every point."""
    names = [criterion.spec.name for criterion in criteria]
    needed = [p for p in study.noise.percentiles if any(name.startswith(f"noise_l{p}_") for name in names)]
    bands = any(name.startswith("noise_leq_") for name in names)
    if (needed, bands) == (study.noise.percentiles, study.noise.bands):
        return study
    return changed(study, {"noise.percentiles": needed, "noise.bands": bands})


def receivers_expected(plan: Plan, storeys: np.ndarray) -> np.ndarray:
    """For each building, roughly, before shared walls are taken out."""
    assert plan.site.buildings is not None
    return np.maximum(plan.site.buildings.length.to_numpy() / plan.site.study.assessment.facade_spacing, 4) * storeys


def building_levels(
    calculation: Calculation, criteria: list[Criterion], storeys: np.ndarray, groups: pd.DataFrame, chosen: np.ndarray
) -> BuildingLevels:
    plan, site = calculation.plan, calculation.plan.site
    assert site.buildings is not None
    wanted, models = level_specs(plan, criteria), _models(plan, criteria)
    highest = {name: np.full(len(groups), np.nan) for name in wanted}
    assessed, row_of = np.zeros(len(groups), bool), groups["row"].to_numpy()
    group_keys = row_of * (storeys.max() + 1) + groups["lowest_storey"].to_numpy()
    batches, count = _batches(plan, storeys, chosen), 0
    flags: dict[str, Counter[Flag]] = {model.name: Counter() for model in models}
    listed: list[pd.DataFrame] = []
    for number, rows in enumerate(batches, 1):
        part = f" {number} of {len(batches)}" * (len(batches) > 1)
        walls = wall_places(site, rows)
        facades = facade_receivers(site, walls, storeys)
        group = np.searchsorted(group_keys, facades.building * (storeys.max() + 1) + facades.storey, "right") - 1
        assessed[group] = True
        at, count = facades.points, count + len(group)
        columns = {"row": facades.building, "storey": facades.storey, "x": at.x, "y": at.y, "height": at.height}
        for model in models:
            if model.name == "vibration":  # it enters at the foundations, so most at the corner nearest to the road
                corners, owner = shapely.get_coordinates(site.buildings.geometry.to_numpy()[rows], return_index=True)
                x, y = np.vstack([corners, walls.xy]).T
                points = site.points(x, y, 0.0)
                levels, flagged = _levels(calculation, model, points, criteria, f"buildings{part}")
                for name in levels.keys() & wanted:
                    by_building = np.full(len(storeys), np.nan)
                    np.fmax.at(by_building, np.r_[rows[owner], walls.building], levels[name])
                    highest[name] = np.fmax(highest[name], by_building[row_of])
            else:
                levels, flagged = _levels(calculation, model, at, criteria, f"facades{part}")
                for name in (name for name in wanted if name in levels):
                    np.fmax.at(highest[name], group, levels[name])
                    columns[name] = levels[name]
                columns[f"{model.name}_flags"] = flagged
            flags[model.name] += count_flags(flagged)
        listed = [*listed, pd.DataFrame(columns)] if count <= MOST_LISTED else []
    _report(flags, count, plan.notes)
    if all(model.name == "vibration" for model in models):
        return BuildingLevels(highest, chosen[row_of], None, 0)
    levels = {name: np.where(assessed, values, np.nan) for name, values in highest.items()}
    return BuildingLevels(levels, assessed, pd.concat(listed, ignore_index=True) if listed else None, count)


def _models(plan: Plan, criteria: list[Criterion]) -> list[Model]:
    names = {"noise", "vibration", *(criterion.model for criterion in criteria)}
    models = {name: model for name, model in plan.models.items() if name in names}
    if "noise" in models and (study := without_extras(plan.site.study, criteria)) is not plan.site.study:
        models["noise"] = noise.build(replace(plan.site, study=study), Notes()) or models["noise"]
    return list(models.values())


def _batches(plan: Plan, storeys: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """Rows of buildings that lie together."""
    assert plan.site.buildings is not None
    rows = np.flatnonzero(chosen)
    square = np.floor(plan.site.buildings.bounds.to_numpy()[rows, :2] / 512)
    rows = rows[np.lexsort(square.T)]
    batch = np.cumsum(receivers_expected(plan, storeys)[rows]) // BATCH
    return [np.sort(rows[batch == number]) for number in np.unique(batch)]


def _levels(
    calculation: Calculation, model: Model, points: Points, criteria: list[Criterion], label: str
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    result = calculation.levels_at(model, points, label)
    joined = {c.spec.name: c.level(result.values.__getitem__) for c in criteria if c.model == model.name}
    return {name: values.round(2) for name, values in (result.values | joined).items()}, result.flags


def _report(flags: dict[str, Counter[Flag]], count: int, notes: Notes) -> None:
    for model, counts in flags.items():
        for flag, number in sorted(counts.items()):
            if flag != Flag.NO_SOURCE_IN_RANGE:  # the exposure table has a row for these
                note_flag(
                    notes, model, flag, Message("flags.on_buildings", model=model, count=number, meaning=meaning(flag))
                )
    if count > MOST_LISTED:
        notes.doubt(
            f"assessment: the {count:,} facade receivers are all computed, but over {MOST_LISTED:,} are not written as "
            "a layer. dwellings.csv has the highest level of each storey"
        )
