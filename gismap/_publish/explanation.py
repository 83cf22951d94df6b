"""An explanation as text, as a table and as a record."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pandas import DataFrame
from rich.cells import cell_len

from gismap._catalogue import words
from gismap._maps.explaining import Account
from gismap._maps.model import Share, SoundPath

SHOWN_SHARES = 10
SHOWN_TERMS = 3


def label(source: Share | SoundPath) -> str:
    name = " ".join(f"{source.layer} {words(source.feature)}".split())
    return f"{name}, {words(source.kind)}" if isinstance(source, SoundPath) else name


def as_lines(account: Account) -> Iterator[str]:
    names, shares = account.shared_maps, account.shares
    yield f"{account.model.name} ({words(account.model.maps[0].method)})"
    if names:
        rows = [[label(share), *(share.levels.get(name) for name in names)] for share in shares[:SHOWN_SHARES]]
        if rest := shares[SHOWN_SHARES:]:
            rows.append([f"{len(rest)} more", *(account.combined(name, rest) for name in names)])
        total = "Highest share" if account.combined_by == "maximum" else "Shares added by energy"
        rows.append([total, *(account.combined(name) for name in names)])
        rows.append(["Level at the point", *(account.levels[name] for name in names)])
        yield from _columns(["Share, dB", *names], rows)
    if others := [[name, level] for name, level in account.levels.items() if name not in names]:
        yield from _columns(["Map", "dB"], others)
    paths = account.paths[:SHOWN_TERMS]
    own_terms = [share for share in shares[:SHOWN_TERMS] if share.terms not in [{}, *(path.terms for path in paths)]]
    yield from _terms("Terms of the loudest shares", own_terms)
    yield from _terms("Terms of the loudest paths", paths)


def share_table(accounts: Sequence[Account]) -> DataFrame:
    rows = [
        {"model": account.model.name, "layer": share.layer, "feature": share.feature, **share.levels}
        for account in accounts
        for share in account.shares
    ]
    return DataFrame(rows, columns=["model", "layer", "feature", *(n for a in accounts for n in a.shared_maps)])


def as_record(account: Account) -> dict[str, Any]:
    return {
        "levels": account.levels,
        "flags": int(account.flags),
        "combined_by": account.combined_by,
        "shares": [vars(share) for share in account.shares],
        "paths": [vars(path) for path in account.paths],
    }


def _terms(title: str, sources: Sequence[Share | SoundPath]) -> Iterator[str]:
    names = dict.fromkeys(name for source in sources for name in source.terms)
    rows: list[list[Any]] = [[words(name), *(source.terms.get(name) for source in sources)] for name in names]
    if levels := [source.level for source in sources if isinstance(source, SoundPath)]:
        rows.append(["Level of the path (dB)", *levels])
        rows.insert(0, ["", *(words(source.kind) for source in sources if isinstance(source, SoundPath))])
    if rows:
        yield from _columns([title, *(" ".join(words(source.feature).split()) for source in sources)], rows)


def _columns(heading: list[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    lines = [heading, *([row[0], *map(_cell, row[1:])] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    yield ""
    for line in lines:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        yield "  ".join(["", line[0] + pads[0], *(pad + cell for pad, cell in zip(pads[1:], line[1:], strict=True))])


def _cell(value: float | str | None) -> str:
    if isinstance(value, str):
        return value
    return f"{round(value, 2) + 0.0:.2f}" if value is not None and math.isfinite(value) else "-"
