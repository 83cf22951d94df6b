"""The table of the kinds of file that can be imported. To add one, write its reader and give it a row."""

from collections.abc import Callable
from typing import NamedTuple

from gismap._import.harvest import Bounds, Harvest
from gismap._import.sources import SourceFile
from gismap._notes import Notes


class Kind(NamedTuple):
    """`read` may leave out what lies wholly beyond the bounds. It raises `InputError` for a damaged file."""

    recognises: Callable[[SourceFile], bool]  # by its content, and quickly
    read: Callable[[SourceFile, Bounds | None, Notes], Harvest]


KINDS: list[Kind] = []

# What comes with a download and holds no data, such as code lists and textures. Nothing is said of these.
PASSED_OVER: list[Callable[[SourceFile], bool]] = []


def kind_of(file: SourceFile) -> Kind | None:
    return next((kind for kind in KINDS if kind.recognises(file)), None)
