"""Levels at receivers, summed over every pair: roads cut into short pieces, each with all of its images."""

import numpy as np
import shapely
from numba import njit

from gismap._maps.noise.emission import known_power, road_emission
from gismap._message import Where
from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._scene.terrain import build_terrain
from gismap.models import air
from tests.oracle import asj, cnossos, ridges
from tests.oracle.profile import AREA, BUILDING, KIND, TERRAIN, TOP, VALUE, WALL, WHAT, X0, X1, Y0, Y1, Z0, Z1, U, cut

_CLASS = {"paved": 0, "hard": 1, "grass": 2, "soft": 3}
_BANDS = [f"absorption_{hz:.0f}" for hz in cnossos.HZ]


class Oracle:
    """Energies are A-weighted, by band, for the study's first period. Roads are level and single lines."""

    def __init__(self, study):
        notes = Notes()
        inputs = read_inputs(study, notes)
        notes.raise_problems()
        self.study, self.layers, self.terrain = study, inputs.layers, build_terrain(inputs, notes)
        self.by_asj, self.absolute = study.noise.method == "asj", bool(inputs.z_meaning)
        self.rows, self.alphas, self.polygons = [], [], []
        given = study.site.ground
        self.default = self._cover(*((given, np.nan) if isinstance(given, str) else ("", given)))
        if (roads := self.layers.get("roads")) is not None:
            self.emission = road_emission(roads, 0.0, study, inputs.where("roads"), notes)
            for line, width, porous in zip(roads.geometry, roads["lane_width"], self.emission.porous, strict=True):
                if self.by_asj and (self.default or "ground" in self.layers):
                    self._polygon(
                        line.buffer(width / 2, cap_style="square", join_style="mitre"), AREA, 0.0, float(porous)
                    )
        for area in self._features("ground"):
            self._polygon(area.geometry, AREA, 0.0, self._cover(area.cover, area.g))
        for building in self._features("buildings"):
            x, y, z = shapely.get_coordinates(building.geometry, include_z=True).T
            roof = z[0] if self.absolute else self.terrain.elevation_at(x, y).min() + building.height
            self._polygon(building.geometry, BUILDING, roof, 0.0, [getattr(building, name) for name in _BANDS])
        for wall in self._features("walls"):
            top = shapely.get_coordinates(wall.geometry, include_z=True)
            top = top if self.absolute else self.terrain.drape(top) + np.array([0, 0, wall.height])
            self._line(top, WALL, -1, 0.0, [getattr(wall, name) for name in _BANDS])
        self._terrain_edges()
        self.edges, self.alphas = np.reshape(self.rows, (-1, 11)), np.reshape(self.alphas, (-1, 8))

    def _features(self, name):
        return self.layers[name].itertuples() if name in self.layers else ()

    def _cover(self, name, g):
        if self.by_asj:
            return float(_CLASS[name] if name else (g > 0.15) + (g > 0.65))
        return {"paved": 0.0, "hard": 0.3}.get(name, 1.0) if np.isnan(g) else float(g)

    def _polygon(self, polygon, kind, z, value, alpha=(1,) * 8):
        self.polygons.append((polygon, len(self.rows)))
        for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon))):
            self._line(
                shapely.get_coordinates(shapely.force_3d(shapely.force_2d(ring), z), include_z=True),
                kind,
                len(self.polygons),
                value,
                alpha,
            )

    def _line(self, xyz, kind, owner, value, alpha, sinks=(0, 0)):
        for a, b in zip(xyz[:-1], xyz[1:], strict=True):  # noqa: RUF007
            self.rows.append((a[0], a[1], b[0], b[1], a[2], b[2], kind, owner, value, *sinks))
            self.alphas.append(alpha)

    def _terrain_edges(self):
        for a, b, fold, sinks in ridges.terrain_edges(self.terrain):
            self._line([a, b], TERRAIN, -1, fold, (1,) * 8, sinks)

    def _sources(self, receiver, fineness):
        """Rows of x, y, z, ground, Gs and c_spec; and each one's power."""
        places, powers, notes = [], [], Notes()
        if (roads := self.layers.get("roads")) is not None:
            per_metre = (self.emission.power[:, 0] * self.emission.density[:, 0, :, None]).sum(axis=1)
            xy, road = shapely.get_coordinates(roads.geometry.values, return_index=True)
            same = road[1:] == road[:-1]
            x, y, length, segment = _pieces(
                xy[:-1][same], xy[1:][same], receiver, self.study.noise._near_reach, fineness
            ).T
            road, ground = road[1:][same][segment.astype(int)], self.terrain.elevation_at(x, y)
            places.append(np.c_[x, y, ground + (0 if self.by_asj else 0.05), ground, 0 * x, self.emission.c_spec[road]])
            powers.append(per_metre[road] * length[:, None])
        for source in self._features("noise_sources"):
            x, y, z = shapely.get_coordinates(source.geometry, include_z=True)[0]
            ground = float(self.terrain.elevation_at(x, y))
            covers = [self.edges[row, VALUE] for shape, row in self.polygons if shapely.intersects_xy(shape, x, y)]
            places.append(
                [(x, y, z if self.absolute else ground + source.height, ground, [*covers, self.default][0], 1)]
            )
        if "noise_sources" in self.layers:
            powers.append(known_power(self.layers["noise_sources"], self.study, Where("noise_sources"), notes)[:, 0])
        return np.vstack(places), np.vstack(powers)

    def energies(self, x, y, height, fineness=0.005):
        """No piece of road is longer than `fineness` times its distance."""
        noise, site, x, y = self.study.noise, self.study.site, x + 2e-5, y + 3e-5
        ground = float(self.terrain.elevation_at(x, y))
        receiver, lines = (
            np.array([x, y, ground + height, ground]),
            shapely.linestrings(self.edges[:, :4].reshape(-1, 2, 2)),
        )
        near = shapely.distance(lines, shapely.Point(x, y)) < noise._near_reach
        enclosing = [row for shape, row in self.polygons if shapely.contains_xy(shape, x, y)]
        near[enclosing] = True
        edges, inside = self.edges[near], np.cumsum(near)[enclosing].astype(int) - 1
        feet = np.column_stack([self.terrain.elevation_at(*edges[:, columns].T) for columns in ([X0, Y0], [X1, Y1])])
        per_metre = air.absorption(air.exact_frequency(np.array(cnossos.HZ)), site.temperature, site.humidity) / 1000
        settings = (
            noise._near_reach,
            noise.max_reflection_distance * noise.reflections,
            noise.favourable,
            self.default,
        )
        sources = self._sources(receiver, fineness)
        return _sum_pairs(
            (edges, feet, self.alphas[near], inside), receiver, *sources, per_metre, settings, self.by_asj
        )

    def levels(self, places, height, fineness=0.005):
        with np.errstate(divide="ignore"):
            return 10 * np.log10([self.energies(x, y, height, fineness).sum() for x, y in places])


@njit
def _pieces(starts, ends, receiver, reach, fineness):
    found = [(0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for n in range(len(starts)):
        x, y, dx, dy = starts[n, 0], starts[n, 1], ends[n, 0] - starts[n, 0], ends[n, 1] - starts[n, 1]
        length, done = np.hypot(dx, dy), 0.0
        while done < length:
            away = np.hypot(x + dx * done / length - receiver[0], y + dy * done / length - receiver[1])
            step = min(max(fineness * max(away, 1.0), away - reach), length - done)
            share, done = (done + step / 2) / length, done + step + 1e-12
            if np.hypot(x + share * dx - receiver[0], y + share * dy - receiver[1]) <= reach:
                found.append((x + share * dx, y + share * dy, step, float(n)))
    pieces = np.zeros((len(found), 4))
    for n, piece in enumerate(found):
        pieces[n] = piece
    return pieces


@njit
def _image(wall, receiver, source, reach, limit):
    """The point of reflection and its share of the wall, which is negative if there is none."""
    ex, ey = wall[X1] - wall[X0], wall[Y1] - wall[Y0]
    near = ey * (receiver[0] - wall[X0]) - ex * (receiver[1] - wall[Y0])
    far = ey * (source[0] - wall[X0]) - ex * (source[1] - wall[Y0])
    if near * far <= 0 or (wall[KIND] == BUILDING and near < 0):
        return 0.0, 0.0, -1.0
    square = ex * ex + ey * ey
    ix, iy = source[0] - 2 * far * ey / square - receiver[0], source[1] + 2 * far * ex / square - receiver[1]
    x, y, sx, sy = ix * near / (near + far), iy * near / (near + far), source[0] - receiver[0], source[1] - receiver[1]
    share = ((receiver[0] + x - wall[X0]) * ex + (receiver[1] + y - wall[Y0]) * ey) / square
    t = min(max((x * sx + y * sy) / (sx * sx + sy * sy), 0.0), 1.0)
    if not 0 <= share < 1 or np.hypot(ix, iy) > reach or np.hypot(x - t * sx, y - t * sy) > limit:
        return 0.0, 0.0, -1.0
    short = 1 - 1e-3 / np.hypot(x, y)
    return receiver[0] + x * short, receiver[1] + y * short, share


@njit
def _standing_out(floor, tops, mirror):
    """How far the reflector rises above the floor, and above whatever stands within half a metre before it."""
    hidden_to = floor[np.searchsorted(floor[:, 2], mirror[0] - 1e-6), 3]
    for top in tops:
        if top[WHAT] >= BUILDING and mirror[0] - 0.5 < top[U] < mirror[0]:
            hidden_to = max(hidden_to, top[TOP])
    return mirror[1] - hidden_to


@njit(nogil=True)
def _sum_pairs(scene, receiver, sources, powers, air_per_metre, settings, by_asj):
    edges, feet, alphas, inside = scene
    reach, limit, favourable, default = settings
    energy, walls = np.zeros(8), np.flatnonzero(edges[:, KIND] >= BUILDING) if limit > 0 else np.zeros(0, np.int64)
    lines = [(e[X0], e[Y0], e[X1], e[Y1], e[Z0], e[Z1], e[KIND]) for e in edges]  # tuples pass faster than arrays
    for n in range(len(sources)):
        source = sources[n]
        pair = (receiver[0], receiver[1]), (source[0], source[1])
        for number in range(-1, len(walls)):
            wall, x, y, share = walls[number] if number >= 0 else -1, receiver[0], receiver[1], 0.0
            mirror, foot, kept = (-1.0, 0.0), receiver[3], 1.0
            if wall >= 0:
                x, y, share = _image(lines[wall], pair[0], pair[1], reach, limit)
                if share < 0:
                    continue
                mirror = (
                    np.hypot(x - receiver[0], y - receiver[1]),
                    edges[wall, Z0] + share * (edges[wall, Z1] - edges[wall, Z0]),
                )
                foot = feet[wall, 0] + share * (feet[wall, 1] - feet[wall, 0])
            plan = np.array([(receiver[0], receiver[1]), (x, y), (source[0], source[1])])
            grounds = np.array([receiver[3], foot, source[3]])
            floor, tops, length = cut(edges, inside, default, plan[int(wall < 0) :], grounds[int(wall < 0) :])
            if wall >= 0 and _standing_out(floor, tops, mirror) < 0.5:
                continue
            ends, d = ((0.0, receiver[2]), (length, source[2])), np.hypot(length, source[2] - receiver[2])
            if by_asj:
                kept = 1 - alphas[wall, 4] if wall >= 0 else 1.0
                factor = asj.path_factor(floor, tops, ends[0], ends[1], source[3], source[5], alphas[:, 4], mirror)
                energy[0] += powers[n, 0] * kept * factor * 10**-0.8 / d**2
            else:
                weight = powers[n] * 10 ** (-1.1 - air_per_metre * d / 10) / d**2
                weight = weight * (1 - alphas[wall]) if wall >= 0 else weight
                for bent, part in ((False, 1 - favourable), (True, favourable)):
                    cnossos.add_path(energy, weight * part, floor, tops, ends, source[4], mirror, bent)
    return energy
