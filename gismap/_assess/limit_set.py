"""A set of limits, as its TOML file gives it. `docs/guide/assessment.md` explains each key."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from gismap._errors import InputError
from gismap._folders import shipped
from gismap._message import Message, Text, Where
from gismap._notes import Notes
from gismap._study.problems import describe
from gismap._study.section import Section
from gismap._study.study import Study
from gismap._study.toml_file import read_toml

NO_TYPE = "none"  # the area type of land that has no limit
_MOST_AREA_TYPES = 8  # as many as the legend `suitability_ranks` has colours for
_ANY_LANES = 99
Hour = Annotated[float, Field(ge=0, le=24)]


class RoadBand(Section):
    """The land within a distance of the edge of certain roads."""

    trunk: bool = False
    min_lanes: int = Field(1, ge=1)
    max_lanes: int = Field(_ANY_LANES, ge=1)
    within: float | None = Field(None, gt=0, le=1000)  # m; default: the study's `roadside_width`

    @property
    def width(self) -> float:
        """`within`, which `load_limit_set` fills in where the file leaves it out."""
        assert self.within is not None
        return self.within

    def describe(self) -> Message:
        lanes = self._describe_lanes()
        return Message("limits.near_trunk_road" if self.trunk else "limits.near_road", width=self.width, lanes=lanes)

    def _describe_lanes(self) -> Message | None:
        has_fewest = self.min_lanes > 1
        has_most = self.max_lanes < _ANY_LANES
        if has_fewest and has_most:
            return Message("limits.lanes_between", fewest=self.min_lanes, most=self.max_lanes)
        if has_fewest:
            return Message("limits.lanes_at_least", fewest=self.min_lanes)
        if has_most:
            return Message("limits.lanes_at_most", most=self.max_lanes)
        return None


class Rule(Section):
    name: str = ""
    area_types: list[str] = Field([])  # none: every type
    road: RoadBand | None = None
    limits: dict[str, Annotated[float, Field(ge=0, le=200)]]  # dB, by map name

    @property
    def is_exception(self) -> bool:
        """It holds beside certain roads for every area type alike, as Japan's band next to trunk roads does."""
        return self.road is not None and not self.area_types

    def covers(self, area_type: str) -> bool:
        return area_type in self.area_types if self.area_types else area_type != NO_TYPE


class LocalHours(Section):
    """Hours that may be chosen within bounds."""

    starts: tuple[Hour, Hour]
    ends: tuple[Hour, Hour]
    lasts: float | None = Field(None, gt=0, le=24)


class RoadsideCount(Section):
    """Asks for the dwellings near roads to be counted by whether they meet the limits of the day and of the night."""

    within: float = Field(50, gt=0, le=1000)  # m from the road's edge
    day: str = "noise_laeq_day"
    night: str = "noise_laeq_night"


class LimitSet(Section):
    title: str | None = None
    source: str = ""
    status: str = ""
    remarks: list[str] = Field([])
    roads_only: bool = False
    area_types: list[str] = Field([], max_length=_MOST_AREA_TYPES)  # the strictest first
    usual_type: str | None = None  # of all land, without a zones layer
    hours: dict[str, tuple[Hour, Hour] | LocalHours] = Field({})
    roadside_count: RoadsideCount | None = None
    rules: list[Rule] = Field([])  # where several apply, the last one holds

    @property
    def shown_title(self) -> Text:
        return Message("limits.own_limits") if self.title is None else self.title

    @property
    def limited_maps(self) -> list[str]:
        return list(dict.fromkeys(name for rule in self.rules for name in rule.limits))

    @property
    def road_bands(self) -> list[RoadBand]:
        return [rule.road for rule in self.rules if rule.road]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        problems = [*self._problems_of_types(), *self._problems_of_maps()]
        if problems:
            raise InputError(*problems)
        return self

    def _problems_of_types(self) -> list[Message]:
        used = [area_type for rule in self.rules for area_type in rule.area_types]
        if self.usual_type:
            used.append(self.usual_type)
        problems = [Message("limits.undeclared_type", area_type=name) for name in used if name not in self.area_types]
        names = [name.casefold() for name in (*self.area_types, NO_TYPE)]
        if len(set(names)) < len(names):
            problems.append(Message("limits.repeated_type", none=NO_TYPE))
        return problems

    def _problems_of_maps(self) -> list[Message]:
        named = list(self.hours)
        if self.roadside_count:
            named += [self.roadside_count.day, self.roadside_count.night]
        return [Message("limits.no_rule_for_map", name=name) for name in named if name not in self.limited_maps]


def limits_file(study: Study) -> Path:
    """One of the sets that come with gismap, or else a file beside the study."""
    name = study.assessment.limits
    sets = {path.stem: path for path in sorted((shipped("layers") / "limits").glob("*.toml"))}
    path = sets.get(name.lower()) or study.folder / name.replace("\\", "/")
    with suppress(OSError, ValueError):  # a name that no file can have
        if path.is_file():
            return path
    raise InputError(Message("limits.unknown_set", name=name, known=sets))


def load_limit_set(study: Study, notes: Notes) -> LimitSet:
    path = limits_file(study)
    keys = read_toml(path, notes)
    try:
        limit_set = LimitSet(**keys)
    except ValidationError as error:
        problems = describe(error, LimitSet, keys)
        raise InputError(*(problem.about(Where("", path.name)) for problem in problems)) from None
    for band in limit_set.road_bands:
        if band.within is None:
            band.within = study.assessment.roadside_width
    return limit_set
