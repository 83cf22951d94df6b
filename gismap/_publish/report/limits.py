"""The assessment: maps against the limits, and tables by zone, by band of level and by road."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame
from pandas import DataFrame

from gismap._assess.findings import AssessmentFindings, ExposureBand, LimitsUsed, RuleUsed
from gismap._assess.zones import EVERYWHERE, OUTSIDE
from gismap._catalogue import phrase, words
from gismap._message import Message
from gismap._publish.record import RunRecord
from gismap._publish.report.atlas import Atlas, Backdrop
from gismap._publish.report.blocks import (
    MISSING,
    Block,
    Column,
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
)
from gismap.models._coefficients import STATUSES

# What a page has room for.
_MOST_ZONES = 12
_MOST_ROADS = 10
_MOST_LIMITS = 10  # columns in a table of setbacks

_UNZONED = {EVERYWHERE: Message("report_limits.everywhere"), OUTSIDE: Message("report_limits.outside_zones")}
_ROADSIDE_COUNTS = {
    "dwellings": Message("report_limits.dwellings"),
    "meets_both": Message("report_limits.meet_both"),
    "meets_day_only": Message("report_limits.meet_day_only"),
    "meets_night_only": Message("report_limits.meet_night_only"),
    "meets_neither": Message("report_limits.meet_neither"),
    "no_limit": Message("report_limits.no_limit"),
    "not_assessed": Message("report_limits.not_assessed"),
}


def limits_blocks(
    folder: Path,
    record: RunRecord,
    tables: Mapping[str, DataFrame],
    buildings: GeoDataFrame | None,
    atlas: Atlas,
    backdrop: Backdrop,
) -> Iterator[Block]:
    assessment = record.assessment
    if assessment is None or not assessment.criteria:
        return
    yield _origin(assessment.limits)
    yield _rules(assessment)
    yield from _land(folder, record, assessment, atlas, backdrop)
    if "zones" in tables:
        yield Heading(phrase("report_limits.zones"))
        for name, zones in tables["zones"].groupby("criterion", sort=False):
            yield _zones(words(assessment.criteria[name].title), zones)
    if assessment.homes and buildings is not None:
        yield Heading(phrase("report_limits.homes"))
        yield Items([words(sentence) for sentence in assessment.homes.estimation])
        yield Pictures([atlas.categories(buildings, record, "buildings", backdrop)])
        yield _exposure(assessment)
    if assessment.roadside:
        yield _roadside(tables["roadside"], assessment.roadside.within_m)
    if len(tables.get("setbacks", ())):
        yield Heading(phrase("report_limits.setbacks"))
        yield Text(phrase("report_limits.about_setbacks"))
        setbacks = tables["setbacks"].assign(reach_m=assessment.setback_reaches)
        for name, sections in setbacks.groupby("criterion", sort=False):
            yield _setbacks(words(assessment.criteria[name].title), sections)


def _origin(limits: LimitsUsed) -> Text:
    parts = [Message("report_limits.title", title=limits.title)]
    if limits.source:
        parts.append(Message("report_limits.source", source=limits.source))
    if limits.status:
        parts.append(Message("report_limits.status", status=STATUSES.get(limits.status, limits.status)))
    return Text(sentences(*parts))


def _rules(assessment: AssessmentFindings) -> Table:
    rules = [rule for rule in assessment.rules if rule.limits.keys() & assessment.criteria.keys()]
    columns = [
        Column(phrase("report_limits.rule"), [rule.name for rule in rules]),
        Column(phrase("report_limits.area_types"), [_area_types(rule) for rule in rules]),
        Column(phrase("report_limits.where"), [words(rule.where) for rule in rules]),
    ]
    for name, criterion in assessment.criteria.items():
        limits = [f"{rule.limits[name]:g}" if name in rule.limits else "" for rule in rules]
        columns.append(Column(words(criterion.title), limits))
    note = phrase("report_limits.about_own_limits")
    return Table.of_columns(phrase("report_limits.rules_table"), columns, words=3, note=note)


def _area_types(rule: RuleUsed) -> str:
    if rule.area_types:
        return phrase("report_limits.some_types", area_types=rule.area_types)
    return phrase("report_limits.all_types")


def _land(
    folder: Path, record: RunRecord, assessment: AssessmentFindings, atlas: Atlas, backdrop: Backdrop
) -> Iterator[Block]:
    if not record.maps:
        return
    yield Heading(phrase("report_limits.land"))
    for name in assessment.criteria:
        pair = [atlas.raster(folder, record, f"{kind}_{name}", backdrop) for kind in ("limit", "excess")]
        yield Pictures(pair, small=True)
    if assessment.suitability:
        areas = [
            Message("report_limits.area_of_rank", rank=label, hectares=hectares(area))
            for label, area in assessment.suitability.area_m2.items()
            if area
        ]
        note = phrase("report_limits.areas_by_rank", areas=areas) if areas else ""
        yield Pictures([atlas.raster(folder, record, "suitability", backdrop, note)])


def _zones(title: str, zones: DataFrame) -> Table | Text:
    """One criterion's rows of zones.csv."""
    if not (zones.filter(["over_area_m2", "dwellings_over"]) > 0).any(axis=None):
        return Text(phrase("report_limits.nothing_over", level=title))
    note = ""
    if len(zones) > _MOST_ZONES:
        note = phrase("report_limits.only_worst_zones", shown=_MOST_ZONES, total=len(zones))
        worst = [name for name in ("dwellings_over", "over_area_m2", "highest_excess") if name in zones]
        zones = zones.sort_values(worst, ascending=False, kind="stable").head(_MOST_ZONES)
    columns = [
        Column(phrase("report_limits.zone"), [words(_UNZONED.get(zone, zone)) for zone in zones["zone"].astype(str)]),
        Column(phrase("report_limits.land_use"), list(zones["land_use"])),
        Column(phrase("report_limits.area_type"), list(zones["area_type"])),
    ]
    if "over_area_m2" in zones:
        assessed = zones["assessed_area_m2"]
        columns += [
            Column(phrase("report_limits.land_assessed"), list(map(hectares, assessed))),
            Column(phrase("report_limits.share_over"), list(map(share, zones["over_area_m2"], assessed))),
            Column(phrase("report_limits.highest_level"), list(map(level, zones["highest_level"]))),
            Column(phrase("report_limits.highest_excess"), list(map(excess, zones["highest_excess"]))),
        ]
    if "dwellings" in zones:
        columns += [
            Column(phrase("report_limits.dwellings_assessed"), list(map(number, zones["dwellings_assessed"]))),
            Column(phrase("report_limits.dwellings_over"), list(map(count_over, zones["dwellings_over"]))),
        ]
    return Table.of_columns(phrase("report_limits.zones_table", level=title), columns, words=3, note=note)


def _exposure(assessment: AssessmentFindings) -> Table:
    """A column for each level that has a limit, and a row for each band in which somebody lives."""
    titles = {criterion.level: words(criterion.title) for criterion in assessment.criteria.values()}
    by_level = [[band for band in assessment.exposure or () if band.level == name] for name in titles]
    rows = []
    for across in zip(*by_level, strict=True):  # every level has the same bands
        if any(band.dwellings or band.people for band in across):
            rows.append([words(across[0].band), *(_homes_in([band]) for band in across)])
    rows.append([phrase("report_limits.all_bands"), *map(_homes_in, by_level)])
    return Table(phrase("report_limits.exposure_table"), [phrase("report_limits.band"), *titles.values()], rows)


def _homes_in(bands: list[ExposureBand]) -> str:
    dwellings = sum(band.dwellings for band in bands)
    people = sum(band.people for band in bands)
    if dwellings or people:
        return phrase("report_limits.dwellings_and_people", dwellings=dwellings, people=people)
    return MISSING


def _roadside(roadside: DataFrame, within: float) -> Table:
    """The first row is for all roads together, and stays first."""
    roads = len(roadside) - 1
    roadside = roadside.assign(assessed=roadside["dwellings"] - roadside["not_assessed"])
    shown = roadside.sort_values("assessed", ascending=False, kind="stable").head(1 + _MOST_ROADS)
    columns = [
        Column(phrase("report_limits.road"), list(map(words, shown["road"]))),
        *(Column(words(title), list(map(number, shown[name]))) for name, title in _ROADSIDE_COUNTS.items()),
        Column(phrase("report_limits.share_meeting_both"), [share(part, 100) for part in shown["meets_both_pct"]]),
    ]
    note = phrase("report_limits.only_populous_roads", shown=_MOST_ROADS, total=roads) if roads > _MOST_ROADS else ""
    return Table.of_columns(phrase("report_limits.roadside_table", distance=within), columns, note=note)


def _setbacks(title: str, sections: DataFrame) -> Table | Text:
    """One criterion's rows of setbacks.csv, where `road` is a feature. Here the features of one name are one road."""
    sections = sections.assign(
        label=sections["name"].where(sections["name"] != "", sections["road"].astype(str)),
        farther_m=np.maximum(sections["left_m"], sections["right_m"]),
    )
    if (sections["farther_m"].round(2) <= 0).all():
        return Text(phrase("report_limits.met_at_edge", level=title))
    roads = sections["label"].unique()
    shown = sections[sections["label"].isin(roads[:_MOST_ROADS])]
    every_limit = sorted(shown["limit"].unique(), reverse=True)
    limits = every_limit[:_MOST_LIMITS]
    rows = []
    for road, own in shown.groupby("label", sort=False):
        distances = [_greatest_distance(own[own["limit"] == limit]) for limit in limits]
        rows.append([str(road), number(own["road"].nunique()), *distances])

    notes = []
    if any("" in row for row in rows):
        notes.append(Message("report_limits.about_blanks"))
    if len(every_limit) > _MOST_LIMITS:
        notes.append(Message("report_limits.only_highest_limits"))
    if len(roads) > _MOST_ROADS:
        notes.append(Message("report_limits.only_busiest_roads", shown=_MOST_ROADS, total=len(roads)))
    header = [phrase("report_limits.road"), phrase("report_limits.sections"), *(f"{limit:g} dB" for limit in limits)]
    return Table(phrase("report_limits.setbacks_table", level=title), header, rows, note=sentences(*notes))


def _greatest_distance(sections: DataFrame) -> str:
    """Rounded up, so that the limit is met at the distance that is printed."""
    if sections.empty:
        return ""
    not_met = sections[sections["farther_m"].isna()]
    if len(not_met):
        return f"> {not_met['reach_m'].max():.0f}"
    return number(np.ceil(round(sections["farther_m"].max(), 2)))
