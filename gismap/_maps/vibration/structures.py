"""Roads that are not at grade: where their distances start, their piers, and the roads beside viaducts."""

import numpy as np
import pandas as pd
import shapely

from gismap._maps.vibration.segments import cut_at_outlines, directions, ends, lines, middles
from gismap._notes import LayerNotes
from gismap._scene.site import Site
from gismap.models._vibration_laws import EARTHWORKS

_PARALLEL = np.cos(np.radians(30.05))  # our choice of 30 degrees, and a road that is drawn exactly so is within it
_OVERLAP = 0.05  # m of a span that a road must run on: one that ends at a pier is not on the next span


def with_structures(segments: pd.DataFrame, site: Site, notes: LayerNotes) -> pd.DataFrame:
    """Adds `offset` from the axis to where distances start, and `as_at_grade`. `structure` becomes the one computed.

    A viaduct also gets `beside_reach`: a parallel road within that distance of its axis is beside it.
    """
    settings = site.study.vibration
    as_at_grade = _as_at_grade(segments, settings.method, notes.of(segments["feature"]))
    structure = segments["structure"].mask(as_at_grade, "ground")
    viaduct = structure == "viaduct"
    offset = segments["half_width"] - segments["lane_width"] / 2  # the outer lane's centre
    offset = offset.mask(structure.isin(EARTHWORKS), segments["outer_edge"])
    offset = offset.mask(viaduct, 0.0)  # the pier's centre
    segments = segments.assign(structure=structure, as_at_grade=as_at_grade, offset=offset, beside_reach=0.0)
    if viaduct.any() and settings.beside_viaduct > 0:
        segments.loc[viaduct, "beside_reach"] = segments["outer_edge"][viaduct] + settings.beside_viaduct
        segments = _with_roads_beside(segments)
        notes.of(segments["feature"]).default("vibration.beside_viaduct", segments["structure"] == "beside_viaduct")
    return segments


def _as_at_grade(segments: pd.DataFrame, method: str, notes: LayerNotes) -> pd.Series:
    """The segments whose structure the method cannot take."""
    structure = segments["structure"]
    if method == "pwri-2012":
        no_height = structure.isin(EARTHWORKS) & ~(segments["height"] > 0)
        unknown = no_height | (structure == "tunnel")
        notes.out_of_range("vibration.as_at_grade_2012", unknown)
    else:
        unknown = structure != "ground"
        notes.out_of_range("vibration.as_at_grade", unknown)
    return unknown


def _with_roads_beside(segments: pd.DataFrame) -> pd.DataFrame:
    """Cuts roads and viaducts where they come within reach of each other, and marks the pieces of road that are."""
    line = lines(segments)
    flat, viaduct = _alongside(segments, "ground", line, line)
    reach = segments["beside_reach"].to_numpy()[viaduct]
    zones = shapely.buffer(line[np.r_[viaduct, flat]], np.r_[reach, reach], quad_segs=32)
    segments = cut_at_outlines(segments, np.r_[flat, viaduct], zones)
    beside, _ = _alongside(segments, "ground", middles(segments), lines(segments))
    segments.loc[beside, "structure"] = "beside_viaduct"
    return segments


def _alongside(
    segments: pd.DataFrame, structure: str, of_flat: np.ndarray, of_viaduct: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a segment at grade and a parallel one of another road's viaduct, by the distance of these geometries."""
    flats = np.flatnonzero((segments["structure"] == structure) & ~segments["as_at_grade"])
    viaducts = np.flatnonzero(segments["beside_reach"] > 0)
    reach = segments["beside_reach"].to_numpy()[viaducts]
    which_viaduct, which_flat = shapely.STRtree(of_flat[flats]).query(of_viaduct[viaducts], "dwithin", distance=reach)
    flat, viaduct = flats[which_flat], viaducts[which_viaduct]
    chain = segments["chain"].to_numpy()
    direction = directions(segments)
    parallel = abs(np.sum(direction[flat] * direction[viaduct], axis=1)) > _PARALLEL
    kept = parallel & (chain[flat] != chain[viaduct])
    return flat[kept], viaduct[kept]


def with_neighbours(segments: pd.DataFrame, level: np.ndarray) -> np.ndarray:
    """A viaduct and the road beside it lose with distance as the energy sum of their reference levels does."""
    if not (segments["structure"] == "beside_viaduct").any():
        return level
    line, middle = lines(segments), middles(segments)
    flat, its_viaduct = _alongside(segments, "beside_viaduct", middle, line)
    its_flat, viaduct = _alongside(segments, "beside_viaduct", line, middle)
    segment, neighbour = np.r_[flat, viaduct], np.r_[its_viaduct, its_flat]
    energy = 10 ** (level / 10)
    # Each neighbouring road counts once, with its strongest segment.
    by_road = pd.DataFrame(energy[neighbour]).groupby([segment, segments["chain"].to_numpy()[neighbour]]).max()
    added = by_road.groupby(level=0).sum()
    energy[added.index] += added.to_numpy()
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy)


def source_positions(segments: pd.DataFrame, site: Site, notes: LayerNotes) -> tuple[np.ndarray, np.ndarray]:
    """The segment and the ends (n, 4) of each source. A viaduct's traffic acts at both piers of its span."""
    xy = ends(segments)
    viaduct = (segments["structure"] == "viaduct").to_numpy()
    as_line = np.ones(len(segments), bool)
    rows, positions = [], []
    decks = segments[["deck", "other_deck"]].to_numpy()
    for deck in np.unique(decks[viaduct]):
        axis = shapely.LineString(site.decks[deck].axis[:, :2])
        stations = _pier_stations(site, deck, axis.length)
        if stations is None:
            continue
        on_deck = np.flatnonzero(viaduct & (decks == deck).any(axis=1))
        start, end = np.sort(shapely.line_locate_point(axis, shapely.points(xy[on_deck])), axis=1).T
        on_span = (end[:, None] > stations[:-1] + _OVERLAP) & (start[:, None] < stations[1:] - _OVERLAP)
        on_pier = np.zeros((len(on_deck), len(stations)), bool)
        on_pier[:, :-1] |= on_span
        on_pier[:, 1:] |= on_span
        row, pier = np.nonzero(on_pier)
        piers = shapely.get_coordinates(shapely.line_interpolate_point(axis, stations))
        rows.append(on_deck[row])
        positions.append(np.hstack([piers[pier], piers[pier]]))
        as_line[on_deck] = False
    notes.of(segments["feature"]).default("vibration.unknown_piers", viaduct & as_line)
    return np.concatenate([np.flatnonzero(as_line), *rows]), np.vstack([xy[as_line].reshape(-1, 4), *positions])


def _pier_stations(site: Site, deck: int, length: float) -> np.ndarray | None:
    """The distance of each pier along a deck of this length, its ends included. None if its spans are not given."""
    bridges = site.inputs.layers.get("bridges")
    if bridges is None or deck >= len(bridges):
        return None
    spans = bridges["spans"][deck]
    return np.r_[0, np.cumsum(spans)] * length / np.sum(spans) if len(spans) else None
