"""Cells that hold a word: yes or no, or one of a field's choices."""

from gismap._message import Message
from gismap._read.cells.names import normal
from gismap._read.cells.numbers import tidy
from gismap._read.schema import FieldSpec

_YES = {"yes", "y", "true", "t", "1", "on", "はい", "有", "あり", "○", "〇", "oui", "ja", "vrai", "wahr"}
NO = {"no", "n", "false", "f", "0", "off", "いいえ", "無", "なし", "×", "non", "nein", "faux", "falsch"}


class Unreadable(ValueError):
    """A cell that is no value of its field."""

    def __init__(self, remedy: Message) -> None:
        self.remedy = remedy


def yes_or_no(text: str) -> float:
    word = tidy(text).casefold().removesuffix(".0")
    if word == "-1":  # OpenStreetMap's oneway, against the way that the line is drawn
        raise Unreadable(Message("fields.remedy_reverse_line"))
    if word not in _YES | NO:
        raise Unreadable(Message("fields.remedy_yes_no"))
    return float(word in _YES)


def one_of_choices(text: str, field: FieldSpec) -> str:
    for choice, spellings in field.choices.items():
        if normal(text) in map(normal, (choice, *spellings)):
            return choice
    if text == "-9999":
        return ""
    raise Unreadable(Message("fields.remedy_choice", choices=list(field.choices)))
