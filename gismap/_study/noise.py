"""The `[noise]` table."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_serializer, field_validator, model_validator

from gismap._errors import InputError
from gismap._message import Message
from gismap._study.section import Section, setting

FARTHEST_REACH = 5000.0  # m
NEAR_REACH = 500.0  # m, ours: without `max_distance`, sources beyond it are sampled lightly
HIGHEST_ORDER = 8  # of reflections

Share = Annotated[float, Field(ge=0, le=1)]


class _Automatic:
    """A setting that was left out. Programs can still read it as a number, and it is saved as None."""


class _AutomaticReach(_Automatic, float): ...


class _AutomaticOrder(_Automatic, int): ...


_NO_REACH, _NO_ORDER = _AutomaticReach(FARTHEST_REACH), _AutomaticOrder(1)


class NoiseSettings(Section):
    enabled: bool = setting(True, Message("settings.noise_enabled"))
    method: Literal["asj", "cnossos"] = setting("asj", Message("settings.noise_method"))
    edition: Literal[2018, 2023] = setting(2018, Message("settings.noise_edition"), method="asj")
    max_distance: float = setting(_NO_REACH, Message("settings.noise_max_distance"), gt=0, le=FARTHEST_REACH)
    reflections: int = setting(_NO_ORDER, Message("settings.noise_reflections"))
    max_reflection_distance: float = setting(50.0, Message("settings.noise_max_reflection_distance"), ge=0)
    lateral_diffraction: bool = setting(True, Message("settings.noise_lateral_diffraction"))
    wall_ends: bool = setting(False, Message("settings.noise_wall_ends"), method="asj")
    air_absorption: bool = setting(True, Message("settings.noise_air_absorption"))
    favourable: Share | dict[str, Share] = setting(0.5, Message("settings.noise_favourable"), method="cnossos")
    emission_temperature: float | None = setting(
        None, Message("settings.noise_emission_temperature"), method="cnossos", ge=-40, le=50
    )
    bands: bool = setting(False, Message("settings.noise_bands"), method="cnossos")
    percentiles: list[int] = setting([], Message("settings.noise_percentiles"))
    percentile_method: Literal["exact", "gap"] = setting("exact", Message("settings.noise_percentile_method"))
    power_spread: float = setting(3.0, Message("settings.noise_power_spread"), ge=0, le=10)
    background: float | dict[str, float] | None = setting(None, Message("settings.noise_background"))
    quality: Literal["draft", "standard", "fine"] = setting("standard", Message("settings.noise_quality"))

    @property
    def _near_reach(self) -> float:
        """In m: within it every source is sampled in full."""
        return self._given_reach or NEAR_REACH

    @property
    def _given_reach(self) -> float | None:
        return None if isinstance(self.max_distance, _Automatic) else self.max_distance

    @property
    def _given_order(self) -> int | None:
        return None if isinstance(self.reflections, _Automatic) else self.reflections

    @field_validator("max_distance", "reflections", mode="wrap")
    @classmethod
    def _stays_automatic(cls, given: Any, validate: Callable[[Any], Any], info: ValidationInfo) -> Any:
        is_left_out = given is None or isinstance(given, _Automatic)
        return cls.model_fields[str(info.field_name)].default if is_left_out else validate(given)

    @field_serializer("max_distance", "reflections")
    def _saved(self, value: float) -> float | int | None:
        return None if isinstance(value, _Automatic) else value

    @field_validator("reflections")
    @classmethod
    def _supported_order(cls, order: int) -> int:
        if not 0 <= order <= HIGHEST_ORDER:
            raise InputError(Message("study.reflection_order", order=order, highest=HIGHEST_ORDER))
        return order

    @field_validator("percentiles")
    @classmethod
    def _whole_percent(cls, percentiles: list[int]) -> list[int]:
        if outside := [p for p in percentiles if not 1 <= p <= 99]:
            raise InputError(Message("study.percentile_range", percentile=outside[0]))
        return sorted(set(percentiles))

    @model_validator(mode="after")
    def _options_fit_their_method(self) -> Self:
        if self.percentile_method == "gap" and set(self.percentiles) - {50}:
            raise InputError(Message("study.gap_gives_l50"))
        if self.bands and self.method != "cnossos":
            raise InputError(Message("study.bands_need_cnossos"))
        if self.wall_ends and self.method != "asj":
            raise InputError(Message("study.wall_ends_need_asj"))
        return self
