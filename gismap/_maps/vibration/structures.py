"""Roads that are not at grade: where their distances start, their piers, and the roads beside viaducts."""

import numpy as np
import pandas as pd
import shapely

from gismap._maps.vibration.fields import RoadNotes
from gismap._maps.vibration.segments import cut_at_outlines, directions, ends, lines, middles
from gismap._scene.earthworks_runs import SHOULDER, SIDE_RUN
from gismap._scene.site import Site
from gismap.models._vibration_laws import EARTHWORKS

_PARALLEL = np.cos(np.radians(30.05))
_OVERLAP = 0.05  # m of a span that a road must run on


def with_structures(segments: pd.DataFrame, site: Site, notes: RoadNotes) -> pd.DataFrame:
    """Adds `offset` from the axis to where distances start, and `as_at_grade`. `structure` becomes the one computed."""
    settings, structure = site.study.vibration, segments["structure"]
    if settings.method == "pwri-2012":
        no_height = structure.isin(EARTHWORKS) & ~(segments["height"] > 0)
        as_at_grade = no_height | (structure == "tunnel")
        why = "the formula has no term for a tunnel, and needs the 'height' of an earthwork"
    else:
        as_at_grade = structure != "ground"
        why = 'the method "pwri-2012" knows embankments, cuttings, trenches and viaducts'
    notes.say("out_of_range", segments, as_at_grade, f"vibration is computed as if at grade, and flagged; {why}")
    structure = structure.where(~as_at_grade, "ground")
    offset = segments["half_width"] - segments["lane_width"] / 2
    offset = offset.where(~structure.isin(EARTHWORKS), _outer_edge(segments)).where(structure != "viaduct", 0.0)
    segments = segments.assign(structure=structure, as_at_grade=as_at_grade, offset=offset, beside_reach=0.0)
    if (viaduct := structure == "viaduct").any() and settings.beside_viaduct > 0:
        widths = np.array([deck.width for deck in site.decks])
        segments.loc[viaduct, "beside_reach"] = widths[segments["deck"][viaduct]] / 2 + settings.beside_viaduct
        segments = _with_roads_beside(segments, notes)
    return segments


def _outer_edge(segments: pd.DataFrame) -> pd.Series:
    """The toe of an embankment, or the top edge of a cutting or trench, as the terrain builds them on level land."""
    return segments["half_width"] + SHOULDER + segments["structure"].map(SIDE_RUN) * segments["height"]


def _with_roads_beside(segments: pd.DataFrame, notes: RoadNotes) -> pd.DataFrame:
    flat, viaduct = _alongside(segments, "ground", lines(segments), lines(segments))
    line, reach = lines(segments), segments["beside_reach"].to_numpy()[viaduct]
    zones = shapely.buffer(line[np.r_[viaduct, flat]], np.r_[reach, reach], quad_segs=32)
    segments = cut_at_outlines(segments, np.r_[flat, viaduct], zones)
    segments.loc[_alongside(segments, "ground", middles(segments), lines(segments))[0], "structure"] = "beside_viaduct"
    notes.say(
        "default",
        segments,
        segments["structure"] == "beside_viaduct",
        "where it runs along a viaduct, vibration takes the constants of a road beside one, which are 5.9 dB lower. "
        "vibration.beside_viaduct = 0 turns this off",
    )
    return segments


def _alongside(
    segments: pd.DataFrame, structure: str, of_flat: np.ndarray, of_viaduct: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a segment at grade and a parallel one of another road's viaduct, by the distance of these geometries."""
    flat = np.flatnonzero((segments["structure"] == structure) & ~segments["as_at_grade"])
    viaduct = np.flatnonzero(segments["beside_reach"] > 0)
    reach = segments["beside_reach"].to_numpy()[viaduct]
    v, f = shapely.STRtree(of_flat[flat]).query(of_viaduct[viaduct], "dwithin", distance=reach)
    flat, viaduct, chain, direction = flat[f], viaduct[v], segments["chain"].to_numpy(), directions(segments)
    keep = (chain[flat] != chain[viaduct]) & (abs(np.sum(direction[flat] * direction[viaduct], axis=1)) > _PARALLEL)
    return flat[keep], viaduct[keep]


def with_neighbours(segments: pd.DataFrame, level: np.ndarray) -> np.ndarray:
    """A viaduct and the road beside it lose with distance as the energy sum of their reference levels does."""
    if not (segments["structure"] == "beside_viaduct").any():
        return level
    line, middle = lines(segments), middles(segments)
    flat, its_viaduct = _alongside(segments, "beside_viaduct", middle, line)
    its_flat, viaduct = _alongside(segments, "beside_viaduct", line, middle)
    own, other = np.r_[flat, viaduct], np.r_[its_viaduct, its_flat]
    energy = 10 ** (level / 10)
    added = pd.DataFrame(energy[other]).groupby([own, segments["chain"].to_numpy()[other]]).max().groupby(level=0).sum()
    energy[added.index] += added.to_numpy()
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy)


def source_positions(segments: pd.DataFrame, site: Site, notes: RoadNotes) -> tuple[np.ndarray, np.ndarray]:
    """The segment and the ends (n, 4) of each source. A viaduct's traffic acts at both piers of its span."""
    xy, viaduct = ends(segments), (segments["structure"] == "viaduct").to_numpy()
    as_line = np.ones(len(segments), bool)
    rows, positions = [], []
    for deck in segments["deck"][viaduct].unique():
        axis = shapely.LineString(site.decks[deck].axis[:, :2])
        if (stations := _pier_stations(site, deck, axis.length)) is None:
            continue
        here = np.flatnonzero(viaduct & (segments["deck"] == deck))
        along = np.sort(shapely.line_locate_point(axis, shapely.points(xy[here])), axis=1)
        on_span = (along[:, 1:] > stations[:-1] + _OVERLAP) & (along[:, :1] < stations[1:] - _OVERLAP)
        row, pier = np.nonzero(np.pad(on_span, ((0, 0), (0, 1))) | np.pad(on_span, ((0, 0), (1, 0))))
        rows.append(here[row])
        positions.append(np.tile(shapely.get_coordinates(shapely.line_interpolate_point(axis, stations))[pier], 2))
        as_line[here] = False
    notes.say(
        "default",
        segments,
        viaduct & as_line,
        "the viaduct's piers are unknown, so vibration is mapped as if one stood at every point, which errs high "
        "between them. Give 'spans' in the bridges layer",
    )
    return np.concatenate([np.flatnonzero(as_line), *rows]), np.vstack([xy[as_line].reshape(-1, 4), *positions])


def _pier_stations(site: Site, deck: int, length: float) -> np.ndarray | None:
    bridges = site.inputs.layers.get("bridges")
    if bridges is None or deck >= len(bridges) or not len(spans := bridges["spans"][deck]):
        return None
    return np.r_[0, np.cumsum(spans)] * length / np.sum(spans)
