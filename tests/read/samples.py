"""What the reader's tests share."""

import pytest

import gismap
from gismap._notes import Notes
from gismap._read import read_inputs
from tests import scenes

# Far enough from the origin, and from the diagonal, for a swap of the axes to show.
X, Y = -6000.0, -36000.0
LINE = [(X, Y), (X + 300, Y)]


def road(**fields):
    return scenes.lines(LINE, **{"light": 1000, "heavy": 200, "speed": 60, **fields})


def bare_road(**fields):
    return scenes.lines(LINE, **fields)


def house(**fields):
    return scenes.boxes((X + 10, Y + 20, X + 20, Y + 30), **fields)


def read(settings=None, **layers):
    """The inputs and the warnings, as one text. There is a road unless `roads=None`."""
    layers = {name: layer for name, layer in {"roads": road(), **layers}.items() if layer is not None}
    notes = Notes()
    inputs = read_inputs(gismap.Study(layers=layers, **(settings or {})), notes)
    notes.raise_problems()
    return inputs, "\n".join(notes.warnings)


def layer(name, source, settings=None, **others):
    return read(settings, **{name: source}, **others)[0].layers[name]


def problems(settings=None, **layers):
    with pytest.raises(gismap.InputError) as error:
        read(settings, **layers)
    return str(error.value)


def saved(frame, path, **options):
    frame.to_file(path, **options)
    return path


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path
