"""The area type of each zone and of the land outside them: as stated, or from the land use."""

import tomllib
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from gismap._assess.limit_set import NO_TYPE, LimitSet
from gismap._assess.names import plain_name
from gismap._folders import shipped
from gismap._message import Message
from gismap._notes import LayerNotes, Notes
from gismap._study.assessment import AssessmentSettings

_LONGEST_USE = 60  # letters of an unknown land use that its message repeats


def type_outside(settings: AssessmentSettings, limit_set: LimitSet, notes: Notes, *, has_zones: bool) -> str:
    """Of the land that lies in no zone."""
    if not limit_set.area_types:
        return ""
    if settings.unzoned is not None:
        return _type_of_setting(settings.unzoned, "assessment.unzoned", limit_set, notes)
    if has_zones:
        return NO_TYPE
    if limit_set.usual_type is None:
        notes.problem("limits.zones_needed")
        return NO_TYPE
    notes.default("limits.no_zones", area_type=limit_set.usual_type)
    return limit_set.usual_type


def types_of_zones(
    zones: GeoDataFrame, settings: AssessmentSettings, limit_set: LimitSet, about_zones: LayerNotes
) -> np.ndarray:
    """A zone's `area_type` wins over its `land_use`."""
    stated = zones["area_type"]
    known = _known_types(limit_set)
    for name in stated.unique():
        if name and plain_name(name) not in known:
            about_zones.problem("limits.unknown_type", stated == name, name=name, known=known.values())
    uses = zones["land_use"].where(stated == "", "")
    by_use = _types_of_uses(uses.to_numpy(), settings, limit_set, about_zones)
    return np.where(stated != "", stated, uses.map(by_use)).astype(object)


def _known_types(limit_set: LimitSet) -> dict[str, str]:
    """By plain name."""
    return {plain_name(area_type): area_type for area_type in (*limit_set.area_types, NO_TYPE)}


def _type_of_setting(name: str, key: str, limit_set: LimitSet, notes: Notes) -> str:
    known = _known_types(limit_set)
    if plain_name(name) not in known:
        unknown = Message("limits.unknown_type", name=name, known=known.values())
        notes.problem("general.about", subject=key, text=unknown)
    return known.get(plain_name(name), NO_TYPE)


def _types_of_uses(
    uses: np.ndarray, settings: AssessmentSettings, limit_set: LimitSet, about_zones: LayerNotes
) -> dict[str, str]:
    """A use may be the name of a type, be listed in `assessment.land_uses`, or be a Japanese land use or its code."""
    chosen = _known_types(limit_set)
    for use, name in settings.land_uses.items():
        chosen[plain_name(use)] = _type_of_setting(name, f"assessment.land_uses.{use}", limit_set, about_zones.notes)
    usual = {
        plain_name(name): entry["area_type"]
        for name, entry in _japanese_land_uses().items()
        if entry["area_type"] in (*limit_set.area_types, NO_TYPE)
    }
    keys = {use: plain_name(use) for use in dict.fromkeys(uses) if use}
    codes = {key for key in keys.values() if key.isdecimal() and key not in chosen}
    names_of_codes = _names_of_codes(codes, settings.land_use_codes, about_zones)

    types = {"": NO_TYPE}
    assumed = []
    for use, key in keys.items():
        name = plain_name(names_of_codes.get(key, key))
        types[use] = chosen.get(name) or usual.get(name) or NO_TYPE
        if name in chosen or not name:  # an ambiguous code has no name, and has been reported
            continue
        if name in usual:
            assumed.append(Message("limits.use_is_type", use=names_of_codes.get(key, use), area_type=types[use]))
        else:
            code_list = settings.land_use_codes if key.isdecimal() else None
            about_zones.problem(_unknown_use(use, code_list, limit_set), uses == use)
    if assumed:
        about_zones.default("limits.types_from_land_use", mapping=dict.fromkeys(assumed))
    return types


def _unknown_use(use: str, code_list: str | None, limit_set: LimitSet) -> Message:
    use = use[:_LONGEST_USE]
    types = limit_set.area_types
    remedy = Message("limits.name_the_land_use", use=use, example=types[-1], area_types=types, none=NO_TYPE)
    if code_list:
        return Message("limits.unknown_land_use_code", use=use, code_list=code_list, remedy=remedy)
    return Message("limits.unknown_land_use", use=use, remedy=remedy)


def _names_of_codes(codes: Iterable[str], code_list: str | None, about_zones: LayerNotes) -> dict[str, str]:
    """Unless the study says which list it uses, a code on which the two differ is a problem, and gets the name ""."""
    if code_list is not None:
        return _code_list(code_list)
    national = _code_list("a29")
    plateau = _code_list("plateau")
    ambiguous = sorted((code for code in codes if national.get(code) != plateau.get(code)), key=int)
    if ambiguous:
        example = ambiguous[0]
        nothing = Message("limits.code_not_listed")
        about_zones.problem(
            "limits.ambiguous_land_use_code",
            code=example,
            national=national.get(example, nothing),
            plateau=plateau.get(example, nothing),
        )
    return national | dict.fromkeys(ambiguous, "")


def _code_list(which: str) -> dict[str, str]:
    """The name of each code in the list "a29" or "plateau"."""
    return {str(entry[which]): name for name, entry in _japanese_land_uses().items() if which in entry}


@cache
def _japanese_land_uses() -> dict[str, dict[str, Any]]:
    return tomllib.loads((shipped("layers") / "assessment" / "land_uses.toml").read_text(encoding="utf-8"))
