"""Japan's land-use zones. They are handed on by name, since the two lists of codes differ."""

import tomllib
from functools import cache
from typing import Any, Literal, NamedTuple

import shapely

from gismap._assess.limit_set import NO_TYPE
from gismap._assess.names import plain_name
from gismap._folders import shipped

UNKNOWN_USE = NO_TYPE  # a study takes this as a zone without a limit, and runs


class Zone(NamedTuple):
    id: str
    land_use: str
    code: str
    geometry: shapely.Geometry


def use_of_code(code: str, code_list: Literal["a29", "plateau"]) -> str | None:
    return next((name for name, row in _land_uses().items() if str(row.get(code_list)) == plain_name(code)), None)


@cache
def use_of_name(written: str) -> str | None:
    return next((name for name in _land_uses() if plain_name(name) == plain_name(written)), None)


@cache
def _land_uses() -> dict[str, dict[str, Any]]:
    return tomllib.loads((shipped("layers") / "assessment" / "land_uses.toml").read_text(encoding="utf-8"))
