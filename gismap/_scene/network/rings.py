"""Where a closed road is cut open to be laid out as a route."""

import numpy as np
import pandas as pd

from gismap._scene.lines import Chain, chainage, stretch

_SHORTEST_PART = 0.5  # m, ours: a line is not cut so near to its end


def with_quiet_seam(
    lines: list[np.ndarray], rows: np.ndarray, ring: Chain, table: pd.DataFrame
) -> tuple[list[np.ndarray], np.ndarray, Chain]:
    """The ring begun in the middle of its longest stretch on land, so that each deck has both its approaches.

    `rows` has each line's in `table`. The line at the seam is cut, and its parts are added to both.
    """
    numbers = [number for number, _ in ring]
    fields = table[["structure", "height", "layer"]].iloc[rows[numbers]]
    kind = fields.groupby(list(fields), dropna=False).ngroup().to_numpy()
    if not len(firsts := np.flatnonzero(kind != np.roll(kind, 1))):
        return lines, rows, ring
    bounds = np.r_[0, np.cumsum([chainage(lines[number])[-1] for number in numbers])]
    lengths = np.diff(bounds[firsts], append=bounds[firsts[0]] + bounds[-1])
    spanning = fields["structure"].isin(("viaduct", "tunnel")) | (fields["layer"].fillna(0) != 0)
    best = np.lexsort((-lengths.round(2), spanning.to_numpy()[firsts]))[0]
    seam = (bounds[firsts[best]] + lengths[best] / 2) % bounds[-1]

    if np.abs(bounds - seam).min() < _SHORTEST_PART:
        place = int(np.abs(bounds - seam).argmin())
        return lines, rows, ring[place:] + ring[:place]
    place = int(np.searchsorted(bounds, seam)) - 1
    number, backwards = ring[place]
    length = bounds[place + 1] - bounds[place]
    at = bounds[place + 1] - seam if backwards else seam - bounds[place]
    parts = [stretch(lines[number], 0, at), stretch(lines[number], at, length)]
    before, after = [(len(lines) + part, backwards) for part in (0, 1)][:: -1 if backwards else 1]
    return lines + parts, np.r_[rows, rows[[number, number]]], [after, *ring[place + 1 :], *ring[:place], before]
