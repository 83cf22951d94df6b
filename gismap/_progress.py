"""How long work tells of its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gismap._message import Message
from gismap._notes import Note


class Progress:
    """Says nothing. The command line has the one that speaks."""

    def say(self, message: Message) -> None:
        pass

    def warn(self, note: Note) -> None:
        pass

    @contextmanager
    def step(self, label: Message, total: int) -> Iterator[Callable[[int], None]]:
        """Yields a function to call with each amount of work done."""
        yield lambda amount: None
