"""What changes between two results: for a scenario, and for `gismap compare`."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gismap._publish.input_copies import read_copies
from gismap._publish.records import Record, ScenarioRecords
from gismap._publish.report.atlas import BACKDROP_LAYERS, Atlas, Backdrop
from gismap._publish.report.blocks import (
    Block,
    Heading,
    Items,
    Pictures,
    Table,
    count_over,
    counted,
    hectares,
    level,
    number,
    shortened,
    signed,
)
from gismap._publish.report.levels import is_main
from gismap._publish.tables import as_text

_MOST_RECEIVERS = 60


def change_in_words(change: Record) -> str:
    """From a comparison's record, or a scenario's entry."""
    homes = change["homes"].get("any", {})
    if not any(homes.values()):
        levels = change.get("levels", change["maps"]).values()
        if not levels:
            return "no dwelling is over a limit, before or after." if homes else "only the receivers are compared."
        rise, fall = (max(entry[key] for entry in levels) for key in ("largest_rise", "largest_fall"))
        return f"levels rise by up to {rise:.1f} dB, and fall by up to {fall:.1f} dB."
    return (
        f"{counted(homes['over_after'], 'dwelling')} over a limit, against {number(homes['over_before'])} before. "
        f"Newly over: {number(homes['newly_over'])}. No longer over: {number(homes['no_longer_over'])}"
        + f", of which {number(homes['by_limit_change'])} only because their limit is relaxed"
        * bool(homes["by_limit_change"])
        + "."
        + f" By the earlier limits, {number(homes['over_old_limit'])} would be over."
        * (homes["over_old_limit"] != homes["over_after"])
    )


def scenario_blocks(folder: Path, scenarios: list[ScenarioRecords], specs: Record, atlas: Atlas) -> Iterator[Block]:
    for entry, _, comparison in scenarios:
        own_report = f"Its inputs, assumptions and warnings are in its own report, {entry['folder']}/report.html."
        yield Heading(entry["title"])
        yield Items([*(entry["changes"] or ["It changes nothing."]), own_report])
        yield from change_tables(comparison, specs)
        if not comparison["levels"]:
            yield from receiver_changes(folder / entry["comparison"], comparison, specs)
        backdrop = atlas.backdrop(read_copies(folder / entry["folder"], BACKDROP_LAYERS))
        yield from change_maps(folder / entry["comparison"], comparison, atlas, backdrop, f"{entry['title']}.", True)
        yield Items([warning.partition(": ")[2] for warning in entry["warnings"]], "Warnings of this comparison")


def change_tables(record: Record, specs: Record) -> Iterator[Table]:
    titles = {name: entry["title"] for name, entry in specs.items()} | {"any": "Any limit"}
    if homes := record["homes"]:
        columns = {
            "over_before": "Over before",
            "over_after": "Over after",
            "newly_over": "Newly over",
            "no_longer_over": "No longer over",
            "by_limit_change": "of which by a relaxed limit",
            "over_old_limit": "Over after, by the earlier limits",
        }
        rare = {"removed_over": "Removed, were over", "added_over": "Added, are over"}
        columns |= {key: title for key, title in rare.items() if any(row[key] for row in homes.values())}
        rows = [
            [
                titles.get(name, name),
                *(count_over(row[key]) if key == "newly_over" else number(row[key]) for key in columns),
            ]
            for name, row in homes.items()
        ]
        yield Table("Dwellings over a limit", ["Limit for", *columns.values()], rows)
    areas = {"louder_area_m2": "Up by over 1 dB, ha", "quieter_area_m2": "Down by 1 dB or more, ha"}
    rare = {"only_after_area_m2": "A level only after, ha", "only_before_area_m2": "A level only before, ha"}
    areas |= {key: title for key, title in rare.items() if any(row[key] for row in record["levels"].values())}
    yield Table(
        "Change of the maps",
        ["Level", "Largest rise, dB", "Largest fall, dB", *areas.values()],
        [
            [
                row["title"],
                level(row["largest_rise"]),
                level(row["largest_fall"]),
                *(hectares(row[key]) for key in areas),
            ]
            for row in record["levels"].values()
        ],
    )


def change_maps(
    folder: Path, record: Record, atlas: Atlas, backdrop: Backdrop, note: str = "", small: bool = False
) -> Iterator[Block]:
    """Of the main levels, where they change at all."""
    names = [
        f"change_{name}"
        for name, entry in record["levels"].items()
        if is_main(name) and (entry["largest_rise"] or entry["largest_fall"])
    ]
    maps = [atlas.raster(folder, record, name, backdrop, f"{note} After minus before.".strip()) for name in names]
    yield Pictures([*maps, *atlas.changed_buildings(folder, record, backdrop, note)], small)


def receiver_changes(folder: Path, record: Record, specs: Record) -> Iterator[Table]:
    if "receivers" not in record["tables"]:
        return
    numbers = {name: [""] for name in ("before", "after", "change")}
    table = pd.read_csv(folder / "receivers.csv", dtype={"id": str}, keep_default_na=False, na_values=numbers)
    table = table[table["level"].map(is_main).astype(bool)]
    shown = table
    if len(table) > _MOST_RECEIVERS:  # a level that appears or vanishes comes first
        size = table["change"].abs().mask(table["before"].isna() != table["after"].isna(), float("inf"))
        shown = table.loc[size.nlargest(_MOST_RECEIVERS).index]
    yield Table(
        "Change at the receivers, dB",
        ["Receiver", "Level", "Before", "After", "Change"],
        [
            [
                row.id[1:] if as_text(row.id[1:]) == row.id else row.id,
                specs.get(row.level, {}).get("title", row.level),
                level(row.before),
                level(row.after),
                signed(row.change),
            ]
            for row in shown.itertuples()
        ],
        words=2,
        note=shortened(len(shown), len(table), "the largest", "receivers.csv"),
    )
