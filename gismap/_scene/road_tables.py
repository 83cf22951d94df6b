"""The roads as the models read them: carriageway by carriageway for noise, and as whole roads for all else."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._scene.alignment.profile import Profile
from gismap._scene.cross_section.sections import SIDES, Sections
from gismap._scene.decks import Deck, carriers
from gismap._scene.dimensions import DECK_SHOULDER, SHOULDER, SIDE_RUN
from gismap._scene.lines import SAME_POINT, left_of, straightened
from gismap._scene.network.divided import Pairs, abreast_of_pairs
from gismap._scene.network.roads import Roads, flow_columns
from gismap._scene.network.routes import between, middles, piece_at

_FROM_PIECES = ("structure", "height", "deck", "half_width", "level_assumed", "road")
_SHORTEST = 0.3  # m: a regular place this near a vertex would add only a sliver
_CENTRE_STEP = 20.0  # m between the places at which the centre of a divided road is found


def road_tables(
    roads: Roads, profile: Profile, sections: Sections, decks: Sequence[Deck]
) -> tuple[GeoDataFrame, GeoDataFrame]:
    """See `Site` for both. Rows are in the order of the layer, and lines in the direction in which they were drawn."""
    pieces = roads.pieces.assign(height=_heights(roads, sections))
    table = pd.DataFrame(roads.table.drop(columns=["geometry", "_structure_given"])).iloc[pieces["row"]]
    table = table.reset_index(drop=True).assign(**{name: pieces[name] for name in _FROM_PIECES})
    lines = _lines(roads, profile)
    whole, whole_row = _whole_roads(table, lines, roads, sections.stations.pairs, decks)

    order = table_order(pieces)
    whole_order = order[whole_row[order] == order]
    number = np.zeros(len(pieces), int)
    number[whole_order] = np.arange(len(whole_order))
    carriageways = GeoDataFrame(table.assign(whole=number[whole_row]), geometry=lines, crs=roads.table.crs)
    return carriageways.iloc[order].reset_index(drop=True), whole.iloc[whole_order].reset_index(drop=True)


def table_order(pieces: pd.DataFrame) -> np.ndarray:
    """The piece in each row of the table of carriageways."""
    return np.lexsort((np.where(pieces["backwards"], -pieces["start"], pieces["start"]), pieces["row"]))


def _heights(roads: Roads, sections: Sections) -> np.ndarray:
    """Earthworks that have only Z or `layer` get the mean height of their stretch."""
    stations = sections.stations
    weight = np.gradient(stations.along).clip(1e-6, _CENTRE_STEP) if len(stations) > 1 else np.ones(len(stations))
    rise = np.abs(sections.rise.mean(axis=1)) * sections.needs_earthworks * stations["lifted"]
    mean = np.bincount(stations.stretch, weight * rise) / np.bincount(stations.stretch, weight)
    built = mean[stations.stretch[stations.nearest(middles(roads.pieces))]].round(1)
    unknown = roads.pieces["height"].isna() & roads.pieces["structure"].isin(SIDE_RUN) & (built > 0)
    return np.where(unknown, built, roads.pieces["height"])


def _lines(roads: Roads, profile: Profile) -> np.ndarray:
    """With Z where it was drawn so. Any other road lies on the finished terrain, or on its deck."""
    routes, pieces = roads.routes, roads.pieces
    with_knots = np.union1d(routes.along, profile.knots)
    has_z = (pieces["has_z"] & (pieces["deck"] < 0)).to_numpy()
    parts = [
        between(with_knots if own_z else routes.along, start, end)[:: -1 if backwards else 1]
        for start, end, backwards, own_z in zip(pieces["start"], pieces["end"], pieces["backwards"], has_z, strict=True)
    ]
    along = np.concatenate(parts)
    piece = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    lines = shapely.linestrings(np.column_stack([routes.xy(along), profile.at(along)]), indices=piece)
    return np.where(has_z, lines, shapely.force_2d(lines))


def _whole_roads(
    table: pd.DataFrame, lines: np.ndarray, roads: Roads, pairs: Pairs, decks: Sequence[Deck]
) -> tuple[GeoDataFrame, np.ndarray]:
    """A row for each piece, in which one half of a divided road stands for both; and the row that stands for each."""
    pieces = roads.pieces
    middle, own = middles(pieces), np.arange(len(pieces))
    partner, apart = abreast_of_pairs(roads, pairs, middle, pieces["paired"].to_numpy())
    other = piece_at(pieces, partner)
    in_tunnel = (pieces["structure"] == "tunnel").to_numpy()
    paired = (other != own) & (in_tunnel == in_tunnel[other])
    leads = paired & (middle < partner)
    stands_for = np.where(paired & ~leads & leads[other], other, own)

    whole, lines = table.assign(divided=leads), shapely.force_2d(lines)
    if leads.any():
        both = _both_halves(table[leads], table.iloc[other[leads]], np.abs(apart[leads]))
        whole = pd.concat([whole[~leads], both.assign(divided=True)]).sort_index()
        shift = (whole["half_width"] - table["half_width"]).to_numpy()
        for piece in np.flatnonzero(leads).tolist():
            lines[piece] = _centre_line(roads, pairs, piece, shift[piece] - abs(apart[piece]) / 2)
    whole["other_deck"] = np.where(leads, table["deck"].to_numpy()[other], table["deck"])
    whole["outer_edge"] = whole["half_width"] + (SHOULDER + whole["structure"].map(SIDE_RUN) * whole["height"]).fillna(
        0
    )
    if (on_deck := np.flatnonzero(whole["deck"] >= 0)).size:
        _on_decks(whole, on_deck, lines, decks)
    return GeoDataFrame(whole, geometry=lines, crs=roads.table.crs), stands_for


def _both_halves(one: pd.DataFrame, other: pd.DataFrame, apart: np.ndarray) -> pd.DataFrame:
    """The fields of the road that two carriageways make, whose lines are this far apart."""
    other = other.set_axis(one.index)
    both = one.where(one.notna() & one.ne(""), other)
    flows = flow_columns(one)
    both[flows] = one[flows] + other[flows]
    for name in (name for name in one.columns if name.startswith("speed_")):
        vehicles = name.replace("speed_heavy_", "heavy_").replace("speed_", "light_")
        if vehicles in flows:
            share = (other[vehicles] / both[vehicles]).fillna(0.5)
            both[name] = (one[name] + share * (other[name] - one[name])).fillna(both[name])
    for name in ("roughness", "joint_step", "land_width"):
        both[name] = np.fmax(one[name], other[name])
    for name in ("trunk", "expressway"):
        both[name] = one[name] | other[name]
    both["oneway"] = False
    both["height"] = ((one["height"] + other["height"]) / 2).fillna(both["height"])
    both["lanes"] = one["lanes"] + other["lanes"]
    both["lane_width"] = (one["lanes"] * one["lane_width"] + other["lanes"] * other["lane_width"]) / both["lanes"]
    both["half_width"] = (apart + one["half_width"] + other["half_width"]) / 2
    both["median"] = np.maximum(2 * both["half_width"] - both["lanes"] * both["lane_width"], 0)
    # A land width that could not hold the whole road is that of each half.
    both["land_width"] += np.where(both["land_width"] < 2 * both["half_width"], apart, 0)
    return both


def _centre_line(roads: Roads, pairs: Pairs, piece: int, off_middle: float) -> shapely.LineString:
    """Midway between the outer lanes' edges, which is `off_middle` from midway between the lines, towards the other."""
    start, end, backwards = (roads.pieces[name].iat[piece] for name in ("start", "end", "backwards"))
    vertices = roads.routes.vertices_between(start, end)
    regular = np.arange(start, end, _CENTRE_STEP)
    along = np.union1d(vertices, regular[np.abs(regular[:, None] - vertices).min(axis=1) > _SHORTEST])
    apart = pairs.across(roads, along)[1]
    centre = roads.routes.xy(along) + (apart / 2 + np.sign(apart) * off_middle)[:, None] * roads.routes.normals(along)
    return shapely.linestrings(straightened(centre)[:: -1 if backwards else 1])


def _on_decks(whole: pd.DataFrame, rows: np.ndarray, lines: np.ndarray, decks: Sequence[Deck]) -> None:
    """Set the decks under both outer lanes, and how far out they reach."""
    shares = [0.49, 0.5, 0.51]
    behind, middle, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines[rows], share, normalized=True)) for share in shares
    )
    # A line that turns back on itself there has no left, and stays on the deck that it rides.
    left = left_of(ahead - behind) / np.maximum(np.hypot(*(ahead - behind).T), SAME_POINT)[:, None]
    to_lane = (whole["half_width"] - whole["lane_width"] / 2).to_numpy()[rows, None] * left
    ridden = whole["deck"].to_numpy()[rows]
    under = np.sort([carriers(decks, middle + side * to_lane, ridden) for side in SIDES], axis=0)
    whole.loc[rows, "deck"], whole.loc[rows, "other_deck"] = under
    edge = whole["half_width"].to_numpy(float)[rows]
    for place, (one, other) in enumerate(under.T):
        drawn = [decks[number] for number in {one, other} if decks[number].type]
        if not drawn:
            edge[place] += DECK_SHOULDER
        elif one == other:
            edge[place] = max(edge[place], drawn[0].width / 2)
        else:
            point = shapely.Point(middle[place])
            edge[place] = max(
                edge[place], *(point.distance(shapely.linestrings(deck.axis)) + deck.width / 2 for deck in drawn)
            )
    whole.loc[rows, "outer_edge"] = edge
