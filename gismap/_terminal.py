"""Progress and warnings on standard error: a bar and the weightiest in a terminal, and every line in a pipe."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from gismap._catalogue import phrase, words
from gismap._message import Message, Text
from gismap._notes import Kind, Note
from gismap._notes.ranking import MOST_LINES, leading
from gismap._progress import Progress

_CONTROLS = {code: "?" for code in (*range(32), *range(127, 160)) if code != ord("\n")}


def printable(text: str) -> str:
    """Users' names must not steer the terminal."""
    return text.translate(_CONTROLS)


def show(text: Text) -> None:
    """A line of a command's answer, on standard output."""
    print(printable(words(text)), flush=True)


def tally(notes: Sequence[Note]) -> Message:
    """For example "Warnings: 5 (doubt: 1, default: 4).", with the gravest kind first."""
    counts = Counter(note.kind for note in notes)
    kinds = [Message("commands.kind_count", kind=kind, count=counts[kind]) for kind in Kind if counts[kind]]
    return Message("commands.warnings", count=len(notes), kinds=kinds) if notes else Message("commands.no_warnings")


class Terminal(Progress):
    """A terminal's warnings wait for the end of the `with` block, when the weightiest are known.

    In a log or a pipe each is told at once. The lines there start with `progress:`, `warning:` or `error:` in every
    language, because programs such as the QGIS plugin tell them apart by that.
    """

    def __init__(self, record: Path | None = None) -> None:
        self._record = record  # the file that will list the study's warnings
        self._waiting: list[Note] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        notes, self._waiting = self._waiting, []
        shown = leading(notes, MOST_LINES if len(notes) <= MOST_LINES else MOST_LINES - 1)
        for note in shown:
            self._warning_line(note)
        rest = len(notes) - len(shown)
        if not rest:
            return
        if failure or self._record is None:
            self.say(Message("commands.more_warnings_in_pipe", count=rest))
        elif any(note.scenario for note in notes):
            self.say(Message("commands.more_warnings_in_records", count=rest, record=self._record))
        else:
            self.say(Message("commands.more_warnings_in_record", count=rest, record=self._record))

    def say(self, message: Message) -> None:
        _line(words(message))

    def fail(self, problem: Text) -> None:
        _line(f"error: {words(problem)}")

    def warn(self, note: Note) -> None:
        if _is_watched():
            self._waiting.append(note)
        else:
            self._warning_line(note)

    @contextmanager
    def step(self, label: Message, total: int) -> Iterator[Callable[[int], None]]:
        with (_bar if _is_watched() else _tenths)(words(label), max(total, 1)) as advance:
            yield advance

    def _warning_line(self, note: Note) -> None:
        text = words(note.message)
        if note.scenario:
            text = phrase("commands.in_scenario", name=note.scenario, text=text)
        _line(f"warning: {note.kind}: {text}")


def _is_watched() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def _line(text: str) -> None:
    with suppress(OSError):  # a closed pipe must not end a long run
        print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def _bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich import console, progress

    with progress.Progress(
        progress.TextColumn("{task.description:<24}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console.Console(stderr=True),
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def _tenths(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A line such as `progress: noise map 40 %` for each tenth. The QGIS plugin reads these."""
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if 10 * done // total > 10 * (done - amount) // total:
            _line(f"progress: {label} {100 * done // total} %")

    _line(f"progress: {label} 0 %")
    yield advance
