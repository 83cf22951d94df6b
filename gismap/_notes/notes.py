"""Collecting messages while a study is read, checked and computed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gismap._catalogue import english
from gismap._errors import GismapError, InputError, messages_of
from gismap._message import Message, Where
from gismap._notes.note import Kind, Note, usual_effect
from gismap._notes.ranking import ranked

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike


class Notes:
    """Collects each message once. A message names its layer or setting, and says what to do.

    Each method takes a code and its values, as `Message` does, or a message that is already made. A warning weighs
    what `effects.toml` says of its code. Pass `effect` (dB) where the case at hand is known better, and `share` where
    it concerns a part of the map.
    """

    def __init__(self, on_note: Callable[[Note], None] | None = None) -> None:
        self.on_note = on_note
        # Keyed by their English, so that two that would read the same are one.
        self._problems: dict[str, Message] = {}
        self._notes: dict[str, Note] = {}
        self._unverified: dict[str, Message] = {}

    def problem(self, what: str | Message, /, **values: Any) -> None:
        """Bad input. Checking goes on, so that the user sees every problem at once."""
        message = _message(what, values)
        self._problems.setdefault(english(message), message)

    def doubt(self, what: str | Message, /, **values: Any) -> None:
        self.warn(Kind.DOUBT, what, **values)

    def out_of_range(self, what: str | Message, /, **values: Any) -> None:
        self.warn(Kind.RANGE, what, **values)

    def repair(self, what: str | Message, /, **values: Any) -> None:
        self.warn(Kind.REPAIR, what, **values)

    def default(self, what: str | Message, /, **values: Any) -> None:
        self.warn(Kind.DEFAULT, what, **values)

    def warn(
        self, kind: Kind, what: str | Message, /, *, effect: float | None = None, share: float = 1.0, **values: Any
    ) -> None:
        message = _message(what, values)
        self.add(Note(kind, message, usual_effect(message.code) if effect is None else float(effect), float(share)))

    def add(self, note: Note) -> None:
        if (warning := note.warning) not in self._notes:
            self._notes[warning] = note
            if self.on_note:
                self.on_note(note)

    def withdraw(self, code: str) -> None:
        """Take back the warnings of a code that no longer holds."""
        self._notes = {warning: note for warning, note in self._notes.items() if note.message.code != code}

    def unverified(self, table: Message) -> None:
        """A table of constants that was used, and that is unverified or our own assumption."""
        self._unverified.setdefault(english(table), table)

    def include(self, error: GismapError) -> None:
        """Keep an error's messages as problems, and go on checking."""
        for message in messages_of(error):
            self.problem(message)

    def raise_problems(self) -> None:
        if self._problems:
            raise InputError(*self.problems)

    def about(self, where: Where, labels: ArrayLike | None = None) -> LayerNotes:
        return LayerNotes(self, where, labels)

    def __contains__(self, note: Note) -> bool:
        return note.warning in self._notes

    @property
    def problems(self) -> list[Message]:
        return list(self._problems.values())

    @property
    def found(self) -> list[Note]:
        """The warnings, weightiest first."""
        return ranked(self._notes.values())

    @property
    def unverified_tables(self) -> list[Message]:
        return list(self._unverified.values())

    @property
    def warnings(self) -> list[str]:
        """`found`, in English."""
        return [note.warning for note in self.found]

    @property
    def unverified_constants(self) -> list[str]:
        """`unverified_tables`, in English."""
        return list(self._unverified)


class LayerNotes:
    """`Notes` about one layer: each message gets the layer, its file and the features that are meant.

    Name the features by `rows`, a mask or indices into `labels`. A mask may have further axes, such as periods: a row
    is meant if any of its cells is set. Or give their labels as `features`. If either picks none, nothing is said,
    so the caller needs no `if`. With neither, the message is about the whole layer.
    """

    def __init__(self, notes: Notes, where: Where, labels: ArrayLike | None = None) -> None:
        self.notes = notes
        self.where = where
        self.failed = False  # a problem was told through this object
        self._labels = None if labels is None else _array(labels)

    def of(self, labels: ArrayLike) -> LayerNotes:
        """About another table of the same layer, such as its segments. `labels` has each row's feature."""
        return LayerNotes(self.notes, self.where, labels)

    def problem(self, what: str | Message, rows: ArrayLike | None = None, /, **values: Any) -> None:
        if message := self._message(what, rows, values):
            self.failed = True
            self.notes.problem(message)

    def doubt(self, what: str | Message, rows: ArrayLike | None = None, /, **values: Any) -> None:
        self.warn(Kind.DOUBT, what, rows, **values)

    def out_of_range(self, what: str | Message, rows: ArrayLike | None = None, /, **values: Any) -> None:
        self.warn(Kind.RANGE, what, rows, **values)

    def repair(self, what: str | Message, rows: ArrayLike | None = None, /, **values: Any) -> None:
        self.warn(Kind.REPAIR, what, rows, **values)

    def default(self, what: str | Message, rows: ArrayLike | None = None, /, **values: Any) -> None:
        self.warn(Kind.DEFAULT, what, rows, **values)

    def warn(self, kind: Kind, what: str | Message, rows: ArrayLike | None = None, /, **values: Any) -> None:
        effect = values.pop("effect", None)
        if message := self._message(what, rows, values):
            self.notes.warn(kind, message, effect=effect, share=self._share(message))

    def include(self, error: GismapError) -> None:
        for message in messages_of(error):
            self.problem(message)

    def _message(self, what: str | Message, rows: ArrayLike | None, values: dict[str, Any]) -> Message | None:
        features = values.pop("features", None) if rows is None else self._picked(_array(rows))
        if features is not None and not len(features):
            return None
        return _message(what, values).about(self.where, () if features is None else features)

    def _picked(self, rows: np.ndarray) -> np.ndarray:
        assert self._labels is not None, "rows need labels: see `of`"
        if rows.dtype == bool:
            return self._labels[rows.any(axis=tuple(range(1, rows.ndim)))]
        return self._labels[rows.astype(int)]

    def _share(self, message: Message) -> float:
        if self._labels is None or not message.features:
            return 1.0
        return min(len(message.features) / max(len(set(self._labels.tolist())), 1), 1.0)


def _message(what: str | Message, values: dict[str, Any]) -> Message:
    return Message(what, **values) if isinstance(what, str) else what.about(values.pop("where", None), **values)


def _array(values: ArrayLike) -> np.ndarray:
    import numpy as np  # not at the top: `gismap --help` loads this module, and must be quick

    return np.asarray(values)
