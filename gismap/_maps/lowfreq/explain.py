"""Each tonal source's share at a point, and its paths."""

from typing import NamedTuple

import numpy as np
import shapely

from gismap._maps.lowfreq.job import LAYER, QUIETEST, Tone
from gismap._maps.lowfreq.outlines import Solids
from gismap._maps.lowfreq.propagate import NEAREST, TRACE
from gismap._maps.model import Explanation, Share, SoundPath
from gismap._message import Message, Text
from gismap._scene.lines import chainage
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap._scene.terrain_surface import elevation_along
from gismap.models.infrasound import direct_level

_MOST_PATHS = 8
_HALF_WALL = 1e-3  # m: gives a thin wall a width in the section
_UPRIGHT = 1e-4  # m: a section has a station this far to each side of a face


class _Traced(NamedTuple):
    feature: str
    tone: Tone
    turns: list[tuple[float, float]]  # none for the direct path
    terms: dict[Text, float]

    @property
    def level(self) -> float:
        return sum(self.terms.values())


class _Block(NamedTuple):
    """A wall or building in a section."""

    start: float
    end: float
    top: float


def explain_tones(site: Site, solids: Solids, tones: list[tuple[str, Tone]], point: Points) -> Explanation:
    """`tones` has each source with its feature's label."""
    shares, traced = [], []
    for feature, tone in tones:
        trace = np.zeros(1 + len(tone.outlines.corners), TRACE)
        level = float(tone.levels(point, trace)[0])
        direct = _Traced(feature, tone, [], _terms(tone, trace[0], point))
        terms = direct.terms | {Message("lowfreq.term_reflections"): level - direct.level}
        shares.append(Share(LAYER, feature, {"lowfreq_spl": level, "lowfreq_g": level + tone.g_weighting}, terms))
        for row in np.flatnonzero(trace["reflector"] > 0):
            turns = [(trace["turn_x"][row], trace["turn_y"][row])] if row > 0 else []
            traced.append(_Traced(feature, tone, turns, _terms(tone, trace[row], point)))
    traced.sort(key=lambda path: -path.level)
    return Explanation(shares, "energy", [_drawn(site, solids, path, point) for path in traced[:_MOST_PATHS]])


def _terms(tone: Tone, path: np.void, point: Points) -> dict[Text, float]:
    """From a TRACE. They add up to the path's level. Of terrain and obstacles only the greater loss counts."""
    terrain_screens = path["terrain_screens"]
    ground = max(path["ground_coherent" if tone.coherent else "ground_energy"], QUIETEST**0.5)
    screening = path["screened_coherent"] / ground if tone.coherent else path["chart"]
    factors = {
        Message("lowfreq.term_ground"): ground,
        Message("lowfreq.term_terrain"): screening if terrain_screens else 1.0,
        Message("lowfreq.term_obstacles"): 1.0 if terrain_screens else screening,
        Message("lowfreq.term_reflector"): path["reflector"],
    }
    terms: dict[Text, float] = {
        Message("lowfreq.term_power"): tone.power,
        Message("lowfreq.term_spreading"): float(direct_level(0, max(path["length"], NEAREST))),
    }
    for name, factor in factors.items():
        terms[name] = float(20 * np.log10(max(factor, QUIETEST**0.5)))
    if tone.wind:
        upwind = tone.wind.correction(point.x - tone.place.x, point.y - tone.place.y)
        terms[Message("lowfreq.term_upwind")] = float(upwind[0])
    return terms


def _drawn(site: Site, solids: Solids, path: _Traced, point: Points) -> SoundPath:
    source = path.tone.place
    plan = np.array([(source.x, source.y), *path.turns, (point.x[0], point.y[0])])
    along = chainage(plan)
    elevations = [source.ground + source.height, point.ground[0] + point.height[0]]
    ray = np.column_stack([along, np.interp(along, along[[0, -1]], elevations)])
    ray[[0, -1], 1] = elevations  # right under the source, there is no length to interpolate along
    kind = Message("lowfreq.path_reflected" if path.turns else "lowfreq.path_direct")
    return SoundPath(LAYER, path.feature, kind, path.level, path.terms, plan, ray, _section(site, solids, plan))


def _section(site: Site, solids: Solids, plan: np.ndarray) -> np.ndarray:
    """The ground along a path, with the walls and roofs that it crosses."""
    ground = site.terrain.drape(plan)
    stations = chainage(ground)
    blocks = _blocks(solids, shapely.linestrings(plan))
    faces = [end + step for block in blocks for end in (block.start, block.end) for step in (-_UPRIGHT, _UPRIGHT)]
    along = np.unique([*stations, *faces])
    z = np.interp(along, stations, ground[:, 2])
    for block in blocks:
        z = np.where((along > block.start) & (along < block.end), np.maximum(z, block.top), z)
    return np.column_stack([along, z])


def _blocks(solids: Solids, line: shapely.Geometry) -> list[_Block]:
    blocks = []
    for solid in np.flatnonzero(shapely.intersects(solids.shape, line)):
        for piece in shapely.get_parts(shapely.intersection(solids.shape[solid], line)):
            xy = shapely.get_coordinates(piece)
            along = shapely.line_locate_point(line, shapely.points(xy))
            top = elevation_along(solids.top[[solid], 0], solids.top[[solid], 1], xy[:1])[0]
            blocks.append(_Block(along.min() - _HALF_WALL, along.max() + _HALF_WALL, top))
    return blocks
