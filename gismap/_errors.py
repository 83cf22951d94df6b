"""The error family. The command line shows these as messages, never as tracebacks."""


class GismapError(Exception):
    """Base of every error that gismap raises on purpose."""


class InputError(GismapError, ValueError):
    """The study, a layer or an argument cannot be used (exit status 2). `problems` holds each message."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class ComputeError(GismapError):
    """A tile, a worker or a scheduler failed (exit status 1)."""


class OutputError(GismapError):
    """The results could not be written (exit status 1)."""
