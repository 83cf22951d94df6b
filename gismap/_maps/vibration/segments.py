"""Roads as a table of straight segments: their ends `x0`, `y0`, `x1`, `y1`, and their road's fields."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

ENDS = ["x0", "y0", "x1", "y1"]
SHORTEST = 1e-3  # m; vertices closer than this are one


def explode(roads: GeoDataFrame) -> pd.DataFrame:
    xy, row = shapely.get_coordinates(roads.geometry.values, return_index=True)
    start = np.flatnonzero((row[1:] == row[:-1]) & (np.hypot(*np.diff(xy, axis=0).T) > SHORTEST))
    segments = pd.DataFrame(roads.drop(columns=roads.geometry.name)).iloc[row[start]].reset_index(drop=True)
    segments[ENDS] = np.hstack([xy[start], xy[start + 1]])
    return segments


def ends(segments: pd.DataFrame) -> np.ndarray:
    """(n, 2, 2): start and end, x and y."""
    return segments[ENDS].to_numpy(float).reshape(-1, 2, 2)


def lines(segments: pd.DataFrame) -> np.ndarray:
    return shapely.linestrings(ends(segments))


def middles(segments: pd.DataFrame) -> np.ndarray:
    return shapely.points(ends(segments).mean(axis=1))


def directions(segments: pd.DataFrame) -> np.ndarray:
    step = np.diff(ends(segments), axis=1)[:, 0]
    return step / np.hypot(*step.T)[:, None]


def cut_at_outlines(segments: pd.DataFrame, index: np.ndarray, areas: np.ndarray) -> pd.DataFrame:
    """Cut segment `index[k]` where it enters or leaves `areas[k]`."""
    line = lines(segments)[index]
    xy, pair = shapely.get_coordinates(shapely.intersection(line, areas), return_index=True)
    share = shapely.line_locate_point(line[pair], shapely.points(xy), normalized=True)
    every = np.arange(len(segments))
    row = np.concatenate([index[pair], every, every])
    share = np.concatenate([share, np.zeros(len(every)), np.ones(len(every))])
    order = np.lexsort((share, row))
    row, share = row[order], share[order, None]
    start, end = ends(segments)[row].transpose(1, 0, 2)
    xy = start * (1 - share) + end * share
    first = np.flatnonzero((row[1:] == row[:-1]) & (np.hypot(*np.diff(xy, axis=0).T) > SHORTEST / 2))
    pieces = segments.iloc[row[first]].reset_index(drop=True)
    pieces[ENDS] = np.hstack([xy[first], xy[first + 1]])
    return pieces
