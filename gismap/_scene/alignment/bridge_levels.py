"""The road surface of the drawn bridges: from their Z, from the Z of a road on them, or from their clearance."""

import numpy as np

from gismap._scene.alignment.spans import Bank, lay_span
from gismap._scene.dimensions import SURVEY_SLACK
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import runs_of
from gismap._scene.network.bridges import Bridges


def lay_bridges(
    bridges: Bridges, beneath: np.ndarray, banks: dict[int, Bank], road_z: np.ndarray | None, log: GuessLog | None
) -> np.ndarray:
    """The surface at each station, over the ground `beneath`.

    `banks` are by station, for the ends that a road goes on from; `road_z` is NaN where no road gives a level. Without
    those, and without a `log`, this is the first estimate that decides who rides.
    """
    along = bridges.stations
    route = bridges.routes.route_of(along)
    depth = bridges.field("depth", along)
    stated = bridges.field("clearance", along) + depth
    has_z = bridges.table.geometry.has_z.to_numpy()[bridges.row_at(along)]
    surface = np.where(has_z, bridges.routes.z(along), np.nan if road_z is None else road_z)
    by_road = ~has_z & ~np.isnan(surface)
    too_high = np.zeros(len(along))
    over_dips = []
    for run in runs_of(np.isnan(surface), route):
        own = []
        for end, beyond in ((run.start, run.start - 1), (run.stop - 1, run.stop)):
            goes_on = 0 <= beyond < len(along) and route[beyond] == route[end]
            own.append(Bank(beneath[end], surface[beyond]) if goes_on else banks.get(end, Bank(beneath[end])))
        if run.stop - run.start < 2:
            surface[run] = max(bank.level for bank in own)
            continue
        surface[run], over_dip, too_high[run] = lay_span(along[run], beneath[run], stated[run], (own[0], own[1]))
        over_dips += [(run.start + run.stop) // 2] * over_dip

    if log:
        low = np.flatnonzero(too_high > SURVEY_SLACK)
        clearance = (stated - depth)[low]
        log.doubt(
            "scene.clearance_below_banks",
            at=bridges.places(along[low]),
            laid_at=clearance + too_high[low],
            clearance=clearance,
        )
        log.default("scene.clearance_is_median", at=bridges.places(along[over_dips]))
        log.default(
            "scene.deck_at_road_z",
            at=bridges.places(along[[(run.start + run.stop) // 2 for run in runs_of(by_road, route)]]),
        )
    return surface
