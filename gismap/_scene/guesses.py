"""The places where the scene had to be guessed, mended or doubted.

Each is told twice: in one warning for its kind, which names the worst place, and as a point of its own in the results.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._notes.note import Kind


class Guess(NamedTuple):
    kind: Kind
    message: Message  # with its layer and features, and this place's own values
    x: float
    y: float


class Places(NamedTuple):
    features: np.ndarray  # labels, (n,), or (n, k) where each place concerns several
    xy: np.ndarray  # (n, 2)


@dataclass(frozen=True)
class GuessLog:
    """Like `LayerNotes`, for messages that have an `{x}` and a `{y}`.

    A value that is an array has an entry for each place. The warning takes the place where the first such is largest.
    """

    notes: LayerNotes
    guesses: list[Guess]

    def doubt(self, code: str, *, at: Places, **values: Any) -> None:
        self._tell(Kind.DOUBT, code, at, values)

    def repair(self, code: str, *, at: Places, **values: Any) -> None:
        self._tell(Kind.REPAIR, code, at, values)

    def default(self, code: str, *, at: Places, **values: Any) -> None:
        self._tell(Kind.DEFAULT, code, at, values)

    def _tell(self, kind: Kind, code: str, at: Places, values: dict[str, Any]) -> None:
        if not len(at.xy):
            return
        varying = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        features = np.asarray(at.features, object).reshape(len(at.xy), -1)
        messages = []
        for place, (x, y) in enumerate(at.xy[:, :2].tolist()):
            own = values | {name: value[place] for name, value in varying.items()}
            messages.append(Message(code, x=x, y=y, **own))
            self.guesses.append(Guess(kind, messages[-1].about(self.notes.where, features[place]), x, y))
        size = next((value for value in varying.values() if value.dtype.kind == "f"), np.zeros(len(features)))
        worst = np.lexsort((at.xy[:, 1].round(), at.xy[:, 0].round(), -size.round(2)))[0]
        self.notes.warn(kind, messages[worst], features=[*features[worst], *features.ravel()])
