"""Bands whose headings name no weighting, in a table whose title or total shows them to be A-weighted."""

import re

import numpy as np

from gismap._read.cells.numbers import key_of
from gismap._read.cells.unit_names import weighting_of
from gismap._read.columns import telling_words
from gismap._read.columns.headings import band_in, says
from gismap._read.columns.seconds import rough_numbers
from gismap._read.given import Columns, Given
from gismap._read.raw import RawLayer
from gismap._read.schema import OCTAVES, THIRD_OCTAVES
from gismap.models.cnossos import A_WEIGHTS

_SAME_SUM = 0.7  # dB; our choice, for a total and bands that are each rounded to whole decibels
_OTHER_SUM = 1.5  # dB; our choice: nearer than this, rounding may explain the total either way


def settle_implied_weighting(given: Given, raw: RawLayer, units: Columns, unread: list[int]) -> None:
    """`units` has each cell's stated unit."""
    if "weighting" not in given.spec.fields:
        return
    plain, weighted = _sums(given)
    open_rows = ~np.isnan(plain).all(axis=0) & (given.lookup("weighting").values == "")
    for name, of_cells in units.items():
        if name.startswith("lw_"):
            open_rows &= ~np.isin(of_cells, [unit for unit in set(of_cells) if weighting_of(key_of(unit))])
    if not open_rows.any():
        return
    totals = {raw.names[at]: rough_numbers(raw.columns[at], "dB") for at in unread if _is_a_total(raw.names[at])}
    for column, total in totals.items():
        as_written = (np.abs(plain - total) <= _SAME_SUM) & (np.abs(weighted - total) > _OTHER_SUM)
        rows = open_rows & as_written.any(axis=0)
        given.notes.doubt("fields.total_shows_weighting", rows, column=column)
        open_rows &= ~rows
    stated = [*totals.values(), *(values for name, values in given.own.items() if name.startswith("lwa"))]
    for total in stated:  # a total that bears out unweighted bands is what a title's dB(A) refers to
        open_rows &= ~(np.abs(weighted - total) <= _OTHER_SUM).any(axis=0)
    _follow_titles(given, raw.titles, open_rows, may_mean_total=bool(stated))


def _follow_titles(given: Given, titles: list[list[str]], rows: np.ndarray, may_mean_total: bool) -> None:
    lines = [line for title in titles for line in title]
    naming_a = [line for line in lines if says(line, telling_words.A_WEIGHTED)]
    if not naming_a or not rows.any():
        return
    of_bands = [line for line in naming_a if says(line, telling_words.BANDS)]
    in_every_part = all(set(title) & set(of_bands) for title in titles)
    if in_every_part and not may_mean_total and not any(says(line, telling_words.NOT_JUST_A) for line in lines):
        given.own["weighting"] = np.where(rows, "A", given.own.get("weighting", "")).astype(object)
        given.notes.repair("fields.bands_a_weighted_by_title", rows, title=of_bands[0])
    else:
        given.notes.doubt("fields.title_names_weighting", rows, title=naming_a[0])


def _is_a_total(column: str) -> bool:
    return says(column, telling_words.A_WEIGHTED) and not says(column, telling_words.NO_POWER) and not band_in(column)


def _sums(given: Given) -> tuple[np.ndarray, np.ndarray]:
    """Of the file's bands, as written and A-weighted: periods by rows, and NaN without bands."""
    periods = {found[1] for name in given.own if (found := re.fullmatch(r"lw_[0-9]+(_.+)?", name))}
    energies = np.zeros((2, len(periods), len(given.features)))
    for at, period in enumerate(periods):
        for hz in THIRD_OCTAVES:
            energy = np.nan_to_num(10 ** (given.own.get(f"lw_{hz}{period or ''}", np.nan) / 10))
            weight = np.interp(np.log(hz), np.log(OCTAVES), A_WEIGHTS)  # near enough for the thirds between
            energies[0, at] += energy
            energies[1, at] += energy * 10 ** (weight / 10)
    plain, weighted = 10 * np.log10(np.where(energies > 0, energies, np.nan))
    return plain, weighted
