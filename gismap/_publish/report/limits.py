"""The assessment: maps against the limits, and tables by zone, by band of level and by road."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame
from pandas import DataFrame

from gismap._catalogue import words
from gismap._publish.records import Record
from gismap._publish.report.atlas import Atlas, Backdrop
from gismap._publish.report.blocks import (
    MISSING,
    Block,
    Heading,
    Items,
    Pictures,
    Table,
    Text,
    count_over,
    excess,
    hectares,
    level,
    number,
    sentences,
    share,
    shortened,
)
from gismap.models._coefficients import STATUSES

_MOST_ZONES, _MOST_ROADS, _MOST_COLUMNS = 12, 10, 10


def limits_blocks(
    folder: Path,
    record: Record,
    tables: Mapping[str, DataFrame],
    buildings: GeoDataFrame | None,
    atlas: Atlas,
    backdrop: Backdrop,
) -> Iterator[Block]:
    assessment = record.get("assessment", {})
    if not assessment.get("criteria"):
        return
    criteria = assessment["criteria"]
    yield from _rules(assessment)
    if margins := [name for name in criteria if f"excess_{name}" in record["maps"]]:
        yield Heading("Land")
        for name in margins:
            pair = [atlas.raster(folder, record, f"{kind}_{name}", backdrop) for kind in ("limit", "excess")]
            yield Pictures(pair, small=True)
    if "suitability" in record["maps"]:
        areas = assessment["suitability"]["area_m2"]
        listed = "; ".join(f"{label}: {hectares(area)} ha" for label, area in areas.items() if area)
        yield Pictures([atlas.raster(folder, record, "suitability", backdrop, listed and f"{listed}.")])
    if "zones" in tables:
        yield Heading("Zones")
        for name, rows in tables["zones"].groupby("criterion", sort=False):
            exceeded = (rows.filter(["over_area_m2", "dwellings_over"]) > 0).any(axis=None)
            title = criteria[name]["title"]
            yield _zones(title, rows) if exceeded else Text(f"{title}: nothing that was assessed is over its limit.")
    if buildings is not None:
        yield Heading("Homes")
        yield Items(assessment["homes"]["estimation"])
        yield Pictures([atlas.categories(buildings, record["layers"]["buildings"], backdrop)])
        yield _exposure(tables["exposure"], {entry["level"]: entry["title"] for entry in criteria.values()})
    if "roadside" in tables:
        yield _roadside(tables["roadside"], assessment["roadside"]["within_m"])
    if len(tables.get("setbacks", ())):
        yield Heading("Setbacks")
        yield Text(
            "The distance from the road's edge beyond which a limit is met, for that road alone, on open land. A road "
            "has one cross-section for each of its features. The greatest distance of all sections and both sides is "
            "shown, and setbacks.csv has each."
        )
        for name, rows in tables["setbacks"].groupby("criterion", sort=False):
            yield _setbacks(criteria[name]["title"], rows)


def _rules(assessment: Record) -> Iterator[Block]:
    limits, criteria = assessment["limits"], assessment["criteria"]
    status = words(STATUSES.get(limits["status"], limits["status"]))
    yield Text(
        sentences(
            f"{limits['title']}.", limits["source"] and f"Source: {limits['source']}.", status and f"Status: {status}."
        )
    )
    yield Table(
        "The limits, dB",
        ["Rule", "Area types", "Where", *(entry["title"] for entry in criteria.values())],
        [
            [
                rule["name"],
                ", ".join(rule["area_types"]) or "all",
                rule["where"],
                *(f"{rule['limits'][name]:g}" if name in rule["limits"] else "" for name in criteria),
            ]
            for rule in assessment["rules"]
            if set(rule["limits"]) & set(criteria)
        ],
        words=3,
        note="A limit that the zones layer gives for a zone replaces these.",
    )


def _zones(title: str, zones: DataFrame) -> Table:
    shown = zones
    if len(zones) > _MOST_ZONES:
        worst = [name for name in ("dwellings_over", "over_area_m2", "highest_excess") if name in zones]
        shown = zones.sort_values(worst, ascending=False, kind="stable").head(_MOST_ZONES)
    columns = {"Zone": shown["zone"].astype(str), "Land use": shown["land_use"], "Type": shown["area_type"]}
    if "over_area_m2" in shown:
        columns |= {
            "Assessed, ha": map(hectares, shown["assessed_area_m2"]),
            "Share over": map(share, shown["over_area_m2"], shown["assessed_area_m2"]),
            "Highest level, dB": map(level, shown["highest_level"]),
            "Highest excess, dB": map(excess, shown["highest_excess"]),
        }
    if "dwellings" in shown:
        columns["Dwellings assessed"] = map(number, shown["dwellings_assessed"])
        columns["Dwellings over"] = map(count_over, shown["dwellings_over"])
    note = shortened(len(shown), len(zones), "the worst", "zones.csv")
    return Table(f"{title}, by zone", list(columns), list(zip(*columns.values(), strict=True)), 3, note)


def _exposure(exposure: DataFrame, titles: Mapping[str, str]) -> Table:
    by_level = [exposure[exposure["level"] == name].set_index("band") for name in titles]
    used = [
        band for band in by_level[0].index if any(table.loc[band, ["dwellings", "people"]].any() for table in by_level)
    ]

    def both(dwellings: float, people: float) -> str:
        return f"{number(dwellings)} ({number(people)})" if dwellings or people else MISSING

    rows = [[band, *(both(*table.loc[band, ["dwellings", "people"]]) for table in by_level)] for band in used]
    rows.append(["all", *(both(*table[["dwellings", "people"]].sum()) for table in by_level)])
    return Table("Dwellings, and people in brackets, by level", ["Band, dB", *titles.values()], rows)


def _roadside(roadside: DataFrame, within: float) -> Table:
    counts = {
        "Dwellings": "dwellings",
        "Meet day and night": "meets_both",
        "Meet day only": "meets_day_only",
        "Meet night only": "meets_night_only",
        "Meet neither": "meets_neither",
        "No limit": "no_limit",
        "Not assessed": "not_assessed",
    }
    roadside = roadside.assign(judged=roadside["dwellings"] - roadside["not_assessed"])
    roadside = roadside.sort_values("judged", ascending=False, kind="stable")  # all roads together stay first
    rows = [
        [str(row["road"]), *(number(row[key]) for key in counts.values()), share(row["meets_both_pct"], 100)]
        for row in roadside.head(_MOST_ROADS + 1).to_dict("records")
    ]
    note = shortened(_MOST_ROADS, len(roadside) - 1, "the most populous", "roadside.csv")
    return Table(f"Dwellings within {within:g} m of a road", ["Road", *counts, "Share meeting both"], rows, note=note)


def _setbacks(title: str, setbacks: DataFrame) -> Table | Text:
    setbacks = setbacks.assign(
        road=setbacks["name"].where(setbacks["name"] != "", setbacks["road"].astype(str)),
        feature=setbacks["road"],
        farther=np.maximum(setbacks["left_m"], setbacks["right_m"]),
    )
    if (setbacks["farther"].round(2) <= 0).all():
        return Text(f"{title}: the limits are met at the road's edge in every section that was computed.")
    roads = setbacks["road"].unique()
    shown = setbacks[setbacks["road"].isin(roads[:_MOST_ROADS])]
    every = sorted(shown["limit"].unique(), reverse=True)
    limits, rows = every[:_MOST_COLUMNS], []
    for road, own in shown.groupby("road", sort=False):
        cells = [_distance(own[own["limit"] == limit]) for limit in limits]
        rows.append([str(road), number(own["feature"].nunique()), *cells])
    note = sentences(
        "A blank: that limit does not apply beside that road." * any("" in row for row in rows),
        "Lower limits are in setbacks.csv." * (every != limits),
        shortened(_MOST_ROADS, len(roads), "the busiest", "setbacks.csv"),
    )
    return Table(f"{title}: setback in m", ["Road", "Sections", *(f"{limit:g} dB" for limit in limits)], rows, 1, note)


def _distance(sections: DataFrame) -> str:
    """Rounded up, so that the limit is met at the distance that is printed."""
    if sections["farther"].isna().any():
        return sections["note"].max().replace("not met within", ">").removesuffix(" m")
    return number(np.ceil(round(sections["farther"].max(), 2))) if len(sections) else ""
