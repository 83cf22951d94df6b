"""The bridges layer as routes: the pieces of one bridge become one structure."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gismap._scene.dimensions import LOWEST_PASSAGE
from gismap._scene.guesses import GuessLog, Places
from gismap._scene.lines import End, chains_of
from gismap._scene.network.gaps import open_gaps
from gismap._scene.network.joining import STRAIGHT_ON, Candidates, close_joints, pair_ends
from gismap._scene.network.roads import TOLD_GAP
from gismap._scene.network.routes import Routes, lay_out, piece_at
from gismap._scene.network.slips import clean_lines
from gismap._scene.terrain_surface import Terrain

_STATION = 2.5  # m: a narrow stream must not fall between two
_SHARPEST_TURN = 66.0  # degrees, ours: at a sharper one a bridge ends against another


@dataclass(frozen=True)
class Bridges:
    """`pieces` has one for each row of `table`, whose number is its `line`."""

    table: GeoDataFrame
    routes: Routes  # Z is the elevation of the road surface
    pieces: pd.DataFrame
    stations: np.ndarray  # every few metres, and at each vertex and joint

    def row_at(self, along: np.ndarray) -> np.ndarray:
        return self.pieces["line"].to_numpy()[piece_at(self.pieces, along)]

    def field(self, name: str, along: np.ndarray) -> np.ndarray:
        return self.table[name].to_numpy()[self.row_at(along)]

    def places(self, along: np.ndarray) -> Places:
        return Places(self.field("feature", along), self.routes.xy(along))


def join_bridges(table: GeoDataFrame, z_meaning: str | None, ground: Terrain, log: GuessLog) -> Bridges:
    lines = clean_lines(table, True, log)
    stated = (table["clearance"] + table["depth"]).to_numpy(float)
    levels = stated.copy()  # roughly, to tell stacked decks apart
    for row, line in enumerate(lines):
        beneath = ground.elevation_at(line[:, 0], line[:, 1])
        line[:, 2] += beneath if z_meaning == "height" else 0
        levels[row] += beneath.mean()
    partner = pair_ends(lines, partial(_preference, stated, levels))
    lines, joints = close_joints(lines, partner)
    wide = joints.gap > TOLD_GAP
    at = Places(table["feature"].to_numpy()[joints.lines[wide]], joints.xy[wide])
    log.repair("scene.ends_joined", at=at, gap=joints.gap[wide])
    chains = chains_of(lines, partner)
    routes, pieces = lay_out(lines, chains, [End(chain[0][0], -int(chain[0][1])) in partner for chain in chains])
    stations = np.unique(np.concatenate([routes.stations(_STATION), routes.along, pieces["start"]]))
    bridges = Bridges(table, routes, pieces, stations)
    one, other, gap = open_gaps(routes)
    features = np.column_stack([bridges.field("feature", end) for end in (one, other)])
    log.doubt("scene.ends_apart", at=Places(features, routes.xy(one)), gap=gap)
    return bridges


def _preference(
    stated: np.ndarray, levels: np.ndarray, ends: Candidates
) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    """A deck goes on straight ahead, at its level. Pieces may have their own clearance, or a copy of the whole's."""
    one, other = ends.one // 2, ends.other // 2
    step = np.minimum(np.abs(stated[one] - stated[other]), np.abs(levels[one] - levels[other]))
    allowed = (ends.turn < _SHARPEST_TURN) & (ends.step < LOWEST_PASSAGE)
    return allowed, [ends.turn > STRAIGHT_ON, np.floor(step / LOWEST_PASSAGE)], []
