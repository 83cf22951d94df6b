"""What every benchmark shares. A benchmark is a module here with `measure() -> list[Row]`."""

import os
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

SHARED = Path(os.environ.get("GISMAP_SHARED", Path(__file__).resolve().parents[2] / "shared"))


@dataclass
class Row:
    case: str
    result: str  # a time or a rate, with its unit
    error: str = ""  # against the converged result
    rate: float | None = None  # points per second, where the peer can be compared
    peer_case: str = ""  # the yardstick's key for that comparison: "flat_order0" or "flat_order1"


def best_seconds(work: Callable[[], object], passes: int = 3) -> float:
    seconds = []
    for _ in range(passes):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def error_text(differences: ArrayLike) -> str:
    most, nearly_all = np.nanpercentile(np.abs(differences), [95, 99])
    return f"95 % within {most:.2f} dB and 99 % within {nearly_all:.2f} dB"


def peak_megabytes() -> float:
    """Of this process, or of any that it started."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure_with_memory(name: str) -> tuple[list[Row], float]:
    return import_module(f"benchmarks.{name}").measure(), peak_megabytes()
