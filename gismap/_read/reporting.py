"""What the parts of reading share in telling about a layer."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import shapely

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes

_LONGEST_REASON = 200  # letters; a library's complaint may hold a whole line of the file


@contextmanager
def errors_as_problems(notes: LayerNotes) -> Iterator[None]:
    """What stops one layer must not hide the problems of the others."""
    try:
        yield
    except InputError as error:
        notes.include(error)
    except OSError as error:
        notes.problem("files.system_error", reason=error.strerror or str(error))
    except shapely.errors.GEOSException as error:
        notes.problem("geometry.beyond_repair", reason=excerpt(error, 120))


def with_labels(notes: LayerNotes, labels: np.ndarray) -> LayerNotes:
    """Takes the place of `notes` once the layer's rows are known. Unlike `notes.of`, it remembers a problem."""
    labelled = notes.of(labels)
    labelled.failed = notes.failed
    return labelled


def few_features(labels: Iterable[object]) -> Message:
    """Shorter than a message's own `features`, for a line that names several sets of them."""
    distinct = list(dict.fromkeys(map(str, labels)))
    if len(distinct) == 1:
        return Message("fields.one_feature", label=distinct[0])
    return Message("fields.several_features", count=len(distinct), labels=distinct)


def excerpt(reason: object, longest: int = _LONGEST_REASON) -> str:
    """The start of a library's complaint, on one line and with no control characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(reason)[: longest + 1])
    return f"{text[:longest]}..." if len(text) > longest else text
