"""A study: its layers and every setting."""

import re
from collections.abc import Container
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, ValidationError, field_validator

from gismap._errors import InputError
from gismap._notes import Note
from gismap._study.assessment import AssessmentSettings
from gismap._study.layer import LayerSource
from gismap._study.lowfreq import LowfreqSettings
from gismap._study.noise import NoiseSettings
from gismap._study.problems import describe
from gismap._study.scenario import Scenario, check_scenarios
from gismap._study.section import Section
from gismap._study.vibration import VibrationSettings
from gismap.models._coefficients import override_problems

# As a period, each would make a field or a file ambiguous: `speed_heavy`, `heavy_pct`, `..._contours`.
_RESERVED_PERIODS = ("heavy", "medium", "motorcycles", "mopeds", "pct", "contours")


class GridSettings(Section):
    enabled: bool = Field(True, description="Compute maps. Without them only the receivers are computed")
    cell_size: float = Field(5.0, gt=0, description="Side of a cell, m")
    height: float = Field(1.2, ge=0, description="Height of the map above the ground, m")
    bounds: tuple[float, float, float, float] | None = Field(
        None, description="xmin, ymin, xmax, ymax in the working CRS. Default: the sources and a margin"
    )

    @field_validator("bounds")
    @classmethod
    def _has_an_area(cls, bounds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bounds and (bounds[0] >= bounds[2] or bounds[1] >= bounds[3]):
            raise ValueError(f"{list(bounds)} has no area. The order is xmin, ymin, xmax, ymax, with x to the east")
        return bounds


class SiteSettings(Section):
    ground: Literal["paved", "hard", "grass", "soft"] | Annotated[float, Field(ge=0, le=1)] = Field(
        "paved", description="Where the ground layer says nothing: a cover name, or G from 0 to 1"
    )
    temperature: float = Field(20.0, ge=-40, le=50, description="Air temperature, °C")
    humidity: float = Field(60.0, gt=0, le=100, description="Relative humidity, %")
    sound_speed: float | None = Field(None, ge=280, le=380, description="m/s. Default: from the temperature")
    wind_speed: float = Field(0.0, ge=0, le=30, description="Mean wind speed, m/s")
    wind_from: float | None = Field(None, ge=0, le=360, description="Where the wind comes from, degrees from north")

    def _sound_speed(self) -> float:
        return self.sound_speed or 331.3 * (1 + self.temperature / 273.15) ** 0.5


class Study(Section):
    """The layers and settings of one calculation, with the keys of `study.toml`."""

    name: str = Field("Untitled study", description="Shown in the report and the QGIS project")
    crs: str | int | None = Field(None, description="The working CRS")
    folder: Path = Field(Path(), exclude=True, description="Where relative paths start")
    layers: dict[str, LayerSource]
    periods: dict[str, tuple[float, float]] = Field({"day": (6, 22), "night": (22, 6)}, description="Clock hours")
    grid: GridSettings = Field(default_factory=GridSettings)
    site: SiteSettings = Field(default_factory=SiteSettings)
    noise: NoiseSettings = Field(default_factory=NoiseSettings)
    vibration: VibrationSettings = Field(default_factory=VibrationSettings)
    lowfreq: LowfreqSettings = Field(default_factory=LowfreqSettings)
    assessment: AssessmentSettings = Field(default_factory=AssessmentSettings)
    scenarios: dict[str, Scenario] = Field({}, description="Variants, each computed and compared with the study")
    coefficients: dict[str, dict[str, Any]] = Field({}, description="Own values for the models' coefficient tables")

    _file: Path | None = PrivateAttr(None)
    _notes: list[Note] = PrivateAttr([])  # from reading that file

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(*describe(error, Study, keys)) from None

    @field_validator("layers")
    @classmethod
    def _forward_slashes(cls, layers: dict[str, LayerSource]) -> dict[str, LayerSource]:
        for source in layers.values():
            if source.path and "\\" in str(source.path):
                source.path = Path(str(source.path).replace("\\", "/"))
        return layers

    @field_validator("periods")
    @classmethod
    def _usable_periods(cls, periods: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        problems = [] if periods else ["give at least one, for example day = [6, 22]"]
        for name, hours in periods.items():
            if not re.fullmatch(r"\w{1,30}", name) or name != name.lower() or name in _RESERVED_PERIODS:
                problems.append(
                    f"'{name}' cannot be part of field and file names. Use up to 30 lower-case letters, digits "
                    f"and _, and none of {', '.join(_RESERVED_PERIODS)}"
                )
            if not all(0 <= hour <= 24 for hour in hours):
                problems.append(f"{name} = [{hours[0]:g}, {hours[1]:g}]: clock hours run from 0 to 24")
            elif hours[0] == hours[1]:
                problems.append(f"{name} starts and ends at {hours[0]:g}. For the whole day, give [0, 24]")
        if not problems and {"day", "evening", "night"} <= set(periods):
            day, evening, night = ([hour % 24 for hour in periods[name]] for name in ("day", "evening", "night"))
            joined = (day[1], evening[1], night[1]) == (evening[0], night[0], day[0])
            if not joined or round(sum((end - start) % 24 or 24 for start, end in (day, evening, night))) != 24:
                problems.append(
                    "for Lden, day, evening and night must fill 24 hours, each starting where the last ends, "
                    "for example [7, 19], [19, 23] and [23, 7]"
                )
        if problems:
            raise InputError(*problems)
        return periods

    @field_validator("scenarios")
    @classmethod
    def _usable_scenarios(cls, scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
        return check_scenarios(scenarios)

    @field_validator("coefficients")
    @classmethod
    def _known_coefficients(cls, overrides: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        if overrides and (problems := override_problems(overrides)):
            raise InputError(*problems)
        return overrides

    def _is_assessed(self, filled_layers: Container[str]) -> bool:
        """An empty template of zones asks for no assessment."""
        return self.assessment.enabled and ("zones" in filled_layers or "assessment" in self.model_fields_set)

    def _hours(self, period: str) -> float:
        start, end = self.periods[period]
        return (end - start) % 24 or 24
