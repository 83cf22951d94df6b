"""What the user gave for a layer's fields, and which value wins when there are several."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gismap._message import Message, Text
from gismap._notes import Kind, LayerNotes, Note
from gismap._notes.note import usual_effect
from gismap._read.cells.values import blanks, is_given
from gismap._read.columns.matching import listed
from gismap._read.reporting import few_features
from gismap._read.schema import OCTAVES, FieldSpec, LayerSpec

Columns = dict[str, np.ndarray]
Suffix = str | int | None  # a period, an octave, or neither

# A value's rank tells where it comes from, and the lowest wins. Each origin has two ranks: this one for a value of one
# period or band, and the next for a value that serves them all.
_FROM_TRAFFIC_TABLE = 0
_FROM_FILE = 2
_FROM_STUDY = 4
ABSENT = 99  # nobody gave it

_MIDDLE_OCTAVES = (500, 1000, 2000)  # Hz; they carry most of the A-weighted level

# dB, by the scale in `_notes/effects.toml`: the declared defaults that weigh more than `fields.declared_default`.
_WEIGHTIER_DEFAULTS = {
    "parapet": 5.0,  # most decks have one, and it screens the houses below
    "structure": 3.0,  # most roads do lie at grade, but one in a cutting or on a viaduct is far quieter close by
    "trunk": 3.0,  # it changes the limit beside the road, but only that of the Japanese standard
    "lanes": 3.0,  # they place the nearest traffic, and are a term of the vibration formulas
}


class Ranked(NamedTuple):
    """One field's value for each row, and where each came from."""

    values: np.ndarray
    rank: np.ndarray

    @property
    def present(self) -> np.ndarray:
        return self.rank < ABSENT

    @property
    def general(self) -> np.ndarray:
        """Not given for this period or band alone."""
        return self.rank % 2 == 1

    @property
    def from_table(self) -> np.ndarray:
        return self.origin == _FROM_TRAFFIC_TABLE

    @property
    def origin(self) -> np.ndarray:
        """The rank, without regard to whether the value is `general`."""
        return self.rank - self.rank % 2


@dataclass
class Given:
    spec: LayerSpec
    notes: LayerNotes  # its labels are `features`
    features: np.ndarray
    column_names: list[str]  # all that the file has
    own: Columns = field(default_factory=dict)  # from the layer's file
    defaults: Columns = field(default_factory=dict)  # from the study
    joined: Columns = field(default_factory=dict)  # from the traffic table
    written_defaults: dict[str, str] = field(default_factory=dict)
    defaulted: Columns = field(default_factory=dict)  # for each of the study's defaults, the rows that use it
    assumptions: list[Note] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)  # already reported, so their blanks need no second message
    # For a study's default, the doubt about columns that may hold the field. It is told if the default is used.
    doubts_if_defaulted: dict[str, list[Message]] = field(default_factory=dict)

    @property
    def layer(self) -> str:
        return self.notes.where.layer

    def lookup(self, name: str, suffix: Suffix = None) -> Ranked:
        """The winning value of each row. The defaults that `layers/*.toml` declares are not among them."""
        values = blanks(self.spec.fields[name], len(self.features))
        ranks = np.full(len(values), ABSENT)
        for origin, columns in (
            (_FROM_TRAFFIC_TABLE, self.joined),
            (_FROM_FILE, self.own),
            (_FROM_STUDY, self.defaults),
        ):
            for rank, key in _ranked_keys(name, suffix, origin):
                if key in columns:
                    fresh = (ranks == ABSENT) & is_given(columns[key])
                    values[fresh] = columns[key][fresh]
                    ranks[fresh] = rank
        return Ranked(values, ranks)

    def record_use(self, name: str, suffix: Suffix, found: Ranked, rows: np.ndarray | bool = True) -> None:
        """Remember where the values of a lookup, which are used in `rows`, came from the study's defaults."""
        for rank, key in _ranked_keys(name, suffix, _FROM_STUDY):
            if key in self.defaults:
                self.defaulted[key] = self.defaulted.get(key, False) | ((found.rank == rank) & rows)

    def assume(self, what: Message, rows: np.ndarray, effect: float | None = None) -> None:
        """Keep an assumption for `report_assumptions`. It weighs as a warning of its code would."""
        if not rows.any():
            return
        if effect is None:
            effect = usual_effect(what.code)
        if not rows.all():
            what = Message("fields.assumed_in_some", assumption=what, which=few_features(self.features[rows]))
        self.assumptions.append(Note(Kind.DEFAULT, what, effect, share=float(rows.mean())))

    def report_assumptions(self) -> None:
        """All in one warning, which weighs as much as the weightiest of them."""
        for key, rows in self.defaulted.items():
            self.assume(Message("fields.study_default", field=key, value=self.written_defaults[key]), rows)
            for doubt in self.doubts_if_defaulted.get(key, ()) if rows.any() else ():
                self.notes.doubt(doubt)
        if self.assumptions and not self.notes.failed:
            weightiest = max(self.assumptions, key=lambda note: note.weight)
            self.notes.notes.default(
                "fields.assumed",
                where=self.notes.where,
                assumptions=[note.message for note in self.assumptions],
                effect=weightiest.effect,
                share=weightiest.share,
            )

    def lacks(
        self, rows: np.ndarray, fields: Sequence[str], what: Text | None = None, hint: Message | None = None
    ) -> None:
        """Report rows that have none of `fields`. The first is the one to suggest. `what` stands for their names."""
        if not rows.any() or any(key.startswith(tuple(fields)) for key in self.unreadable):
            return
        what = what or Message("fields.any_of", names=fields)
        table_hint = Message("fields.hint_not_in_table") if self.joined and fields[0] != "id" else None
        if rows.all() and not any(name in self.own for name in fields):
            columns = listed(self.column_names)
            self.notes.problem(
                "fields.absent", what=what, field=fields[0], hint=hint, table_hint=table_hint, columns=columns
            )
        else:
            self.notes.problem("fields.blank", rows, what=what, field=fields[0], hint=hint, table_hint=table_hint)

    def resolve(self, periods: Iterable[str]) -> Columns:
        """Every declared column, with the declared defaults."""
        columns: Columns = {"feature": self.features}
        for name, spec in self.spec.fields.items():
            columns |= self._resolve_field(name, spec, periods)
        if self.layer == "receivers":
            columns |= {name: values for name, values in self.own.items() if name.startswith("measured_")}
        return columns

    def _resolve_field(self, name: str, spec: FieldSpec, periods: Iterable[str]) -> Columns:
        suffixes: list[Suffix] = [*periods] if spec.by_period else [None]
        if spec.by_octave:
            suffixes += OCTAVES
        columns = {}
        absent = np.zeros(len(self.features), bool)
        for suffix in suffixes:
            found = self.lookup(name, suffix)
            # Where every band is given, nothing is lacking or assumed.
            if suffix is not None or not spec.by_octave:
                absent |= ~found.present
                self.record_use(name, suffix, found)
            if spec.default is not None:
                found.values[~found.present] = spec.default
            key = name if suffix is None else f"{name}_{suffix}"
            columns[key] = found.values == 1 if spec.type == "yes_no" else found.values
        if spec.required:
            self.lacks(absent, [name])
        elif spec.default is not None and not spec.quiet:
            default = Message("fields.declared_default", field=name, value=spec.written_default(), unit=spec.unit)
            self.assume(default, absent, _WEIGHTIER_DEFAULTS.get(name))
        if spec.by_octave:
            columns[name] = self._for_all_bands(name, columns)
        return columns

    def _for_all_bands(self, name: str, columns: Columns) -> np.ndarray:
        """For methods without bands: the file's own value, or else the mean of the middle octaves."""
        middle = np.mean([columns[f"{name}_{band}"] for band in _MIDDLE_OCTAVES], axis=0)
        bands_differ = np.any([columns[f"{name}_{band}"] != columns[name] for band in OCTAVES], axis=0)
        not_in_file = self.lookup(name).rank >= _FROM_STUDY
        return np.where(bands_differ & not_in_file, middle, columns[name])


def _ranked_keys(name: str, suffix: Suffix, origin: int) -> list[tuple[int, str]]:
    general = (origin + 1, name)
    return [general] if suffix is None else [(origin, f"{name}_{suffix}"), general]
