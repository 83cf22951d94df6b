"""Messages into words. A language is a folder here, with a TOML file for each topic.

The code `traffic.no_speed` is the key `no_speed` in `traffic.toml`. `entries.py` explains how an entry is written.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from gismap._catalogue.entries import Catalogue
from gismap._message import Message, Text

ENGLISH = Catalogue(Path(__file__).with_name("en"))
_spoken = ContextVar("catalogue", default=ENGLISH)


def words(text: Text) -> str:
    """For people, in the language in use: the terminal, the report, legends and layer names."""
    return _spoken.get().words(text)


def phrase(code: str, /, **values: Any) -> str:
    """Short for `words(Message(code, ...))`."""
    return words(Message(code, **values))


def english(text: Text) -> str:
    """For what programs read, whatever the language: records, tables, raster tags and the Python interface."""
    return ENGLISH.words(text)


@contextmanager
def speaking(catalogue: Catalogue) -> Iterator[None]:
    """Use another language for `words` within the block."""
    token = _spoken.set(catalogue)
    try:
        yield
    finally:
        _spoken.reset(token)
