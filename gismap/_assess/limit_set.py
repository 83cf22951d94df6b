"""A set of limits, as its TOML file gives it."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from gismap._errors import InputError
from gismap._folders import shipped
from gismap._message import Message
from gismap._notes import Notes
from gismap._study.problems import describe
from gismap._study.section import Section
from gismap._study.study import Study
from gismap._study.toml_file import read_toml

NO_TYPE = "none"
Hour = Annotated[float, Field(ge=0, le=24)]


class RoadBand(Section):
    """The land within a distance of the edge of certain roads."""

    trunk: bool = False
    min_lanes: int = Field(1, ge=1)
    max_lanes: int = Field(99, ge=1)
    within: float | None = Field(None, gt=0, le=1000)  # default: the study's `roadside_width`

    def in_words(self) -> str:
        lanes = f" of {self.min_lanes} or more lanes" * (self.min_lanes > 1)
        lanes += f" of up to {self.max_lanes} lanes" * (self.max_lanes < 99)
        return f"within {self.within:g} m of a {'trunk ' * self.trunk}road{lanes}"


class Rule(Section):
    name: str = ""
    area_types: list[str] = Field([])  # none: every type
    road: RoadBand | None = None
    limits: dict[str, Annotated[float, Field(ge=0, le=200)]]


class LocalHours(Section):
    """Hours that may be chosen within bounds."""

    starts: tuple[Hour, Hour]
    ends: tuple[Hour, Hour]
    lasts: float | None = Field(None, gt=0, le=24)


class RoadsideCount(Section):
    within: float = Field(50, gt=0, le=1000)
    day: str = "noise_laeq_day"
    night: str = "noise_laeq_night"


class LimitSet(Section):
    title: str = "Own limits"
    source: str = ""
    status: str = ""
    remarks: list[str] = Field([])
    roads_only: bool = False
    area_types: list[str] = Field([], max_length=8)
    usual_type: str | None = None
    hours: dict[str, tuple[Hour, Hour] | LocalHours] = Field({})
    roadside_count: RoadsideCount | None = None
    rules: list[Rule] = Field([])

    @property
    def limited_maps(self) -> list[str]:
        return list(dict.fromkeys(name for rule in self.rules for name in rule.limits))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        used = [kind for rule in self.rules for kind in rule.area_types] + [self.usual_type] * bool(self.usual_type)
        problems = [f"the area type '{kind}' is not in area_types" for kind in used if kind not in self.area_types]
        if len({kind.casefold() for kind in [*self.area_types, NO_TYPE]}) <= len(self.area_types):
            problems.append(f'area_types: give each once, and not "{NO_TYPE}", which means no limit')
        counted = [self.roadside_count.day, self.roadside_count.night] if self.roadside_count else []
        problems += [
            f"no rule has a limit for {name}" for name in [*self.hours, *counted] if name not in self.limited_maps
        ]
        if problems:
            raise InputError(*problems)
        return self


def limits_file(study: Study) -> Path:
    folder, name = shipped("layers") / "limits", study.assessment.limits
    sets = {path.stem: path for path in sorted(folder.glob("*.toml"))}
    path = sets.get(name.lower()) or study.folder / name.replace("\\", "/")
    try:
        if path.is_file():
            return path
    except (OSError, ValueError):
        pass
    raise InputError(f"assessment.limits: '{name}' is neither one of {', '.join(sets)} nor a file beside the study")


def load_limit_set(study: Study, notes: Notes) -> LimitSet:
    path = limits_file(study)
    keys = read_toml(path, notes)
    try:
        limit_set = LimitSet(**keys)
    except ValidationError as error:
        raise InputError(
            *(Message("general.about", subject=path.name, text=problem) for problem in describe(error, LimitSet, keys))
        ) from None
    for rule in limit_set.rules:
        if rule.road and rule.road.within is None:
            rule.road.within = study.assessment.roadside_width
    return limit_set
