"""Coefficient tables: data in `data/<model>.toml`, which a study may override under `[coefficients.<model>.<table>]`.

Each top-level table holds `about`, `source` and `status` beside its values.
"""

import difflib
import math
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from gismap._errors import InputError, messages_of
from gismap._message import Message
from gismap._notes import Notes

DATA = Path(__file__).parent / "data"
STATUSES = {
    "paper": Message("coefficients.status_paper"),
    "confirmed": Message("coefficients.status_confirmed"),
    "single source": Message("coefficients.status_single_source"),
    "computed": Message("coefficients.status_computed"),
    "unverified": Message("coefficients.status_unverified"),
    "ours": Message("coefficients.status_ours"),
}
_LABELS = ("about", "source", "status")


@cache
def published(model: str) -> dict[str, dict[str, Any]]:
    """A model's tables as gismap ships them, with their labels."""
    return tomllib.loads((DATA / f"{model}.toml").read_text(encoding="utf-8"))


class Coefficients:
    """One model's tables with a study's overrides. Reading a table reports it if it is unverified or ours."""

    def __init__(self, model: str, overrides: Mapping[str, Any] | None = None, notes: Notes | None = None) -> None:
        self._model = model
        self._notes = notes or Notes()
        self._overrides = overrides or {}
        self._tables = _overridden(published(model), self._overrides, f"coefficients.{model}")

    def __getitem__(self, name: str) -> dict[str, Any]:
        table = self._tables[name]
        values = {key: value for key, value in table.items() if key not in _LABELS}
        own = self._overrides.get(name, {})
        if own:
            self._notes.doubt("coefficients.overridden", model=self._model, table=name, keys=list(own))
        if table["status"] in ("unverified", "ours") and set(own) != set(values):
            self._notes.unverified(
                Message(
                    "coefficients.assumed_table" if table["status"] == "ours" else "coefficients.unverified_table",
                    model=self._model,
                    table=name,
                    about=table["about"],
                )
            )
        return values


def override_problems(overrides: Mapping[str, Any]) -> list[Message]:
    """What is wrong with a study's whole `[coefficients]` table: the first problem of each model."""
    problems = []
    models = {path.stem: published(path.stem) for path in sorted(DATA.glob("*.toml"))}
    for model, tables in overrides.items():
        try:
            _overridden(models, {model: tables}, "coefficients")
        except InputError as error:
            problems += messages_of(error)
    return problems


def _overridden(base: Any, own: Any, key: str) -> Any:
    """`base` with the study's `own` values, which must have the same shape. `key` is its dotted key in the study."""
    if isinstance(base, dict):
        return _overridden_table(base, own, key)
    if isinstance(base, list):
        if not isinstance(own, list | tuple) or len(own) != len(base):
            raise InputError(Message("coefficients.not_a_list", key=key, count=len(base), example=repr(base)))
        return [_overridden(old, new, key) for old, new in zip(base, own, strict=True)]
    same_kind = isinstance(own, str) if isinstance(base, str) else _is_number(own)
    if not same_kind:
        raise InputError(Message("coefficients.wrong_kind", key=key, given=repr(own), published=repr(base)))
    return own


def _overridden_table(base: dict[str, Any], own: Any, key: str) -> dict[str, Any]:
    if not isinstance(own, Mapping):
        raise InputError(Message("coefficients.not_a_table", key=key, known=list(base)))
    known = [name for name in base if name not in _LABELS]
    for name in own:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
            raise InputError(Message("coefficients.unknown_key", key=f"{key}.{name}", nearest=nearest, known=known))
    return {name: _overridden(old, own[name], f"{key}.{name}") if name in own else old for name, old in base.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
