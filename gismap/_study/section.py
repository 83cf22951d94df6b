"""The base of every table in the study file."""

import unicodedata
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from gismap._catalogue import english
from gismap._errors import InputError
from gismap._message import Message
from gismap._study.problems import describe


class About(NamedTuple):
    meaning: Message
    method: str | None  # the only value of its table's `method` that the setting applies to


def setting(default: Any, meaning: Message, method: str | None = None, **bounds: Any) -> Any:
    """A field that the report and a new study file explain. `bounds` are pydantic's: `gt`, `ge`, `le`."""
    field: Any = Field(default, description=english(meaning), **bounds)  # for `Study`'s JSON schema
    field.metadata.append(About(meaning, method))
    return field


def about(field: FieldInfo) -> About:
    """Of a field that `setting` has made."""
    return next(item for item in field.metadata if isinstance(item, About))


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
            raise InputError(Message("study.not_yes_or_no", value=str(given).lower()))
        if isinstance(given, str):
            choices = [c for part in (kind, *get_args(kind)) if get_origin(part) is Literal for c in get_args(part)]
            typed = unicodedata.normalize("NFKC", given).strip().lower()
            return next((choice for choice in choices if str(choice).lower() == typed), given)
        return given
