"""Each line's share of a count, which is of the whole road: both carriageways, and any frontage roads."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._import.headings import PARALLEL, place_and_heading

# All our own choice.
_PLACES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # along a line, where its road is cut across
_WIDEST_ROAD = 40.0  # m between two lines of one road
_USUAL_LANES = 2.0  # in one direction, where a line does not say


class Shares(NamedTuple):
    of_count: np.ndarray
    is_divided: np.ndarray  # it shares a direction with another line, in proportion to their lanes
    is_doubled: np.ndarray  # a two-way line beside another, which may be a hairpin bend: each has the whole count


def shares_of(roads: GeoDataFrame, counts: np.ndarray, one_direction: np.ndarray) -> Shares:
    """`counts` labels the count that each road has. A count of `one_direction` is not halved."""
    lines, oneway = roads.geometry.to_numpy(), roads["oneway"].to_numpy(bool)
    lanes = (roads["lanes"].astype(float) / np.where(oneway, 1, 2)).fillna(_USUAL_LANES).to_numpy()
    own, place, other, cosine = _neighbours(lines, pd.factorize(counts)[0])
    both_two_way = ~oneway[own] & ~oneway[other]

    def part_of_direction(sign: int) -> np.ndarray:
        runs_so = np.where(oneway[other], sign * cosine > 0, ~both_two_way)
        beside = np.zeros((len(lines), len(_PLACES)))
        np.add.at(beside, (own[runs_so], place[runs_so]), lanes[other[runs_so]])
        return lanes / (lanes + np.median(beside, axis=1))

    forward, backward = part_of_direction(1), part_of_direction(-1)
    part = np.where(oneway, forward, (forward + backward) / 2)
    doubled = np.zeros((len(lines), len(_PLACES)), bool)
    doubled[own[both_two_way], place[both_two_way]] = True
    return Shares(part * np.where(oneway & ~one_direction, 0.5, 1), part < 1, np.asarray(doubled.all(axis=1)))


def _neighbours(lines: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Lines with the same count that run side by side: one, the place along it, the other, and their angle's cosine."""
    own, place = np.divmod(np.arange(len(lines) * len(_PLACES)), len(_PLACES))
    middle, heading = place_and_heading(lines[own], _PLACES[place])
    across = _WIDEST_ROAD * heading[:, ::-1] * [-1, 1]
    cuts = shapely.linestrings(np.stack([middle - across, middle + across], axis=1))
    cut, other = shapely.STRtree(lines).query(cuts, "intersects")
    of_same_road = (other != own[cut]) & (counts[other] == counts[own[cut]])
    cut, other = cut[of_same_road], other[of_same_road]
    crossing = shapely.centroid(shapely.intersection(cuts[cut], lines[other]))
    _, other_heading = place_and_heading(
        lines[other], shapely.line_locate_point(lines[other], crossing, normalized=True)
    )
    cosine = (heading[cut] * other_heading).sum(axis=1)
    parallel = np.abs(cosine) > PARALLEL
    return own[cut][parallel], place[cut][parallel], other[parallel], cosine[parallel]
