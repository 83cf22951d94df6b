"""The roads layer as routes. A road counts once, and has one profile, however it was drawn."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._read.schema import VEHICLES
from gismap._scene.dimensions import LOWEST_PASSAGE, SURVEY_SLACK, half_width
from gismap._scene.guesses import GuessLog, Places
from gismap._scene.lines import Chain, End, chainage, chains_of
from gismap._scene.network.gaps import open_gaps
from gismap._scene.network.joining import STRAIGHT_ON, WIDEST_GAP, Candidates, as_shapes, close_joints, pair_ends
from gismap._scene.network.rings import with_quiet_seam
from gismap._scene.network.routes import Routes, lay_out, piece_at
from gismap._scene.network.slips import clean_lines

SPANNING = ("viaduct", "tunnel")  # the structures that do not lie on the ground
TOLD_GAP = 0.05  # m: a narrower gap is the rounding of a file

# Ours, in degrees, with the odd part of STRAIGHT_ON.
_SHARPEST_TURN = 150.05  # beyond it, two lines are a pair of carriageways and not a bend
_SHARPEST_ONE_WAY_TURN = 110.05  # the halves of a divided road often meet at a wider angle than that
_LEAST_BEND = 5.0  # at a lesser one a line goes on by itself, whatever else arrives there


@dataclass(frozen=True)
class Roads:
    """`pieces` has the `row` of `table`, and these of its fields, which later steps may change: `feature`, `structure`,
    `height`, `layer` and `oneway`; also `half_width`, `has_z` and `deck` (an index into the site's decks, or -1).
    """

    table: GeoDataFrame
    routes: Routes  # a Z that is a height is negative in a cutting or a trench
    pieces: pd.DataFrame
    z_meaning: str | None

    def field(self, name: str, along: np.ndarray) -> np.ndarray:
        """A column of `pieces`, at these places."""
        return self.pieces[name].to_numpy()[piece_at(self.pieces, along)]

    def places(self, along: np.ndarray, *others: np.ndarray) -> Places:
        """For a message about the road at `along`, and about those at the `others`."""
        return Places(np.column_stack([self.field("feature", at) for at in (along, *others)]), self.routes.xy(along))


def join_roads(table: GeoDataFrame, z_meaning: str | None, log: GuessLog) -> Roads:
    lines = clean_lines(table, (table["structure"] != "ground").to_numpy(), log)
    if z_meaning == "height":
        for row in np.flatnonzero(table["structure"].isin(("cutting", "trench"))):
            lines[row][:, 2] = -np.abs(lines[row][:, 2])
    lines, rows = _cut_at_forks(lines)
    of_lines = table.iloc[rows]
    partner = pair_ends(lines, partial(_preference, of_lines))
    lines, joints = close_joints(lines, partner)
    features = of_lines["feature"].to_numpy()
    wide, stepped = joints.gap > TOLD_GAP, joints.step > SURVEY_SLACK
    log.repair("scene.ends_joined", at=Places(features[joints.lines[wide]], joints.xy[wide]), gap=joints.gap[wide])
    at = Places(features[joints.lines[stepped]], joints.xy[stepped])
    log.doubt("scene.z_steps", at=at, step=joints.step[stepped])

    chains = _without_stubs(lines, chains_of(lines, partner), features, log)
    closed = [End(chain[0][0], -int(chain[0][1])) in partner for chain in chains]
    for ring in np.flatnonzero(closed):
        lines, rows, chains[ring] = with_quiet_seam(lines, rows, chains[ring], table)
    routes, pieces = lay_out(lines, chains, closed)
    row = rows[pieces.pop("line")]
    for name in ("feature", "structure", "height", "layer", "oneway"):
        pieces[name] = table[name].to_numpy()[row]
    has_z = table.geometry.has_z.to_numpy() & (z_meaning is not None)
    pieces = pieces.assign(row=row, half_width=half_width(table)[row], has_z=has_z[row], deck=-1)
    roads = Roads(table, routes, pieces, z_meaning)
    _report_gaps(roads, log)
    return roads


def _report_gaps(roads: Roads, log: GuessLog) -> None:
    """At grade a gap lacks only a few metres of traffic. Elsewhere it parts one profile into two."""
    one, other, gap = open_gaps(roads.routes)
    matters = (roads.field("structure", one) != "ground") | (roads.field("structure", other) != "ground")
    log.doubt("scene.ends_apart", at=roads.places(one[matters], other[matters]), gap=gap[matters])


def flow_columns(table: pd.DataFrame) -> list[str]:
    """Those with the vehicles of one class in one period."""
    periods = [name.removeprefix("light_") for name in table.columns if name.startswith("light_")]
    return [f"{vehicle}_{period}" for vehicle in VEHICLES for period in periods]


def _cut_at_forks(lines: list[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """Cut where a line bends at another, so that its way on is chosen as if the user had cut it. With their rows."""
    row = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    xy = np.concatenate(lines)[:, :2]
    bearing = np.arctan2(*np.diff(xy, axis=0).T)
    bend = np.abs((np.degrees(np.diff(bearing)) + 180) % 360 - 180)
    bends = 1 + np.flatnonzero((row[:-2] == row[2:]) & (bend > _LEAST_BEND))
    vertex, near = shapely.STRtree(shapely.points(xy)).query(shapely.points(xy[bends]), "dwithin", TOLD_GAP)
    forks = np.unique(bends[vertex][np.abs(near - bends[vertex]) > 1])
    parts = [[line] for line in lines]
    for fork in forks[::-1].tolist():
        line, place = parts[row[fork]][0], fork - np.searchsorted(row, row[fork])
        parts[row[fork]][:1] = line[: place + 1], line[place:]
    return [part for own in parts for part in own], np.repeat(np.arange(len(lines)), [len(own) for own in parts])


def _preference(lines: pd.DataFrame, ends: Candidates) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    """A road goes on at its level, then with its traffic, then straight ahead, then with its structure."""
    one, other = ends.one // 2, ends.other // 2
    flows = lines[flow_columns(lines)].to_numpy(float)
    built = lines.groupby(["structure", "height", "layer"], dropna=False).ngroup().to_numpy()
    spanning = lines["structure"].isin(SPANNING).to_numpy()
    oneway = lines["oneway"].to_numpy(bool)
    turns = ends.turn > STRAIGHT_ON
    apart = ends.step > LOWEST_PASSAGE
    # One that ends on a corner of another at a different level passes over or under it.
    passes = (ends.turn > 2 * STRAIGHT_ON) & (apart | (spanning[one] != spanning[other]))
    allowed = (ends.turn < np.where(oneway[one] & oneway[other], _SHARPEST_ONE_WAY_TURN, _SHARPEST_TURN)) & ~passes
    other_traffic = ~np.isclose(flows[one], flows[other], rtol=1e-6).all(axis=1)
    head_on = oneway[one] & oneway[other] & (ends.one % 2 == ends.other % 2)
    busiest = -np.round((flows[one] + flows[other]).sum(axis=1), 3)
    return allowed, [apart, head_on, other_traffic, turns, built[one] != built[other]], [busiest]


def _without_stubs(lines: list[np.ndarray], chains: list[Chain], features: np.ndarray, log: GuessLog) -> list[Chain]:
    """A scrap of line that lies on another road is left from cutting. For vibration it would be a whole road."""
    lengths = np.array([sum(chainage(lines[number])[-1] for number, _ in chain) for chain in chains])
    short = np.flatnonzero(lengths < WIDEST_GAP)
    long = [lines[number] for chain in np.flatnonzero(lengths >= WIDEST_GAP) for number, _ in chains[chain]]
    if not len(short) or not long:
        return chains
    first = [chains[chain][0][0] for chain in short]
    xy = np.array([lines[number][0, :2] for number in first])
    stubs = np.unique(shapely.STRtree(as_shapes(long)).query(shapely.points(xy), "dwithin", WIDEST_GAP)[0])
    log.repair("scene.stub_left_out", at=Places(features[first][stubs], xy[stubs]), length=lengths[short[stubs]])
    return [chains[chain] for chain in np.delete(np.arange(len(chains)), short[stubs])]
