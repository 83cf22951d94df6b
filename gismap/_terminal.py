"""Progress on standard error: a bar in a terminal, and plain lines in a log or a pipe."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from gismap._progress import Progress

_CONTROLS = {code: "?" for code in (*range(32), *range(127, 160)) if code != ord("\n")}


def printable(text: str) -> str:
    """Users' names must not steer the terminal."""
    return text.translate(_CONTROLS)


def tally(warnings: list[str]) -> str:
    """For example "Warnings: 5 (doubt: 1, default: 4).", with the gravest kind first."""
    counts = Counter(warning.partition(": ")[0] for warning in warnings)
    kinds = ", ".join(f"{kind}: {counts[kind]}" for kind in ("doubt", "range", "repair", "default") if counts[kind])
    return f"Warnings: {len(warnings)} ({kinds})." if kinds else "Warnings: 0."


class Terminal(Progress):
    def say(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe must not end a long run
            print(printable(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        self.say(f"warning: {text}")

    @contextmanager
    def step(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        with (self._bar if sys.stderr and sys.stderr.isatty() else self._lines)(label, max(total, 1)) as advance:
            yield advance

    @contextmanager
    def _bar(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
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
    def _lines(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        """A line such as `progress: noise map 40 %` for each tenth. The QGIS plugin reads these."""
        done = 0

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            if 10 * done // total > 10 * (done - amount) // total:
                self.say(f"progress: {label} {100 * done // total} %")

        self.say(f"progress: {label} 0 %")
        yield advance
