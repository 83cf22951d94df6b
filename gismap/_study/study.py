"""A study: its layers and every setting."""

import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, ValidationError, field_validator

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import Note
from gismap._study.assessment import AssessmentSettings
from gismap._study.layer import LayerSource
from gismap._study.lowfreq import LowfreqSettings
from gismap._study.noise import NoiseSettings
from gismap._study.problems import describe
from gismap._study.scenario import Scenario, check_scenarios
from gismap._study.section import Section, setting
from gismap._study.vibration import VibrationSettings
from gismap.models._coefficients import override_problems

# As a period, each would make a field or a file ambiguous: `speed_heavy`, `heavy_pct`, `..._contours`.
_RESERVED_PERIODS = ("heavy", "medium", "motorcycles", "mopeds", "pct", "contours")
_LDEN_PERIODS = ("day", "evening", "night")


class GridSettings(Section):
    enabled: bool = setting(True, Message("settings.grid_enabled"))
    cell_size: float = setting(5.0, Message("settings.grid_cell_size"), gt=0)
    height: float = setting(1.2, Message("settings.grid_height"), ge=0)
    bounds: tuple[float, float, float, float] | None = setting(None, Message("settings.grid_bounds"))

    @field_validator("bounds")
    @classmethod
    def _has_an_area(cls, bounds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bounds and (bounds[0] >= bounds[2] or bounds[1] >= bounds[3]):
            raise InputError(Message("study.bounds_without_area", bounds=bounds))
        return bounds


class SiteSettings(Section):
    ground: Literal["paved", "hard", "grass", "soft"] | Annotated[float, Field(ge=0, le=1)] = setting(
        "paved", Message("settings.site_ground")
    )
    temperature: float = setting(20.0, Message("settings.site_temperature"), ge=-40, le=50)
    humidity: float = setting(60.0, Message("settings.site_humidity"), gt=0, le=100)
    sound_speed: float | None = setting(None, Message("settings.site_sound_speed"), ge=280, le=380)
    wind_speed: float = setting(0.0, Message("settings.site_wind_speed"), ge=0, le=30)
    wind_from: float | None = setting(None, Message("settings.site_wind_from"), ge=0, le=360)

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
            if "\\" in source._written_path:
                paths = [Path(str(path).replace("\\", "/")) for path in source._paths]
                source.path = paths if isinstance(source.path, list) else paths[0]
        return layers

    @field_validator("periods")
    @classmethod
    def _usable_periods(cls, periods: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        problems = [problem for name, hours in periods.items() for problem in _period_problems(name, *hours)]
        if not periods:
            problems.append(Message("study.no_period"))
        if not problems and set(_LDEN_PERIODS) <= set(periods) and not _fill_a_day(periods):
            problems.append(Message("study.lden_periods"))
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
        return _duration(*self.periods[period])


def _duration(start: float, end: float) -> float:
    """Hours between two clock hours, over midnight if need be."""
    return (end - start) % 24 or 24


def _period_problems(name: str, start: float, end: float) -> Iterator[Message]:
    if not re.fullmatch(r"\w{1,30}", name) or name != name.lower() or name in _RESERVED_PERIODS:
        yield Message("study.period_name", name=name, reserved=_RESERVED_PERIODS)
    if not (0 <= start <= 24 and 0 <= end <= 24):
        yield Message("study.period_hours", name=name, start=start, end=end)
    elif start == end:
        yield Message("study.period_empty", name=name, hour=start)


def _fill_a_day(periods: dict[str, tuple[float, float]]) -> bool:
    """Whether day, evening and night follow each other once round the clock."""
    starts = [periods[name][0] % 24 for name in _LDEN_PERIODS]
    ends = [periods[name][1] % 24 for name in _LDEN_PERIODS]
    return ends == [*starts[1:], starts[0]] and round(sum(map(_duration, starts, ends))) == 24
