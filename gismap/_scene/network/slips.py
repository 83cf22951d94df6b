"""Slips of the hand in a line: short reversals, hooks and spikes. Left in, they would turn its sides inside out."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._scene.guesses import GuessLog, Places
from gismap._scene.lines import SAME_POINT, chainage, points_along, runs_of, without_repeats

# All ours. Angles are cosines, and lengths are in m.
_LONGEST = 2.5  # a longer reversal or spike may be meant
_AROUND = 2 * _LONGEST  # each way: the line over this length tells where it is heading
_SHORTEST_END = 0.3  # a shorter last step gives no direction
_ASIDE = 0.5  # 60 degrees
_BACKWARDS = -0.1  # a right angle is still a step to the side
_TIP = -0.5  # 120 degrees
_DOUBLES_BACK = -0.87  # 150 degrees


def clean_lines(table: GeoDataFrame, has_sides: np.ndarray | bool, log: GuessLog) -> list[np.ndarray]:
    """Each row's line (n, 3), without its slips. One that `has_sides`, as a deck or a bank, should not double back."""
    lines = [without_repeats(shapely.get_coordinates(line, include_z=True)) for line in table.geometry]
    features = table["feature"].to_numpy()
    slips = []
    for row in np.unique(_turns(lines, _ASIDE)[0]).tolist():
        for mend in (_without_spikes, _without_reversals):
            lines[row], found = mend(lines[row])
            slips += [(row, *slip) for slip in found]
    mended = np.array(slips).reshape(-1, 4)
    log.repair("scene.slip_left_out", at=Places(features[mended[:, 0].astype(int)], mended[:, 1:3]), size=mended[:, 3])
    rows, xy = _turns(lines, _DOUBLES_BACK)
    matters = np.broadcast_to(has_sides, len(lines))[rows]
    log.doubt("scene.line_doubles_back", at=Places(features[rows[matters]], xy[matters]))
    return lines


def _steps(line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The direction and the length of each."""
    steps = np.diff(line[:, :2], axis=0)
    lengths = np.hypot(*steps.T)
    return steps / np.maximum(lengths, SAME_POINT)[:, None], lengths


def _turns(lines: list[np.ndarray], cosine: float) -> tuple[np.ndarray, np.ndarray]:
    """The line and the place of each turn that is sharper than this."""
    row = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    vertices = np.concatenate(lines)
    way = _steps(vertices)[0]
    sharp = 1 + np.flatnonzero((row[:-2] == row[2:]) & ((way[:-1] * way[1:]).sum(axis=1) < cosine))
    return row[sharp], vertices[sharp, :2]


def _without_spikes(line: np.ndarray) -> tuple[np.ndarray, list[tuple[float, ...]]]:
    """A spike is one vertex astray, after which the line goes on as before. With the x, y and size of each."""
    way, lengths = _steps(line)
    tip = np.arange(2, len(line) - 2)
    size = np.maximum(lengths[tip - 1], lengths[tip])
    is_spike = (size <= _LONGEST) & ((way[tip - 1] * way[tip]).sum(axis=1) < _TIP)
    is_spike &= (way[tip - 2] * way[tip + 1]).sum(axis=1) > _ASIDE
    is_spike &= np.abs((way[tip - 2] * way[tip]).sum(axis=1)) < -_DOUBLES_BACK  # else it is a reversal
    found = [(*line[vertex, :2], own) for vertex, own in zip(tip[is_spike], size[is_spike], strict=True)]
    return without_repeats(np.delete(line, tip[is_spike], axis=0)), found


def _without_reversals(line: np.ndarray) -> tuple[np.ndarray, list[tuple[float, ...]]]:
    """Each fold shrinks to its middle, or to the line's end, which others may meet. With the x, y and size of each."""
    way, lengths = _steps(line)
    along = chainage(line)
    middle = along[:-1] + lengths / 2
    trend = (points_along(line, middle + _AROUND) - points_along(line, middle - _AROUND))[:, :2]
    headway = np.hypot(*trend.T)
    least = np.full(len(lengths), _BACKWARDS)
    least[[0, -1]] = np.where(lengths[[0, -1]] < _SHORTEST_END, _ASIDE, _BACKWARDS)
    astray = ((way * trend).sum(axis=1) < least * headway) & (headway > lengths / 2)

    folded = np.zeros(len(line), bool)
    added, found = [0.0, along[-1]], []
    for run in runs_of(astray, np.zeros(len(astray))):
        start, end = along[run.start], along[run.stop]
        if (size := end - start) <= _LONGEST:
            folded |= (along >= start - size) & (along <= end + size)
            # Vertices on both sides keep the rest of the line where it was drawn.
            added += [start - _AROUND, end + _AROUND]
            added += [(start + end) / 2] * (run.start > 0 and run.stop < len(astray))
            found.append((*line[run.start, :2], size))
    if not found:
        return line, []
    mended = without_repeats(points_along(line, np.union1d(along[~folded], np.clip(added, 0, along[-1]))))
    return (mended, found) if len(mended) > 1 else (line, [])
