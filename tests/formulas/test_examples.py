"""Every public function and class of `gismap.models` is documented in full, and its example gives what it shows."""

import doctest
import inspect
import re

import pytest

from gismap import models

MODULES = {name: getattr(models, name) for name in dir(models)}
PUBLIC = {
    f"{module_name}.{name}": getattr(module, name)
    for module_name, module in MODULES.items()
    for name in module.__all__
    if callable(getattr(module, name))
}
SECTIONS = ("Parameters", "Returns", "Notes", "References", "Examples")


def sections(docstring):
    """The text under each heading of a docstring in numpy's style."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The entries of a section that have an indented description under them."""
    return re.findall(r"^\**(\S+).*\n {4}\S", section, flags=re.MULTILINE)


def gaps(function):
    """What a docstring lacks. A class returns nothing."""
    found = sections(inspect.getdoc(function) or "")
    wanted = [name for name in SECTIONS if name != "Returns" or not inspect.isclass(function)]
    if list(found) != wanted:
        return [f"the sections {', '.join(wanted)}"]
    examples = doctest.DocTestParser().get_examples(found["Examples"])
    present = {
        "each parameter, in order": described(found["Parameters"]) == list(inspect.signature(function).parameters),
        "what it returns": "Returns" not in wanted or described(found["Returns"]),
        "the valid range": found["Notes"].startswith("Valid range: "),
        "a reference": found["References"].startswith(".. [1] "),
        "an example with a result": any(example.want for example in examples),
    }
    return [what for what, there in present.items() if not there]


def failures(function):
    """The report on each line of the example that goes wrong. It starts with no names, as a reader's session does."""
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), {}, function.__name__, None, 0)
    report = []
    doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    return "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    assert not gaps(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_gives_what_it_shows(name):
    report = failures(PUBLIC[name])
    assert not report, report


def test_every_module_is_covered():
    assert {name.partition(".")[0] for name in PUBLIC} == set(MODULES) >= {"air", "asj", "cnossos"}


@pytest.mark.parametrize(
    ("old", "new", "gap"),
    [
        ("Returns\n-------\n", "", "the sections Parameters, Returns, Notes, References, Examples"),
        ("nominal : ", "frequency : ", "each parameter, in order"),
        ("    The exact centre, Hz.\n", "", "what it returns"),
        ("Valid range: ", "", "the valid range"),
        (".. [1] ", "", "a reference"),
        ("[63.1, 1000.0, 7943.3]", "", "an example with a result"),
    ],
)
def test_a_gap_is_found(old, new, gap):
    assert gaps(with_other_docstring(old, new)) == [gap]


def test_a_wrong_result_is_found():
    assert "Expected" in failures(with_other_docstring("63.1", "63.0"))


def with_other_docstring(old, new):
    def function(nominal):
        pass

    function.__doc__ = inspect.getdoc(models.air.exact_frequency).replace(old, new)
    return function
