"""Each tonal source's share at a point, and its paths."""

import numpy as np
import shapely

from gismap._maps.lowfreq.job import Tone
from gismap._maps.lowfreq.outlines import Solids
from gismap._maps.lowfreq.propagate import NEAREST, TRACE
from gismap._maps.model import Explanation, Share, SoundPath
from gismap._scene.lines import chainage
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap._scene.terrain_surface import elevation_along
from gismap.models.infrasound import direct_level

_MOST_PATHS = 8


def explain_tones(site: Site, solids: Solids, layer: str, tones: list[tuple[str, Tone]], point: Points) -> Explanation:
    shares, found = [], []
    for feature, tone in tones:
        trace = np.zeros((len(tone.outlines.corners) + 1, len(TRACE)))
        level = float(tone.levels(point, trace)[0])
        direct = _terms(tone, trace[0], point)
        terms = direct | {"reflections, dB": level - sum(direct.values())}
        shares.append(Share(layer, feature, {"lowfreq_spl": level, "lowfreq_g": level + tone.g_weighting}, terms))
        for row in np.flatnonzero(trace[:, TRACE.index("face")] > 0):
            found.append((feature, tone, trace[row, :2] if row else None, _terms(tone, trace[row], point)))
    found.sort(key=lambda path: -sum(path[3].values()))
    paths = []
    for feature, tone, turn, terms in found[:_MOST_PATHS]:
        plan = np.array([tone.place[:2], *([] if turn is None else [turn]), (point.x[0], point.y[0])])
        along = chainage(plan)
        ends = [tone.place.ground + tone.place.height, point.ground[0] + point.height[0]]
        ray = np.column_stack([along, np.interp(along, along[[0, -1]], ends)])
        ray[[0, -1], 1] = ends
        kind = "direct" if turn is None else "reflected"
        paths.append(
            SoundPath(layer, feature, kind, sum(terms.values()), terms, plan, ray, _section(site, solids, plan))
        )
    return Explanation(shares, "energy", paths)


def _terms(tone: Tone, row: np.ndarray, point: Points) -> dict[str, float]:
    """They add up to the path's level. Of terrain and obstacles only the greater loss counts."""
    kept = dict(zip(TRACE, row.tolist(), strict=True))
    factors = {
        "ground and hillside, dB": kept["ground" if tone.coherent else "ground_energy"],
        "terrain screening, dB": kept["terrain"] if kept["terrain"] < kept["obstacles"] else 1.0,
        "walls and buildings, dB": kept["obstacles"] if kept["obstacles"] <= kept["terrain"] else 1.0,
        "reflector, dB": kept["face"],
    }
    terms = {"power level, dB": tone.power, "spreading, dB": float(direct_level(0, max(kept["length"], NEAREST)))}
    terms |= {name: float(20 * np.log10(max(factor, 1e-15))) for name, factor in factors.items()}
    if tone.wind:
        terms["upwind, dB"] = float(tone.wind.correction(point.x - tone.place.x, point.y - tone.place.y)[0])
    return terms


def _section(site: Site, solids: Solids, plan: np.ndarray) -> np.ndarray:
    """The ground along a path, with the walls and roofs that it crosses."""
    line, ground = shapely.linestrings(plan), site.terrain.drape(plan)
    stations, blocks = chainage(ground), []
    for solid in np.flatnonzero(shapely.intersects(solids.shape, line)):
        for piece in shapely.get_parts(shapely.intersection(solids.shape[solid], line)):
            xy = shapely.get_coordinates(piece)
            along = shapely.line_locate_point(line, shapely.points(xy))
            top = elevation_along(solids.top[[solid], 0], solids.top[[solid], 1], xy[:1])[0]
            blocks.append((along.min() - 1e-3, along.max() + 1e-3, top))
    along = np.unique([*stations, *(end + step for block in blocks for end in block[:2] for step in (-1e-4, 1e-4))])
    z = np.interp(along, stations, ground[:, 2])
    for start, end, top in blocks:
        z = np.where((along > start) & (along < end), np.maximum(z, top), z)
    return np.column_stack([along, z])
