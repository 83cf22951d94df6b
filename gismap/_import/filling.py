"""Guesses for what no source says. Each is named in the feature's `assumed`."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gismap._import.defaults import OTHER, Defaults
from gismap._import.extent import Site
from gismap._import.harvest import mark_assumed
from gismap._notes import Notes

# Our own choices.
_FEWEST_SPEEDS = 5  # roads of a class that state one, to tell the speed of the rest better than the table can
_SHED = 20.0  # m²: a smaller building of unknown kind has one storey
_LINK = "_link"


def with_columns(layer: GeoDataFrame, **blanks: object) -> GeoDataFrame:
    """Adds those that it lacks."""
    return layer.assign(**{name: blank for name, blank in blanks.items() if name not in layer})


def fill_lanes(roads: GeoDataFrame, defaults: Defaults) -> None:
    lanes = np.array([defaults.roads[name].lanes for name in _classes(roads, defaults)], float)
    lanes = np.where(roads["oneway"], np.ceil(lanes / 2), lanes)
    _fill(roads, "lanes", np.where(_is_link(roads), np.where(roads["oneway"], 1, 2), lanes))


def fill_traffic(roads: GeoDataFrame, defaults: Defaults, site: Site, notes: Notes) -> None:
    rows = [defaults.roads[name] for name in _classes(roads, defaults)]
    # A one-way line is half of a divided road, or a street with half the traffic.
    share = np.where(roads["oneway"], 0.5, 1.0) * np.where(_is_link(roads), defaults.link_share, 1.0)
    uncounted = roads.reindex(columns=[f"light_{period}" for period in site.periods]).isna().all(axis=1)
    for period in site.periods:
        flow = share * [row.flow[period] for row in rows]
        heavy = flow * [row.heavy_pct[period] / 100 for row in rows]
        _fill(roads, f"light_{period}", (flow - heavy).round(2), unmarked=uncounted)
        _fill(roads, f"heavy_{period}", heavy.round(2), unmarked=uncounted)
    mark_assumed(roads, uncounted, "light", "heavy")
    if uncounted.any():
        share_of_length = roads.length[uncounted].sum() / roads.length.sum()
        notes.doubt("import.traffic_guessed", count=uncounted.sum(), fraction=share_of_length)

    stated = roads["speed"].groupby(roads["road_class"])
    usual = stated.transform("median").where(stated.transform("count") >= _FEWEST_SPEEDS)
    by_table = pd.Series([row.speed for row in rows], roads.index)
    by_table = by_table.where(~_is_link(roads), by_table.clip(upper=defaults.link_speed))
    if count := _fill(roads, "speed", usual.fillna(by_table)):
        notes.default("import.speed_guessed", count=count)
    limited = roads["speed"] > defaults.heavy_speed
    if limited.any():
        _fill(roads, "speed_heavy", np.where(limited, defaults.heavy_speed, np.nan))


def fill_building_heights(buildings: GeoDataFrame, defaults: Defaults, notes: Notes) -> None:
    """A building with storeys needs none: the study works that out, and says so."""
    heights = defaults.building_heights
    guess = buildings["kind"].map(heights).fillna(buildings["use"].map(heights)).astype(float)
    guess = guess.fillna(pd.Series(np.where(buildings.area < _SHED, min(heights.values()), heights[OTHER])))
    guess += buildings.get("min_height", pd.Series(0.0, buildings.index)).fillna(0)
    mark_assumed(buildings, buildings["height"].isna() & buildings["storeys"].notna(), "height")
    if count := _fill(buildings, "height", guess.where(buildings["storeys"].isna())):
        notes.default("import.heights_guessed", count=count, total=len(buildings))


def fill_wall_heights(walls: GeoDataFrame, defaults: Defaults, notes: Notes) -> None:
    if count := _fill(walls, "height", np.full(len(walls), defaults.wall_height)):
        notes.doubt("import.wall_heights_guessed", count=count, height=defaults.wall_height)


def _is_link(roads: GeoDataFrame) -> pd.Series:
    return roads["road_class"].str.endswith(_LINK)


def _classes(roads: GeoDataFrame, defaults: Defaults) -> pd.Series:
    classes = roads["road_class"].str.removesuffix(_LINK)
    return classes.where(classes.isin(defaults.roads), OTHER)


def _fill(layer: GeoDataFrame, field: str, guesses: np.ndarray | pd.Series, unmarked: pd.Series | bool = False) -> int:
    """Returns how many were filled."""
    known = layer.get(field, pd.Series(np.nan, layer.index)).astype(float)
    filled = known.isna() & ~np.isnan(guesses)
    layer[field] = known.where(~filled, guesses)
    mark_assumed(layer, filled & ~np.asarray(unmarked), field)
    return int(filled.sum())
