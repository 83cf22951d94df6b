"""An explanation as lines of text and as a table."""

import math
from collections.abc import Iterator, Sequence

from pandas import DataFrame
from rich.cells import cell_len

from gismap._catalogue import phrase, words
from gismap._maps.explaining import Account
from gismap._maps.model import Share, SoundPath
from gismap._message import Message, Text

# What fits a terminal. The files have all.
SHOWN_SHARES = 10  # rows
SHOWN_TERMS = 3  # columns: the shares or paths whose terms are listed

Row = Sequence[Text | float | None]


def label(source: Share | SoundPath) -> str:
    name = _on_one_line(Message("explain.source", layer=source.layer, feature=source.feature))
    return phrase("explain.path", source=name, kind=source.kind) if isinstance(source, SoundPath) else name


def as_lines(account: Account) -> Iterator[str]:
    yield phrase("explain.model", model=account.model.name, method=account.model.maps[0].method)
    if account.shared_maps:
        yield from _table([Message("explain.share"), *account.shared_maps], _share_rows(account))
    others: list[Row] = [[name, level] for name, level in account.levels.items() if name not in account.shared_maps]
    yield from _table([Message("explain.map"), "dB"], others)

    paths = account.paths[:SHOWN_TERMS]
    path_terms = [path.terms for path in paths]
    shares = [share for share in account.shares[:SHOWN_TERMS] if share.terms and share.terms not in path_terms]
    yield from _table([Message("explain.share_terms"), *_features(shares)], _term_rows(shares))
    if paths:
        kinds: Row = ["", *(path.kind for path in paths)]
        levels: Row = [Message("explain.path_level"), *(path.level for path in paths)]
        yield from _table([Message("explain.path_terms"), *_features(paths)], [kinds, *_term_rows(paths), levels])


def share_table(accounts: Sequence[Account]) -> DataFrame:
    rows = [
        {"model": account.model.name, "layer": share.layer, "feature": share.feature, **share.levels}
        for account in accounts
        for share in account.shares
    ]
    levels = [name for account in accounts for name in account.shared_maps]
    return DataFrame(rows, columns=["model", "layer", "feature", *levels])


def _share_rows(account: Account) -> list[Row]:
    """The loudest shares, the rest together, all together, and the level that they should make."""
    names = account.shared_maps
    shown, rest = account.shares[:SHOWN_SHARES], account.shares[SHOWN_SHARES:]
    rows: list[Row] = [[label(share), *(share.levels.get(name) for name in names)] for share in shown]
    if rest:
        rows.append([Message("explain.more_shares", count=len(rest)), *(account.combined(n, rest) for n in names)])
    total = Message("explain.highest_share" if account.combined_by == "maximum" else "explain.energy_sum")
    rows.append([total, *(account.combined(name) for name in names)])
    rows.append([Message("explain.level_at_point"), *(account.levels[name] for name in names)])
    return rows


def _term_rows(sources: Sequence[Share | SoundPath]) -> list[Row]:
    terms = dict.fromkeys(term for source in sources for term in source.terms)
    return [[term, *(source.terms.get(term) for source in sources)] for term in terms]


def _features(sources: Sequence[Share | SoundPath]) -> list[str]:
    return [_on_one_line(source.feature) for source in sources]


def _on_one_line(text: Text) -> str:
    return " ".join(words(text).split())


def _table(heading: Row, rows: Sequence[Row]) -> Iterator[str]:
    """After a blank line. The first column is set left and the others right; Japanese letters are twice as wide."""
    if not rows:
        return
    lines = [[_cell(value) for value in row] for row in (heading, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    yield ""
    for line in lines:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        set_right = [pad + cell for pad, cell in zip(pads[1:], line[1:], strict=True)]
        yield "  ".join(["", line[0] + pads[0], *set_right])


def _cell(value: Text | float | None) -> str:
    if isinstance(value, Message | str):
        return words(value)
    if value is None or not math.isfinite(value):
        return "-"
    return f"{round(value, 2) + 0.0:.2f}"  # -0.0 becomes 0.0
