"""Maps of road noise, ground vibration and low-frequency sound from GIS layers.

The names below and those in `gismap.models` are the public interface. Whatever starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gismap._errors import ComputeError, GismapError, InputError, OutputError
from gismap._version import __version__

if TYPE_CHECKING:
    from gismap import models
    from gismap._results import Results
    from gismap._run import run
    from gismap._study.load import load_study
    from gismap._study.study import Study

__all__ = [
    "ComputeError",
    "GismapError",
    "InputError",
    "OutputError",
    "Results",
    "Study",
    "__version__",
    "load_study",
    "models",
    "run",
]

# Imported on first use, so that `gismap --help` does not wait for GDAL and numba.
_HOMES = {"Results": "_results", "run": "_run", "load_study": "_study.load", "Study": "_study.study"}


def __dir__() -> list[str]:
    return list(__all__)


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("gismap.models")
    if name in _HOMES:
        return getattr(import_module(f"gismap.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'gismap' has no attribute {name!r}")
