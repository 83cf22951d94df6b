"""What gismap has to say, as data: a code and values. `_catalogue` puts it into words, at the very end."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn


@dataclass(frozen=True)
class Where:
    """An input layer and its file. Either may be empty: a layer given from Python has no file."""

    layer: str
    file: str = ""

    def __format__(self, _: str) -> NoReturn:
        raise TypeError("a place is no text: pass it on as a message's `where`")


@dataclass(frozen=True, init=False)
class Message:
    """The catalogue's entry `code`, with a value for each of its placeholders.

    Write the code as a literal and the values as keywords: a test reads each call and holds it against the catalogue.
    A value is a number, the user's own text, None for nothing, a `Where`, another message, or a list of those. It is
    never English of ours: that would stay English in every language.

    `where` and `features` (their labels) tell what the message is about. An entry may place them itself, as `{where}`
    and `{features}`; otherwise they go in front.
    """

    code: str
    values: Mapping[str, Any]
    where: Where | None
    features: tuple[str, ...]

    def __init__(
        self, code: str, /, *, where: Where | None = None, features: Iterable[object] = (), **values: Any
    ) -> None:
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "values", {name: _plain(value) for name, value in values.items()})
        object.__setattr__(self, "where", where)
        object.__setattr__(self, "features", tuple(dict.fromkeys(map(str, features))))

    def __hash__(self) -> int:
        return hash((self.code, self.where, self.features))

    def __format__(self, _: str) -> NoReturn:
        raise TypeError(f"the message {self.code} is no text: pass it on as a value of another message")

    def about(self, where: Where | None, features: Iterable[object] = ()) -> "Message":
        """The same message, with the layer and the features that it did not know."""
        return Message(self.code, where=self.where or where, features=self.features or features, **self.values)


# gismap's own words, or text that stays as it is: a user's name for something, or a title from a saved result.
Text = Message | str


def _plain(value: Any) -> Any:
    """Python's own types in place of numpy's and pandas', and tuples in place of whatever could change later."""
    if value is None or isinstance(value, Message | Where):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return tuple(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
