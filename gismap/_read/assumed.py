"""The field `assumed`: the names of a feature's fields that are guesses."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gismap._read.given import Columns, Given
from gismap._read.schema import VEHICLES

FIELD = "assumed"
FLOWS = (*VEHICLES, "total", "aadt", "heavy_pct")  # a road's traffic is a guess if any of these is
_AMOUNTS = ("light", "total", "aadt")  # they stand for each other
_HEAVY = ("heavy", "heavy_pct")  # and so do these
_OF_TABLE = "_assumed"  # among what is joined. Under the field's own name it would hide the road's


def names_in(text: str) -> list[str]:
    return re.findall(r"\w+", text.lower())


def is_guessed(layer: pd.DataFrame, fields: Iterable[str], periods: Iterable[str] = ()) -> np.ndarray:
    """The features whose `assumed` names one of the fields: as a whole, or for one of the periods."""
    if FIELD not in layer:
        return np.zeros(len(layer), bool)
    suffixes = ["", *(f"_{period.lower()}" for period in periods)]
    wanted = {field + suffix for field in fields for suffix in suffixes}
    texts = layer[FIELD].fillna("")
    return texts.isin([text for text in texts.unique() if wanted.intersection(names_in(text))]).to_numpy(bool)


def join_guesses(roads: Given, table: Given, road_ids: np.ndarray, table_ids: np.ndarray) -> None:
    """What any row of the traffic table calls a guess is one for its road."""
    texts = pd.Series(table.lookup(FIELD).values).groupby(table_ids).agg(" ".join)
    roads.joined[_OF_TABLE] = texts.reindex(road_ids, fill_value="").to_numpy(object)


def drop_replaced(roads: Given, columns: Columns, periods: Iterable[str]) -> None:
    """What the traffic table gives is a guess only if the table says so. The flows in `columns` must be complete."""
    if not roads.joined:
        return
    periods = list(periods)
    names_by_row = [names_in(text) for text in columns[FIELD]]
    left_of = {name: _left_of(name, roads, columns, periods) for name in set().union(*names_by_row)}
    texts = [", ".join(filter(None, (left_of[name][row] for name in names))) for row, names in enumerate(names_by_row)]
    of_table = roads.joined.get(_OF_TABLE, [""] * len(texts))
    texts = [", ".join(dict.fromkeys(names_in(f"{own} {more}"))) for own, more in zip(texts, of_table, strict=True)]
    columns[FIELD] = np.array(texts, object)


def _left_of(name: str, roads: Given, columns: Columns, periods: list[str]) -> list[str]:
    """What is still a guess of this name, for each road: all of it, some periods, or nothing."""
    field, meant = name, periods
    for period in periods:
        if name.endswith(suffix := f"_{period.lower()}") and name not in roads.spec.fields:
            field, meant = name.removesuffix(suffix), [period]
    if field not in roads.spec.fields:
        return [name] * len(roads.features)
    left = []
    for replaced in np.transpose([_is_replaced(field, period, roads, columns) for period in meant]).tolist():
        still = [f"{field}_{period}" for period, gone in zip(meant, replaced, strict=True) if not gone]
        left.append(", ".join(still) if any(replaced) else name)
    return left


def _is_replaced(field: str, period: str, roads: Given, columns: Columns) -> np.ndarray:
    if field in _AMOUNTS:
        return np.any([roads.lookup(name, period).from_table for name in _AMOUNTS], axis=0)
    if field in _HEAVY:
        count = roads.lookup("heavy", period)
        # The table's count for all periods may have given way to the road's own share.
        count_is_used = count.from_table & np.isclose(count.values, columns[f"heavy_{period}"])
        return count_is_used | roads.lookup("heavy_pct", period).from_table
    return roads.lookup(field, period).from_table
