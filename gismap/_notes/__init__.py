"""What a run has to tell its user: problems, defaults, repairs, doubts and unverified constants."""

from gismap._notes.note import Kind, Note
from gismap._notes.notes import LayerNotes, Notes

__all__ = ["Kind", "LayerNotes", "Note", "Notes"]


def name_features(labels, most=5):  # type: ignore[no-untyped-def]  # TRANSITION
    names = list(dict.fromkeys(str(label) for label in labels))
    if len(names) == 1:
        return f"feature {names[0]}"
    return f"{len(names)} features ({', '.join(names[:most])}{', ...' if len(names) > most else ''})"
