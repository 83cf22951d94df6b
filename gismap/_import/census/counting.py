"""The census's counts on the roads."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gismap._catalogue import phrase
from gismap._import.census.areas import NOWHERE, areas_at, outlines, prefectures_at
from gismap._import.census.keys import ROAD_CLASSES, is_basic, section_key
from gismap._import.census.routes import JOINED_CLASSES, MOTORWAY, Wanted, numbers_in, route_traffic
from gismap._import.census.sections import Census, flow_fields, gather
from gismap._import.census.sharing import shares_of
from gismap._import.extent import Site
from gismap._import.harvest import Harvest, mark_assumed
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.placing.crs import WGS84

_DECIMALS = 2  # of a flow


def add_counts(roads: GeoDataFrame, census: Sequence[Harvest], site: Site, notes: Notes) -> bool:
    """Fills in `light_<period>`, `heavy_<period>` and `counted_on` where it can. Returns whether it could anywhere."""
    tables, flows = gather(census, site, notes), flow_fields(site)
    wanted = _wanted(roads[roads.reindex(columns=flows).isna().all(axis=1)], tables)
    by_section = _by_section(wanted, tables, notes)
    by_route = _by_route(wanted.drop(by_section.index), tables, flows, notes)
    parts = [part for part in (by_section, by_route) if len(part)]
    if not parts:
        if len(wanted) and (wanted["prefecture"] == NOWHERE).all():
            notes.doubt("census.other_place", prefectures=sorted(set(tables.units["prefecture"])))
        elif len(wanted):
            notes.doubt("census.nothing_joined")
        return False
    found = pd.concat(parts)
    share = _shares(roads, found, notes)
    for field in flows:
        roads.loc[found.index, field] = (found[field] * share).round(_DECIMALS)
    roads["counted_on"] = found["counted_on"].reindex(roads.index, fill_value="")
    _mark_estimates(roads, found, notes)
    if len(by_section):
        _describe(roads, by_section, share)
    return True


def counts_table(census: Sequence[Harvest], site: Site, notes: Notes) -> pd.DataFrame:
    """A study's traffic table, with a row for each section."""
    units = gather(census, site, notes).units
    table = units[flow_fields(site)].round(_DECIMALS).assign(assumed="")
    _mark_estimates(table, units.assign(is_guess=False), notes)
    notes.default("census.table_only", one_way=units["one_direction"].sum())
    return table.rename_axis("id").reset_index()


def _wanted(roads: GeoDataFrame, tables: Census) -> pd.DataFrame:
    """The fields of `Wanted` for each road, and what messages need."""
    wanted = roads.reindex(columns=["road_class", "ref", "name", "section"], fill_value="").fillna("").astype(str)
    middles = roads.interpolate(0.5, normalized=True).to_crs(WGS84).to_numpy()
    prefectures = prefectures_at(middles, set(tables.units["prefecture"]))
    return wanted.assign(
        written=wanted["section"],
        section=wanted["section"].map(section_key),
        prefecture=prefectures,
        area=areas_at(middles, prefectures),
        seems_in=prefectures_at(middles, outlines()),
    )


def _by_section(wanted: pd.DataFrame, tables: Census, notes: Notes) -> pd.DataFrame:
    known = wanted["section"].isin(tables.sections.index)
    if unknown := sorted(set(wanted["written"][~known]) - {""}):
        lacks_table = any(map(is_basic, wanted["section"])) and not any(map(is_basic, tables.sections.index))
        hint = Message("census.hint_section_table") if lacks_table else None
        notes.doubt("census.sections_unknown", count=len(unknown), sections=unknown, hint=hint)
    keys = wanted["section"][known]
    found = tables.sections.loc[keys].set_axis(keys.index)
    if len(found):
        notes.default("census.by_section", count=len(found))
    if len(far := keys[wanted["prefecture"][known] == NOWHERE]):
        notes.doubt("census.section_far_away", sections=sorted(set(far)))
    return found.assign(counted_on=[phrase("census.on_section", section=key) for key in keys], is_guess=False)


def _by_route(wanted: pd.DataFrame, tables: Census, flows: list[str], notes: Notes) -> pd.DataFrame:
    has_route = wanted["road_class"].isin(JOINED_CLASSES) | wanted["section"].map(is_basic).astype(bool)
    wanted = wanted[has_route & (wanted["prefecture"] != NOWHERE)]
    roads = [Wanted(*row) for row in wanted[list(Wanted._fields)].itertuples(index=False)]
    traffic = {road: route_traffic(road, tables.units, flows) for road in dict.fromkeys(roads)}
    _tell_of_unknown_routes([road for road, found in traffic.items() if not found], notes)
    matched = {row: traffic[road] for row, road in zip(wanted.index, roads, strict=True) if traffic[road]}
    if not matched:
        return pd.DataFrame()
    found = pd.DataFrame(list(matched.values()), list(matched))
    found["counted_on"] = [
        phrase("census.on_only_section", route=route, section=only)
        if only
        else phrase("census.on_route", route=route, count=count)
        for route, only, count in zip(found["route"], found["only_section"], found["sections"], strict=True)
    ]
    routes = [
        Message("census.route_spread", route=row.route, count=row.sections, low=row.spread[0], high=row.spread[1])
        for row in found.drop_duplicates("counted_on").itertuples()
    ]
    notes.doubt("census.by_route", count=len(found), routes=routes)
    if abroad := (wanted["prefecture"] != wanted["seems_in"])[found.index].sum():
        notes.doubt("census.near_border", count=abroad)
    return found.assign(is_guess=found["only_section"] == "")


def _tell_of_unknown_routes(roads: list[Wanted], notes: Notes) -> None:
    if expressways := {road.name or road.ref or MOTORWAY for road in roads if road.road_class == MOTORWAY}:
        notes.default("census.expressways_unknown", names=sorted(expressways))
    numbered = {(road.road_class, road.ref) for road in roads if road.road_class != MOTORWAY and numbers_in(road.ref)}
    if numbered:
        notes.default("census.routes_unknown", routes=[" ".join(route) for route in sorted(numbered)])


def _shares(roads: GeoDataFrame, found: pd.DataFrame, notes: Notes) -> pd.Series:
    """Where lines divide a direction, their flows become guesses."""
    lines = roads.loc[found.index]
    one_direction = found["one_direction"].to_numpy(bool)
    shares = shares_of(lines, found["counted_on"].to_numpy(object), one_direction)
    found["is_guess"] |= shares.is_divided
    if shares.is_divided.any():
        notes.default("census.shared", count=shares.is_divided.sum())
    if shares.is_doubled.any():
        notes.doubt("census.side_by_side", ids=lines["id"][shares.is_doubled])
    if (two_way := one_direction & ~lines["oneway"].to_numpy(bool)).any():
        notes.doubt("census.one_direction", ids=lines["id"][two_way])
    return pd.Series(shares.of_count, found.index)


def _mark_estimates(layer: pd.DataFrame, found: pd.DataFrame, notes: Notes) -> None:
    is_guess = found["is_guess"] | found["estimated"]
    mark_assumed(layer, found.index[is_guess], "light", "heavy")
    mark_assumed(layer, found.index[found["night_estimated"] & ~is_guess], "light_night", "heavy_night")
    if count := (found["estimated"] & ~found["is_guess"]).sum():
        notes.default("census.volumes_estimated", count=count)
    if count := (found["night_estimated"] & ~found["night_of_tokyo"]).sum():
        notes.default("census.night_estimated", count=count)
    if count := found["night_of_tokyo"].sum():
        notes.default("census.night_of_tokyo", count=count)


def _describe(roads: GeoDataFrame, sections: pd.DataFrame, share: pd.Series) -> None:
    """What a road does not say itself, and its section does."""
    lanes = np.ceil(sections["lanes"] * share[sections.index])
    for field, values in (("speed", sections["speed"]), ("lanes", lanes)):
        roads[field] = roads[field].astype(float).fillna(values)
    for field, values in (("name", sections["name"]), ("road_class", sections["road_type"].map(ROAD_CLASSES))):
        own = roads.get(field, pd.Series("", roads.index))
        roads[field] = own.where(own != "", values).fillna("")
