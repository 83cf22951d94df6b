"""Which warnings come first, where there is room for only a few."""

from collections import Counter
from collections.abc import Iterable

from gismap._notes.note import Kind, Note

MOST_LINES = 10  # in a terminal and on the report's first page, with the line that points to the rest
_REPEAT = 0.5  # one cause often makes several notes of one code, and they must not crowd out the other causes


def ranked(notes: Iterable[Note]) -> list[Note]:
    """Weightiest first. Of equal weights the graver kind goes first, and then the earlier note."""
    return sorted(notes, key=lambda note: (-note.weight, list(Kind).index(note.kind)))


def leading(notes: Iterable[Note], most: int) -> list[Note]:
    """The few to read first. Each further note of a code counts half as much as the one before."""
    seen: Counter[str] = Counter()
    weighed = []
    for note in ranked(notes):
        weighed.append((note.weight * _REPEAT ** seen[note.message.code], note))
        seen[note.message.code] += 1
    weighed.sort(key=lambda pair: -pair[0])
    return ranked(note for _, note in weighed[:most])
