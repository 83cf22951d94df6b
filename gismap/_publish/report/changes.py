"""What changes between two results: for a scenario, and for `gismap compare`."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from gismap._catalogue import phrase, words
from gismap._compare.homes import ANY_LIMIT, Crossings
from gismap._message import Message
from gismap._publish.input_copies import read_copies
from gismap._publish.record import ComparisonRecord, RunRecord
from gismap._publish.report.atlas import BACKDROP_LAYERS, Atlas, Backdrop
from gismap._publish.report.blocks import (
    Block,
    Column,
    Heading,
    Items,
    Pictures,
    Table,
    count_over,
    hectares,
    level,
    number,
    sentences,
    signed,
)
from gismap._publish.report.levels import is_main
from gismap._result_format import unguarded_cell

_MOST_RECEIVERS = 60  # rows, as in the table of the receivers' levels

Titles = Mapping[str, Message | str]  # by map name


def change_in_words(change: ComparisonRecord) -> str:
    """What matters most. It begins in lower case, to follow a scenario's title."""
    homes = change.any_limit
    if homes and any(vars(homes).values()):
        return sentences(*_crossings_in_words(homes))
    if change.levels:
        rise = max(one.largest_rise for one in change.levels.values())
        fall = max(one.largest_fall for one in change.levels.values())
        return phrase("report.levels_change", rise=rise, fall=fall)
    return phrase("report.none_over_either_time" if homes else "report.only_receivers_compared")


def scenario_blocks(folder: Path, record: RunRecord, atlas: Atlas) -> Iterator[Block]:
    titles = {name: spec.title for name, spec in record.specs.items()}
    for scenario in (record.scenarios or {}).values():
        change = scenario.change
        change_folder = folder / scenario.comparison
        edits = [words(edit) for edit in scenario.changes] or [phrase("report.scenario_changes_nothing")]
        yield Heading(scenario.title)
        yield Items([*edits, phrase("report.scenario_report", folder=scenario.folder)])
        yield Items([words(note.message) for note in scenario.added_notes], phrase("report.scenario_warnings"))
        yield from change_tables(change, titles)
        if not change.levels:
            yield from receiver_changes(change_folder, change, titles)
        backdrop = atlas.backdrop(read_copies(folder / scenario.folder, BACKDROP_LAYERS))
        which = phrase("report.of_scenario", title=scenario.title)
        yield from change_maps(change_folder, change, atlas, backdrop, which, small=True)
        yield Items([words(note.message) for note in change.notes], phrase("report.comparison_warnings"))


def change_tables(change: ComparisonRecord, titles: Titles) -> Iterator[Table]:
    if change.homes:
        yield _homes_table(change.homes, {**titles, ANY_LIMIT: Message("report.any_limit")})
    yield _maps_table(change)


def change_maps(
    folder: Path, change: ComparisonRecord, atlas: Atlas, backdrop: Backdrop, note: str = "", small: bool = False
) -> Iterator[Block]:
    """Of the main levels, where they change at all."""
    names = [f"change_{name}" for name, one in change.levels.items() if is_main(name) and one.has_changed]
    raster_note = sentences(note, Message("report.after_minus_before"))
    maps = [atlas.raster(folder, change, name, backdrop, raster_note) for name in names]
    yield Pictures([*maps, *atlas.changed_buildings(folder, change, backdrop, note)], small)


def receiver_changes(folder: Path, change: ComparisonRecord, titles: Titles) -> Iterator[Table]:
    """The main levels of the comparison's receivers.csv."""
    if "receivers" not in change.tables:
        return
    path = folder / change.tables["receivers"].file
    empty_is_nan = {name: [""] for name in ("before", "after", "change")}
    table = pd.read_csv(path, dtype={"id": str}, keep_default_na=False, na_values=empty_is_nan)
    table = table[table["level"].map(is_main).astype(bool)]
    shown = table
    note = ""
    if len(table) > _MOST_RECEIVERS:
        appears_or_vanishes = table["before"].isna() != table["after"].isna()
        size = table["change"].abs().mask(appears_or_vanishes, float("inf"))
        shown = table.loc[size.nlargest(_MOST_RECEIVERS).index]
        note = phrase("report.only_largest_changes", shown=len(shown), total=len(table))
    columns = [
        Column(phrase("report.receiver"), [unguarded_cell(cell) for cell in shown["id"]]),
        Column(phrase("report.level"), [words(titles.get(name, name)) for name in shown["level"]]),
        Column(phrase("report.before"), [level(value) for value in shown["before"]]),
        Column(phrase("report.after"), [level(value) for value in shown["after"]]),
        Column(phrase("report.change"), [signed(value) for value in shown["change"]]),
    ]
    yield Table.of_columns(phrase("report.receiver_changes_table"), columns, 2, note)


def _crossings_in_words(homes: Crossings) -> Iterator[Message]:
    yield Message("report.dwellings_over_after", after=round(homes.over_after), before=homes.over_before)
    yield Message("report.newly_over_count", count=homes.newly_over)
    if homes.by_limit_change:
        yield Message("report.relieved_some_by_limit", count=homes.no_longer_over, by_limit=homes.by_limit_change)
    else:
        yield Message("report.relieved", count=homes.no_longer_over)
    if homes.over_old_limit != homes.over_after:
        yield Message("report.over_by_earlier_limits", count=homes.over_old_limit)


def _homes_table(homes: Mapping[str, Crossings], titles: Titles) -> Table:
    rows = homes.values()
    columns = [
        Column(phrase("report.limit_for"), [words(titles.get(name, name)) for name in homes]),
        Column(phrase("report.over_before"), [number(row.over_before) for row in rows]),
        Column(phrase("report.over_after"), [number(row.over_after) for row in rows]),
        Column(phrase("report.newly_over"), [count_over(row.newly_over) for row in rows]),
        Column(phrase("report.no_longer_over"), [number(row.no_longer_over) for row in rows]),
        Column(phrase("report.by_limit_change"), [number(row.by_limit_change) for row in rows]),
        Column(phrase("report.over_old_limit"), [number(row.over_old_limit) for row in rows]),
    ]
    if any(row.removed_over for row in rows):
        columns.append(Column(phrase("report.removed_over"), [number(row.removed_over) for row in rows]))
    if any(row.added_over for row in rows):
        columns.append(Column(phrase("report.added_over"), [number(row.added_over) for row in rows]))
    return Table.of_columns(phrase("report.crossings_table"), columns)


def _maps_table(change: ComparisonRecord) -> Table:
    rows = change.levels.values()
    columns = [
        Column(phrase("report.level"), [words(row.title) for row in rows]),
        Column(phrase("report.largest_rise"), [level(row.largest_rise) for row in rows]),
        Column(phrase("report.largest_fall"), [level(row.largest_fall) for row in rows]),
        Column(phrase("report.louder_area"), [hectares(row.louder_area_m2) for row in rows]),
        Column(phrase("report.quieter_area"), [hectares(row.quieter_area_m2) for row in rows]),
    ]
    if any(row.only_after_area_m2 for row in rows):
        columns.append(Column(phrase("report.only_after_area"), [hectares(row.only_after_area_m2) for row in rows]))
    if any(row.only_before_area_m2 for row in rows):
        columns.append(Column(phrase("report.only_before_area"), [hectares(row.only_before_area_m2) for row in rows]))
    return Table.of_columns(phrase("report.map_changes_table"), columns)
