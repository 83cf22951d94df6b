"""From a code and its values to words."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gismap
from gismap._catalogue import ENGLISH, english, speaking, words
from gismap._catalogue.entries import Catalogue
from gismap._errors import messages_of
from gismap._message import Message, Where


@pytest.fixture
def catalogue(tmp_path):
    """With the English grammar, and one entry of the test's own."""

    def make(entry):
        grammar = Path(gismap.__file__).parent / "_catalogue" / "en" / "grammar.toml"
        (tmp_path / "grammar.toml").write_bytes(grammar.read_bytes())
        (tmp_path / "general.toml").write_text(f"verbatim = '''{entry}'''\ninner = '{{x:g}} m'", encoding="utf-8")
        return Catalogue(tmp_path)

    return make


@pytest.mark.parametrize(
    ("entry", "value", "expected"),
    [
        ("{text:,.1f} m", np.float32(1234.5), "1,234.5 m"),
        ("{text:cell|cells}", 1, "cell"),
        ("{text:cell|cells}", 0, "cells"),
        ("{text:is|are}", ["a", "b"], "are"),
        ("{text:is|are}", ["a"], "is"),
        ("{text}", pd.Series(["a", "b"]), "a, b"),
        ("{text:or first2 g}", np.array([1.0, 2.5, 3.0]), "1 or 2.5 or ..."),
        ("{text:first2}", "ab", "ab"),
        ("{text:semicolons}", [Message("general.inner", x=2.0), None, "b"], "2 m; b"),
        ("{text:quoted}", "a\x1b\n" + "b" * 50, '"a  ' + "b" * 37 + '..."'),
        ("{text:quoted}", [0.1 + 0.2, "x"], '"0.3", "x"'),
        ("{text:features}", [3, 3], "feature 3"),
        ("{text:features}", range(7), "7 features (0, 1, 2, 3, 4, ...)"),
        ("end.{text:optional}", None, "end."),
        ("end.{text:optional}", "More", "end. More"),
        ("{text}", Where("roads", "a.shp"), "roads (a.shp)"),
        ("{text}", "{text.__class__} {0} {", "{text.__class__} {0} {"),
    ],
)
def test_placeholders(catalogue, entry, value, expected):
    assert catalogue(entry).words(Message("general.verbatim", text=value)) == expected


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("is low", "roads, feature a: is low"),
        ("{features} is low", "roads: feature a is low"),
        ("{features} of {where} is low", "feature a of roads is low"),
    ],
)
def test_the_layer_and_features_go_in_front_unless_the_entry_places_them(catalogue, entry, expected):
    assert catalogue(entry).words(Message("general.verbatim", where=Where("roads"), features=["a"])) == expected


def test_another_language_changes_words_but_not_english(catalogue):
    message = Message("general.verbatim", text="x")
    with speaking(catalogue("「{text}」")):
        assert (words(message), english(message)) == ("「x」", "x")
    assert words(message) == ENGLISH.words(message) == "x"


def test_a_message_keeps_its_values_and_refuses_to_be_text():
    values = [1, 2]
    message = Message("general.verbatim", text=values)
    values.append(3)
    assert english(message) == "1, 2"
    with pytest.raises(TypeError, match="no text"):
        _ = f"{message}"


@pytest.mark.parametrize("kind", [gismap.GismapError, gismap.InputError, gismap.ComputeError, gismap.OutputError])
def test_errors_take_plain_text_and_cross_processes(kind):
    assert str(kind("mine")) == "mine" and str(kind()) == ""
    message = Message("maps.threads", threads=0, most=4)
    error = pickle.loads(pickle.dumps(kind(message)))
    assert error.args == ("threads: 0 cannot be used. Give a whole number from 1 to 4",)
    assert messages_of(error) == [message]


def test_an_input_error_lists_its_problems_as_text():
    error = gismap.InputError("one", Message("general.verbatim", text="two"))
    assert error.problems == ["one", "two"] and str(error) == "one\ntwo"
