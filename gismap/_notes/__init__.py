"""What a run has to tell its user: problems, defaults, repairs, doubts and unverified constants."""

from gismap._notes.note import Kind, Note
from gismap._notes.notes import LayerNotes, Notes

__all__ = ["Kind", "LayerNotes", "Note", "Notes"]
