"""What the user gave for a layer's fields, and which value wins when there are several."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gismap._notes import name_features
from gismap._read.layer_notes import LayerNotes, quote, quote_all
from gismap._read.names import MEASURED, Match, Slot, nearest, normal, split_unit
from gismap._read.numbers import decimal_marks
from gismap._read.raw import RawLayer
from gismap._read.schema import OCTAVES, LayerSpec
from gismap._read.values import CellReader, as_text, blanks, distinct_texts, is_exact, is_given
from gismap._study.layer import LayerSource

ABSENT = 99  # the rank of a value that nobody gave
Columns = dict[str, np.ndarray]


@dataclass
class Given:
    spec: LayerSpec
    notes: LayerNotes
    features: np.ndarray
    names: list[str]  # of the file's columns
    own: Columns  # from the layer's file
    defaults: Columns  # from the study
    joined: Columns = field(default_factory=dict)  # from the traffic table
    assumed: list[str] = field(default_factory=list)
    shown_defaults: dict[str, str] = field(default_factory=dict)
    defaulted: Columns = field(default_factory=dict)  # for each of the study's defaults, the rows that use it
    unreadable: set[str] = field(default_factory=set)  # already reported, so their blanks need no second message

    def lookup(self, name: str, suffix: str | int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Values and their ranks. Lower wins: the traffic table, the file, the study's defaults; each first for the
        period or band (an even rank), then in general (an odd one)."""
        values = blanks(self.spec.fields[name], len(self.features))
        ranks = np.full(len(values), ABSENT)
        keys = (f"{name}_{suffix}" if suffix is not None else "", name)
        for rank, (tier, key) in enumerate((t, k) for t in (self.joined, self.own, self.defaults) for k in keys):
            if key in tier:
                fresh = (ranks == ABSENT) & is_given(tier[key])
                values[fresh], ranks[fresh] = tier[key][fresh], rank
        return values, ranks

    def assume(self, what: str, rows: np.ndarray) -> None:
        if rows.any():
            self.assumed.append(what if rows.all() else f"{what} in {name_features(self.features[rows], 3)}")

    def used(self, name: str, suffix: str | int | None, ranks: np.ndarray) -> None:
        """Record where the values of a lookup came from the study's defaults."""
        for key, rank in ((f"{name}_{suffix}", 4), (name, 5)):
            if key in self.defaults:
                self.defaulted[key] = self.defaulted.get(key, False) | (ranks == rank)

    def report_assumptions(self) -> None:
        for key, rows in self.defaulted.items():
            self.assume(f"{key} = {self.shown_defaults[key]} (the study's default)", rows)
        if self.assumed and not self.notes.failed:
            self.notes.default("; ".join(self.assumed))

    def lacks(self, what: str, rows: np.ndarray, fields: Iterable[str], remedy: str = "") -> None:
        """Report rows that have none of `fields`. The first is the one to suggest."""
        names = list(fields)
        if not rows.any() or any(key.startswith(tuple(names)) for key in self.unreadable):
            return
        if self.joined and names[0] != "id":
            remedy += ". The traffic table does not give it either"
        if rows.all() and not any(name in self.own for name in names):
            self.notes.problem(
                f'there is no {what}. Add the field, name its column with fields = {{ {names[0]} = "..." }}, or '
                f"set defaults = {{ {names[0]} = ... }}{remedy}. The columns are {quote_all(self.names) or 'none'}"
            )
        else:
            self.notes.problem(
                f"no {what} for {name_features(self.features[rows])}. "
                f"Fill it in, or set defaults = {{ {names[0]} = ... }}{remedy}"
            )

    def resolve(self, periods: Iterable[str]) -> Columns:
        """Every declared column, with the declared defaults."""
        columns: Columns = {"feature": self.features}
        for name, spec in self.spec.fields.items():
            suffixes: list[str | int | None] = [*periods] if spec.by_period else [None]
            suffixes += OCTAVES if spec.by_octave else ()
            absent = np.zeros(len(self.features), bool)
            for suffix in suffixes:
                values, ranks = self.lookup(name, suffix)
                if suffix is not None or not spec.by_octave:
                    absent |= ranks == ABSENT
                    self.used(name, suffix, ranks)
                if spec.default is not None:
                    values[ranks == ABSENT] = spec.default
                columns[name if suffix is None else f"{name}_{suffix}"] = (
                    values == 1 if spec.type == "yes_no" else values
                )
            if spec.required:
                self.lacks(name, absent, [name])
            elif spec.default is not None and not spec.quiet:
                self.assume(f"{name} = {spec.default_in_words()}", absent)
            if spec.by_octave:
                # For methods without bands: the mean of the octaves that carry most of the A-weighted level.
                middle = np.mean([columns[f"{name}_{band}"] for band in (500, 1000, 2000)], axis=0)
                bands_differ = np.any([columns[f"{name}_{band}"] != columns[name] for band in OCTAVES], axis=0)
                unstated = bands_differ & (self.lookup(name)[1] > 3)
                columns[name] = np.where(unstated, middle, columns[name])
        if self.notes.name == "receivers":
            columns |= {name: values for name, values in self.own.items() if name.startswith("measured_")}
        return columns


def measured_slots(names: Iterable[str]) -> dict[str, Slot]:
    """Receivers may have any number of columns `measured_<map name>`."""
    found = (split_unit(name)[0] for name in names)
    return {name: Slot(MEASURED, {name: 1.0}) for name in found if name.startswith("measured_")}


def cell_reader(
    raw: RawLayer, matches: dict[str, Match], slots: dict[str, Slot], source: LayerSource, folders: tuple[Path, ...],
    notes: LayerNotes,
) -> CellReader:  # fmt: skip
    """Labels the rows by their id, or else by their number, and looks for the table's decimal mark."""
    features = raw.numbers.astype(str).astype(object)
    if "id" in matches:
        ids = np.array([as_text(cell) for cell in raw.columns[matches["id"].column]], object)
        features = np.where(ids == "", features, ids)
    marks: set[str] = set()
    for name, match in matches.items():
        if slots[name].field.type in ("number", "integer") and raw.columns[match.column].dtype == object:
            cells = raw.columns[match.column]
            marks |= decimal_marks(distinct_texts(cells[~is_exact(cells)])[1])
    return CellReader(notes, features, folders, source.decimal, frozenset(marks or raw.decimal_hint or ""))


def read_given(
    raw: RawLayer, spec: LayerSpec, slots: dict[str, Slot], matches: dict[str, Match], source: LayerSource,
    reader: CellReader,
) -> Given:  # fmt: skip
    notes, features = reader.notes, reader.features
    assert features is not None
    given = Given(spec, notes, features, raw.names, {}, {})
    given.unreadable.update(set(source.fields) - set(matches))
    for name, match in matches.items():
        column = raw.names[match.column]
        label = name if normal(column) == name else f"{name} (column {quote(column)})"
        before = len(notes.notes.problems)
        given.own[name] = reader.read(raw.columns[match.column], slots[name].field, label, match.factor)
        if len(notes.notes.problems) > before:
            given.unreadable.add(name)
    single = CellReader(notes, None, reader.folders, source.decimal)
    for name, value in source.defaults.items():
        if name not in slots:
            notes.problem(f"defaults: {quote(name)} is not a field of this layer.{nearest(name, slots)}")
            continue
        before = len(notes.notes.problems)
        parsed = single.read(_one_cell(value), slots[name].field, name)
        given.defaults[name] = parsed.repeat(len(features))
        if len(notes.notes.problems) > before:
            given.unreadable.add(name)
        given.shown_defaults[name] = as_text(value)[:40]
    return given


def _one_cell(value: object) -> np.ndarray:
    cell = np.empty(1, object)
    cell[0] = value
    return cell
