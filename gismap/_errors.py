"""The error family. The command line shows these as messages, never as tracebacks."""

from gismap._catalogue import english
from gismap._message import Message, Text


class GismapError(Exception):
    """Base of every error that gismap raises on purpose. Its text is English."""

    def __init__(self, *messages: Text) -> None:
        super().__init__(*(english(message) if isinstance(message, Message) else message for message in messages))
        self._messages = messages


class InputError(GismapError, ValueError):
    """The study, a layer or an argument cannot be used (exit status 2). `problems` holds each message."""

    def __init__(self, *problems: Text) -> None:
        super().__init__(*problems)
        self.problems: list[str] = list(self.args)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class ComputeError(GismapError):
    """A tile, a worker or a scheduler failed (exit status 1)."""


class OutputError(GismapError):
    """The results could not be written (exit status 1)."""


def messages_of(error: GismapError) -> list[Message]:
    """What an error says, as data. Only a caller's own code raises one with plain text."""
    return [text if isinstance(text, Message) else Message("general.verbatim", text=text) for text in error._messages]
