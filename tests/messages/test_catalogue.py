"""The source, the catalogue and the table of effects agree, and no English goes round the catalogue."""

import ast

from gismap._catalogue.entries import placeholders
from gismap._notes.note import effects
from tests.messages.calls import NO_VALUES, WARNINGS, called, calls, calls_in, codes_in_legends, entries, trees

ERRORS = {"GismapError", "InputError", "ComputeError", "OutputError"}


def without_entry(found):
    known = entries()
    return [f"{call.place}: {call.code}" for call in found if call.code not in known]


def with_other_values(found):
    known = entries()
    return [
        f"{call.place}: {call.code}: {sorted(differing)}"
        for call in found
        if call.code in known and (differing := (call.keywords ^ placeholders(known[call.code])) - NO_VALUES)
    ]


def unused(known):
    used = {call.code for call in calls()} | codes_in_legends()
    return [code for code in known if code not in used and not code.startswith("grammar.")]


def english_arguments(name, tree):
    """Text of ours that is given to an error, to the progress or as a message's value."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and called(node) in {*ERRORS, "say", "step", "show", "unverified"}:
            if any(map(_is_prose, node.args[:1])):
                yield f"{name}:{node.lineno}"
        elif isinstance(node, ast.Call) and called(node) in {"Message", "phrase", "problem", *WARNINGS}:
            yield from (f"{name}:{node.lineno}: {given.arg}" for given in node.keywords if _is_prose(given.value))


def _is_prose(node):
    if isinstance(node, ast.IfExp):
        return _is_prose(node.body) or _is_prose(node.orelse)
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    text = "".join(part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str))
    return " " in text and any(map(str.isalpha, text))


def test_every_message_has_an_entry():
    assert not without_entry(calls())
    assert not codes_in_legends() - set(entries())


def test_every_message_gives_exactly_the_values_of_its_entry():
    assert not with_other_values(calls())


def test_every_entry_is_used():
    assert not unused(entries())


def test_every_entry_of_the_grammar_is_used():
    from gismap._catalogue import entries as module

    source = dict(trees())["_catalogue/entries.py"]
    used = {node.value for node in ast.walk(source) if isinstance(node, ast.Constant)}
    used |= {f"grammar.join_{joiner}" for joiner in module.JOINERS}
    assert not {code for code in entries() if code.startswith("grammar.")} - used


def test_every_warning_has_an_effect_and_every_effect_an_entry():
    weighed = {f"{topic}.{key}" for topic, table in effects().items() for key in table}
    warned = [call for call in calls() if call.maker in WARNINGS and "effect" not in call.keywords]
    assert not [f"{call.place}: {call.code}" for call in warned if call.code not in weighed]
    assert not weighed - set(entries())


def test_no_english_goes_round_the_catalogue():
    assert not [place for name, tree in trees() for place in english_arguments(name, tree)]


def test_these_checks_find_what_they_look_for():
    faulty = ast.parse(
        'notes.doubt("general.nothing")\n'
        'Message("general.verbatim", other=1)\n'
        'notes.problem(f"{x} is wrong")\n'
        'raise InputError("it is wrong")\n'
        'Message("general.verbatim", text="too loud")'
    )
    found = list(calls_in("f", faulty))
    assert sorted(place.split(": ")[0] for place in without_entry(found)) == ["f:1", "f:3"]
    assert with_other_values(found) == ["f:2: general.verbatim: ['other', 'text']"]
    assert sorted(english_arguments("f", faulty)) == ["f:4", "f:5: text"]
    assert unused(["general.verbatim", "general.nothing"]) == ["general.nothing"]
