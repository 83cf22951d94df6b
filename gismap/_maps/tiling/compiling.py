"""Noticing when numba compiles or loads a kernel: to say why the first run waits, and to keep it out of `seconds`."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from gismap._message import Message
from gismap._progress import Progress


class CompilerWatch(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._lock = threading.Lock()
        self._depth = 0  # how many holds on numba's compiler lock are open or waiting
        self._since = 0.0  # when the first of them began
        self._seconds = 0.0  # spent in earlier ones
        self._said = False

    def clock(self) -> float:
        """Seconds on a clock that stands still while any thread compiles or loads."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._seconds

    def on_start(self, happening: Any) -> None:
        with self._lock:
            if happening.kind == "numba:compiler_lock":
                self._since = self._since if self._depth else time.perf_counter()
                self._depth += 1
            elif not self._said:
                self._said = True
                self._progress.say(Message("maps.compiling"))

    def on_end(self, happening: Any) -> None:
        with self._lock:
            if happening.kind == "numba:compiler_lock" and self._depth:
                self._depth -= 1
                self._seconds += 0 if self._depth else time.perf_counter() - self._since


@contextmanager
def watch_compiler(progress: Progress) -> Iterator[CompilerWatch]:
    watch = CompilerWatch(progress)
    with event.install_listener("numba:compiler_lock", watch), event.install_listener("numba:compile", watch):
        yield watch
