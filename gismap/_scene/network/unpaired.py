"""Lines that look like the halves of a divided road, but whose `oneway` or direction keeps them two roads."""

import numpy as np
import shapely

from gismap._scene.guesses import GuessLog
from gismap._scene.lines import first_of_each, runs_of
from gismap._scene.network.divided import WIDEST_MEDIAN, built_alike, travel
from gismap._scene.network.roads import Roads, flow_columns

# All ours, and stricter than the rules that pair lines, so that a service road or a slip road is not told of.
_STATION = 20.0  # m
_SHORTEST = 100.0  # m
_PARALLEL = np.cos(np.radians(10))
_TRAFFIC_RATIO = 2.0


def report_unpaired(roads: Roads, buildings: np.ndarray, log: GuessLog) -> None:
    routes = roads.routes
    along = routes.stations(_STATION, np.flatnonzero(routes.ends - routes.starts >= _SHORTEST))
    along = along[~roads.field("paired", along) & (roads.field("structure", along) != "tunnel")]
    if not len(along):
        return
    half = roads.field("half_width", along)
    found = routes.abreast(routes.xy(along), half + half.max() + WIDEST_MEDIAN)
    found = found.take((routes.apart(found.along, along[found.point]) > _SHORTEST) & (found.beyond < 1))
    own, other = along[found.point], found.along
    widths = half[found.point] + roads.field("half_width", other)
    traffic = roads.table[flow_columns(roads.table)].to_numpy(float).sum(axis=1)
    less, more = np.sort([traffic[roads.field("row", at)] for at in (own, other)], axis=0)
    alignment = (travel(roads, own) * travel(roads, other)).sum(axis=1)
    oneway = roads.field("oneway", own) & roads.field("oneway", other)
    alike = (np.where(oneway, alignment, np.abs(alignment)) > _PARALLEL) & (more <= _TRAFFIC_RATIO * less)
    alike &= (np.abs(found.offset) > widths / 2) & (np.abs(found.offset) < widths + WIDEST_MEDIAN)
    alike &= ~roads.field("paired", other) & built_alike(roads, own, other)
    between = shapely.linestrings(np.stack([routes.xy(own), routes.xy(other)], axis=1))
    alike[shapely.STRtree(buildings).query(between, "intersects")[0]] = False

    best = np.flatnonzero(alike)[first_of_each(found.point[alike], np.abs(found.offset[alike]))]
    stretch = np.cumsum(np.diff(own[best], prepend=-np.inf) > 1.5 * _STATION)
    runs = [best[run] for run in runs_of(np.ones(len(best), bool), stretch)] if len(best) else []
    middles = np.array([run[len(run) // 2] for run in runs if np.ptp(own[run]) >= _SHORTEST], int)
    middles = middles[own[middles] < other[middles]]  # each pair once
    same_way, two_way = middles[oneway[middles]], middles[~oneway[middles]]
    apart = np.abs(found.offset)
    log.doubt("scene.halves_run_same_way", at=roads.places(own[same_way], other[same_way]), apart=apart[same_way])
    log.default("scene.halves_not_oneway", at=roads.places(own[two_way], other[two_way]), apart=apart[two_way])
