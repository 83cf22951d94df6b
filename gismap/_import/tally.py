"""Warnings that count things, added up over all the files: a city has hundreds."""

from collections import Counter, defaultdict
from typing import Any

from gismap._message import Message
from gismap._notes import Kind, Notes

_Key = tuple[Kind, Message]


class Tally:
    """As `Notes`, but messages that differ only in their `count` and their `features` become one."""

    def __init__(self) -> None:
        self._counts: Counter[_Key] = Counter()
        self._features: defaultdict[_Key, list[str]] = defaultdict(list)

    def doubt(self, code: str, /, **values: Any) -> None:
        self._add(Kind.DOUBT, code, **values)

    def repair(self, code: str, /, **values: Any) -> None:
        self._add(Kind.REPAIR, code, **values)

    def default(self, code: str, /, **values: Any) -> None:
        self._add(Kind.DEFAULT, code, **values)

    def _add(self, kind: Kind, code: str, /, *, count: int = 0, features: Any = (), **values: Any) -> None:
        key = kind, Message(code, **values)
        self._counts[key] += int(count)
        self._features[key].extend(features)

    def include(self, other: "Tally") -> None:
        for key, count in other._counts.items():
            self._counts[key] += count
            self._features[key] += other._features[key]

    def tell(self, notes: Notes) -> None:
        for (kind, message), count in self._counts.items():
            if (features := self._features[kind, message]) or count:
                counted: dict[str, Any] = {"count": count} if count else {}
                notes.warn(kind, Message(message.code, features=features, **counted, **message.values))
