"""Collecting warnings, and which of them a terminal shows."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gismap._errors import InputError
from gismap._message import Message, Where
from gismap._notes import Kind, Note, Notes
from gismap._notes.ranking import leading
from gismap._terminal import Terminal

ROADS = Where("roads", "r.gpkg")


def note(text, effect, kind=Kind.DEFAULT, share=1.0):
    return Note(kind, Message("general.verbatim", text=text), effect, share)


def texts(notes):
    return [note.message.values["text"] for note in notes]


@pytest.mark.parametrize(
    "rows", [[False, True, True, False], np.array([[0, 0], [0, 1], [1, 0], [0, 0]], bool), [1, 2], np.array([1, 2, 1])]
)
def test_rows_name_their_features(rows):
    notes = Notes()
    notes.about(ROADS, ["a", "b", "c", "a"]).repair("general.verbatim", rows, text="mended", effect=2)
    (found,) = notes.found
    assert (found.kind, found.message.where, found.message.features) == (Kind.REPAIR, ROADS, ("b", "c"))
    assert found.share == pytest.approx(2 / 3)
    assert notes.warnings == ["repair: roads (r.gpkg), 2 features (b, c): mended"]


def test_nothing_is_said_of_no_features():
    notes = Notes()
    roads = notes.about(ROADS, ["a"])
    roads.problem("general.verbatim", [False], text="x")
    roads.problem("general.verbatim", [], text="x")
    roads.doubt("general.verbatim", features=[], text="x", effect=1)
    assert not notes.problems and not notes.found and not roads.failed


def test_problems_are_raised_together_each_once():
    notes = Notes()
    roads = notes.about(ROADS)
    for text in ("one", "two", "one"):
        roads.include(InputError(Message("general.verbatim", text=text)))
    with pytest.raises(InputError) as raised:
        notes.raise_problems()
    assert raised.value.problems == ["roads (r.gpkg): one", "roads (r.gpkg): two"] and roads.failed


def test_the_weightiest_come_first_and_each_is_told_once():
    told, notes = [], Notes()
    notes.on_note = told.append
    given = [
        note("slight", 1),
        note("a default", 4),
        note("one feature", 6, share=0),  # weighs 3
        note("a doubt", 4, Kind.DOUBT),
        note("slight", 1),
        note("grave", 20, share=0),
    ]
    for one in given:
        notes.add(one)
    assert texts(notes.found) == ["grave", "a doubt", "a default", "one feature", "slight"]
    assert texts(told) == ["slight", "a default", "one feature", "a doubt", "grave"]


def test_many_notes_of_one_code_leave_room_for_another():
    other = Note(Kind.DEFAULT, Message("general.about", subject="s", text="other"), 3)
    assert texts(leading([*(note(f"same {n}", 8) for n in range(9)), other], 3)) == ["same 0", "same 1", "other"]


def lines_of(capsys, monkeypatch, count, watched, record=Path("run.json")):
    monkeypatch.setattr("sys.stderr.isatty", lambda: watched)
    with Terminal(record) as terminal:
        for effect in range(count):
            terminal.warn(note(f"weighs {effect}", effect))
    return capsys.readouterr().err.splitlines()


def test_a_terminal_shows_ten_lines_at_most(capsys, monkeypatch):
    assert lines_of(capsys, monkeypatch, 10, True) == [f"warning: default: weighs {n}" for n in range(9, -1, -1)]
    *shown, last = lines_of(capsys, monkeypatch, 40, True)
    assert shown == [f"warning: default: weighs {n}" for n in range(39, 30, -1)]
    assert "31 lighter warnings" in last and "run.json" in last
    assert "2> warnings.txt" in lines_of(capsys, monkeypatch, 11, True, None)[-1]


def test_a_terminal_tells_where_a_scenarios_warnings_are(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with Terminal(Path("run.json")) as terminal:
        for effect in range(11):
            terminal.warn(replace(note(f"weighs {effect}", effect), scenario="" if effect else "bypass"))
    assert "that scenario's folder" in capsys.readouterr().err.splitlines()[-1]


def test_a_pipe_gets_every_warning(capsys, monkeypatch):
    assert lines_of(capsys, monkeypatch, 40, False) == [f"warning: default: weighs {n}" for n in range(40)]


def test_a_terminal_gets_its_warnings_when_the_run_fails(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with pytest.raises(InputError), Terminal(Path("run.json")) as terminal:
        for effect in range(11):
            terminal.warn(note(f"weighs {effect}", effect))
        raise InputError("bad")
    said = capsys.readouterr().err
    assert "weighs 10" in said and "run.json" not in said  # it was not written
