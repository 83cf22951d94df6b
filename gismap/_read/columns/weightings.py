"""The frequency weighting that a file states for its levels, held against what each field needs."""

import numpy as np
import pandas as pd

from gismap._message import Message
from gismap._read.cells.names import Slots
from gismap._read.cells.numbers import key_of
from gismap._read.cells.unit_names import weighting_of
from gismap._read.cells.values import is_given
from gismap._read.given import Columns, Given


def settle_weightings(given: Given, slots: Slots, units: Columns) -> None:
    """Refuses a weighting that a field cannot have, and fills in `weighting`. `units` has each cell's stated unit."""
    curves = {
        name: np.where(_is_filled(given, name), _curves(units[name]), "")
        for name in units
        if slots[name].field.weighting
    }
    for needed in dict.fromkeys(slots[name].field.weighting for name in curves):
        of_kind = {name: curve for name, curve in curves.items() if slots[name].field.weighting == needed}
        allowed = ("", "A", "Z") if needed == "by_row" else ("", str(needed))
        wrong = {name: rows for name, curve in of_kind.items() if (rows := ~np.isin(curve, allowed)).any()}
        if wrong:
            name, rows = next(iter(wrong.items()))
            given.notes.problem(
                "fields.other_weighting",
                np.any(list(wrong.values()), axis=0),
                fields=list(wrong),
                written=of_kind[name][rows][0],
                needed=_described(needed),
            )
        elif needed == "by_row":
            _weighting_of_bands(given, of_kind)


def _is_filled(given: Given, name: str) -> np.ndarray:
    return is_given(given.own[name] if name in given.own else given.defaults[name])


def _curves(units: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(units)
    return np.array([weighting_of(key_of(unit)) or "" for unit in distinct], object)[codes]


def _described(needed: str | None) -> Message:
    if needed == "by_row":
        return Message("fields.unweighted_or_a")
    return Message("fields.unweighted") if needed == "Z" else Message("fields.weighted", letter=needed)


def _weighting_of_bands(given: Given, curves: Columns) -> None:
    stated = np.array(list(curves.values()))
    unstated = np.array([_is_filled(given, name) & (name in given.own) for name in curves]) & (stated == "")
    some_a, some_z = (stated == "A").any(axis=0), (stated == "Z").any(axis=0)
    by_field = given.lookup("weighting").values
    mixed = some_a & (some_z | (unstated.any(axis=0) & (by_field != "A")))
    given.notes.problem("fields.weightings_mixed", mixed)
    contradicted = (some_a & (by_field == "Z")) | (some_z & (by_field == "A"))
    given.notes.problem("fields.weighting_contradicted", contradicted & ~mixed)
    newly = some_a & ~mixed & (by_field == "")
    if newly.any():
        given.own["weighting"] = np.where(newly, "A", given.own.get("weighting", "")).astype(object)
        given.notes.repair("fields.bands_a_weighted", newly)
