"""Every message that the source makes, found by reading it: most are for faults that no run of ours meets."""

import ast
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import gismap
from gismap._folders import shipped

PACKAGE = Path(gismap.__file__).parent
WARNINGS = {"doubt", "out_of_range", "repair", "default", "warn"}
MAKERS = {"Message", "phrase", "problem", *WARNINGS}
NO_VALUES = {"where", "features", "effect", "share"}  # keywords that fill no placeholder of their own name


class Call(NamedTuple):
    place: str
    maker: str
    code: str
    keywords: frozenset[str]


def trees():
    """The plugin runs in QGIS's Python, without gismap, and has its own words."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if "_qgis_plugin" not in path.parts:
            yield path.relative_to(PACKAGE).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


def called(node):
    return getattr(node.func, "attr", None) or getattr(node.func, "id", None)


def calls_in(name, tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and (maker := called(node)) in MAKERS:
            keywords = frozenset(keyword.arg or "**" for keyword in node.keywords)
            if "at" in keywords:  # a `GuessLog` takes both coordinates from these places
                keywords = keywords - {"at"} | {"x", "y"}
            for code in _literals(node.args[maker == "warn" :][:1]):
                yield Call(f"{name}:{node.lineno}", maker, code, keywords)


def _literals(nodes):
    """A code may be one of two: `"a.b" if ... else "a.c"`."""
    for node in nodes:
        if isinstance(node, ast.IfExp):
            yield from _literals([node.body, node.orelse])
        elif isinstance(node, ast.JoinedStr):
            yield ast.unparse(node)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


@cache
def calls():
    return [call for name, tree in trees() for call in calls_in(name, tree)]


def codes_in_legends():
    styles = (tomllib.loads(path.read_text(encoding="utf-8")) for path in (shipped("layers") / "styles").glob("*.toml"))
    return {label for style in styles for label in style.get("labels", ())}


def entries(language="en"):
    return {
        f"{path.stem}.{key}": entry
        for path in sorted((PACKAGE / "_catalogue" / language).glob("*.toml"))
        for key, entry in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }
