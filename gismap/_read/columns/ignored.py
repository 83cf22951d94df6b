"""The layer's `ignore`."""

from gismap._notes import LayerNotes
from gismap._read.columns.matching import columns_called, listed
from gismap._read.raw import RawLayer
from gismap._study.layer import LayerSource


def drop_ignored(raw: RawLayer, source: LayerSource, notes: LayerNotes) -> list[str]:
    """Takes the ignored columns out of `raw`, and returns their names."""
    mapped = {index: name for name, wanted in source.fields.items() for index in columns_called(wanted, raw.names)}
    ignored: set[int] = set()
    for wanted in source.ignore:
        found = columns_called(wanted, raw.names)
        if not found:
            notes.doubt("fields.ignored_no_column", column=wanted, columns=listed(raw.names))
        for index in found:
            if index in mapped:
                notes.problem("fields.ignored_and_mapped", column=raw.names[index], field=mapped[index])
            else:
                ignored.add(index)
    return drop_columns(raw, ignored)


def drop_columns(raw: RawLayer, dropped: set[int]) -> list[str]:
    names = [raw.names[index] for index in sorted(dropped)]
    raw.columns = [column for index, column in enumerate(raw.columns) if index not in dropped]
    raw.names = [name for index, name in enumerate(raw.names) if index not in dropped]
    return names
