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

from gismap._errors import InputError
from gismap._notes import Notes

DATA = Path(__file__).parent / "data"
STATUSES = {
    "paper": "read from the paper that is named",
    "confirmed": "two or more independent secondary sources agree",
    "single source": "one secondary source",
    "computed": "derived from other values; not a published figure",
    "unverified": "compared with no text",
    "ours": "gismap's own assumption",
}
_LABELS = ("about", "source", "status")


@cache
def published(model: str) -> dict[str, dict[str, Any]]:
    return tomllib.loads((DATA / f"{model}.toml").read_text(encoding="utf-8"))


class Coefficients:
    """One model's tables with a study's overrides. Reading a table reports it if it is unverified or ours."""

    def __init__(self, model: str, overrides: Mapping[str, Any] | None = None, notes: Notes | None = None) -> None:
        self._model, self._notes = model, notes or Notes()
        self._overrides = overrides or {}
        self._tables = _overridden(published(model), self._overrides, f"coefficients.{model}")

    def __getitem__(self, name: str) -> dict[str, Any]:
        table = self._tables[name]
        values = {key: value for key, value in table.items() if key not in _LABELS}
        own = self._overrides.get(name, {})
        if own:
            self._notes.doubt(f"coefficients.{self._model}.{name}: the study's own values replace {', '.join(own)}")
        if table["status"] in ("unverified", "ours") and set(own) != set(values):
            self._notes.unverified(f"{self._model}.{name} ({table['status']}): {table['about']}")
        return values


def override_problems(overrides: Mapping[str, Any]) -> list[str]:
    """What is wrong with a study's whole `[coefficients]` table."""
    problems = []
    models = {path.stem: published(path.stem) for path in sorted(DATA.glob("*.toml"))}
    for model, tables in overrides.items():
        try:
            _overridden(models, {model: tables}, "coefficients")
        except InputError as error:
            problems += error.problems
    return problems


def _overridden(base: Any, own: Any, where: str) -> Any:
    if isinstance(base, dict):
        if not isinstance(own, Mapping):
            raise InputError(f"{where}: give a table with some of these keys: {', '.join(base)}")
        known = [key for key in base if key not in _LABELS]
        for key in own:
            if key not in known:
                nearest = difflib.get_close_matches(key, known, n=1, cutoff=0)
                raise InputError(f"{where}.{key}: unknown key. Did you mean '{nearest[0]}'? Known: {', '.join(known)}")
        return {key: _overridden(base[key], own[key], f"{where}.{key}") if key in own else base[key] for key in base}
    if isinstance(base, list):
        if not isinstance(own, list | tuple) or len(own) != len(base):
            raise InputError(f"{where}: give a list of {len(base)} values, like {base}")
        return [_overridden(old, new, where) for old, new in zip(base, own, strict=True)]
    if isinstance(base, str) != isinstance(own, str) or not (isinstance(own, str) or _is_number(own)):
        raise InputError(f"{where}: {own!r} cannot replace {base!r}. Give a value of the same kind")
    return own


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
