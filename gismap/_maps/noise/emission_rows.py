"""The traffic and surfaces of the roads layer as arrays, and messages that name its features."""

import difflib
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
from pandas import DataFrame, factorize

from gismap._notes import Notes, name_features
from gismap.models import _asj_emission, _cnossos_emission

CLASSES = ("light", "heavy", "medium", "motorcycles", "mopeds")

_OWN_SURFACES = {"asj": _asj_emission.SURFACES, "cnossos": _cnossos_emission.SURFACES}
# Our choice of the nearest surface; whatever is not listed takes the method's first, its reference surface.
_NEAREST_SURFACE = {
    "asj": {"NL01": "porous", "NL02": "porous", "NL03": "porous"},
    "cnossos": {"porous": "NL01", "concrete": "NL06"},
}
_SURFACES = (*_OWN_SURFACES["asj"], "concrete", *_OWN_SURFACES["cnossos"])
_SPELLINGS = {code.lower(): code for code in _SURFACES} | {
    "asphalt": "dense",
    "密粒": "dense",
    "密粒舗装": "dense",
    "排水性": "porous",
    "排水性舗装": "porous",
    "高機能舗装ii型": "type2",
    "コンクリート": "concrete",
}


class Rows:
    """`flow`, `speed` and `present` have the shape (rows, periods, classes)."""

    def __init__(
        self, roads: DataFrame, periods: list[str], where: str, notes: Notes, classes: tuple[str, ...] | None = None
    ) -> None:
        self._roads, self._periods, self._where, self.notes = roads, periods, where, notes
        self.classes = classes or tuple(
            name for name in CLASSES if name in CLASSES[:2] or (self._by_period(name) > 0).any()
        )
        self.flow = np.nan_to_num(np.stack([self._by_period(name) for name in self.classes], axis=-1))
        self.road_speed = self._by_period("speed")
        own = np.stack([self._by_period(f"speed_{name}") for name in self.classes], axis=-1)
        self.speed = np.where(np.isnan(own), self.road_speed[..., None], own)
        if (standing := (self.flow > 0) & ~(self.speed > 0)).any():
            notes.problem(f"{self.named(standing)}: there is traffic but no speed. Give a 'speed' above 0")
        self.present = (self.flow > 0) & (self.speed > 0)
        self.outside_range = np.zeros(len(roads), dtype=bool)

    def _by_period(self, field: str) -> np.ndarray:
        return np.stack([self.numbers(f"{field}_{period}") for period in self._periods], axis=-1)

    def numbers(self, field: str) -> np.ndarray:
        return self._roads[field].to_numpy(dtype=float) if field in self._roads else np.full(len(self._roads), np.nan)

    def groups(self, field: str) -> Iterator[tuple[Any, np.ndarray]]:
        """Each value of a text field, with a mask of its rows."""
        texts = self._roads[field].fillna("") if field in self._roads else np.full(len(self._roads), "")
        codes, values = factorize(texts)
        for code, value in enumerate(values):
            yield value, codes == code

    def with_traffic(self, name: str) -> np.ndarray:
        """The rows on which a class drives in some period."""
        return self.present[..., np.array(self.classes) == name].any(axis=(1, 2))

    def named(self, cases: np.ndarray) -> str:
        """The layer and the features of a mask whose first axis is the rows."""
        return f"{self._where}, {name_features(self._roads['feature'][_by_row(cases)].unique())}"

    def default(self, cases: np.ndarray, message: str) -> None:
        if cases.any():
            self.notes.default(f"{self.named(cases)}: {message}")

    def out_of_range(self, cases: np.ndarray, message: str) -> None:
        if cases.any():
            self.notes.out_of_range(f"{self.named(cases)}: {message}")
            self.outside_range |= _by_row(cases)

    def unused(self, field: str, given: np.ndarray, why: str) -> None:
        if given.any():
            self.notes.doubt(f"{self.named(given)}: '{field}' has no effect on noise: {why}")

    def surfaces(self, method: str) -> dict[str, np.ndarray]:
        """A mask of the rows for each of the method's surface codes that is in use."""
        own = _OWN_SURFACES[method]
        masks: dict[str, np.ndarray] = {}
        for text, rows in self.groups("surface"):
            spelling = unicodedata.normalize("NFKC", text).strip().lower()
            given = _SPELLINGS.get(spelling, "")
            code = given if given in own else _NEAREST_SURFACE[method].get(given, own[0])
            if not spelling:
                self.default(rows, f"no 'surface'; taken as {code}")
            elif not given:
                nearest = difflib.get_close_matches(spelling, _SPELLINGS, n=1)
                hint = f" Did you mean '{_SPELLINGS[nearest[0]]}'?" if nearest else ""
                self.notes.problem(
                    f"{self.named(rows)}, field 'surface': {text!r} is unknown.{hint} Use one of: {', '.join(own)}"
                )
            elif code != given:
                self.notes.repair(
                    f"{self.named(rows)}: the method {method} has no surface {text!r}; we took {code}, "
                    f"which may be louder or quieter. Its own codes are {', '.join(own)}"
                )
            masks[code] = masks.get(code, False) | rows
        return masks


def _by_row(cases: np.ndarray) -> np.ndarray:
    return np.asarray(cases.any(axis=tuple(range(1, cases.ndim))))
