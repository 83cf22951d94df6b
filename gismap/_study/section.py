"""The base of every table in the study file."""

import unicodedata
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from gismap._errors import InputError
from gismap._study.problems import describe


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        validate_assignment=True,
        arbitrary_types_allowed=True,
        revalidate_instances="always",
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            super().__setattr__(name, value)
        except ValidationError as error:
            raise InputError(*describe(error, type(self), {name: value})) from None

    @field_validator("*", mode="before")
    @classmethod
    def _as_meant(cls, given: Any, info: ValidationInfo) -> Any:
        """A choice may be typed in capitals or full width. And true is no number, though pydantic takes it for 1."""
        kind = cls.model_fields[str(info.field_name)].annotation
        if isinstance(given, bool) and not {bool, Any} & {kind, *get_args(kind)}:
            raise ValueError(f"{str(given).lower()} cannot be used: this is not a yes-or-no setting")
        if isinstance(given, str):
            choices = [c for part in (kind, *get_args(kind)) if get_origin(part) is Literal for c in get_args(part)]
            typed = unicodedata.normalize("NFKC", given).strip().lower()
            return next((choice for choice in choices if str(choice).lower() == typed), given)
        return given
