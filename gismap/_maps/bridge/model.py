"""Bridges joined to their decks' vibration: what is checked and prepared before the tiles are computed."""

from typing import Any

import numpy as np
import shapely

from gismap._errors import InputError
from gismap._maps.bridge.job import Bridge, BridgeJob, hear, places_of, plan_distance
from gismap._maps.bridge.radiation import TABLE, band_levels, radiation
from gismap._maps.bridge.sources import make_sound, supports, untested_spans
from gismap._maps.lowfreq.margins import margin_columns
from gismap._maps.model import Bounds, Explanation, Levels, MapSpec, Share, SoundPath
from gismap._notes import Notes, name_features
from gismap._read.layer_notes import LayerNotes, quote_all
from gismap._scene.lines import chainage
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import BAND_CENTRES, BAND_NAMES, g_weighting

_POSITIONS = ("joint", "span")
_WHERE_TO_MEASURE = {"joint": "at an expansion joint", "span": "at mid-span"}
_MARGIN = 100.0  # m round the bridges, for the default grid
_METHOD = "Goromaru, Shiraishi, Hara and Komori"


def build(site: Site, notes: Notes) -> "BridgeModel | None":
    inputs = site.inputs
    if "bridges" not in inputs.layers:
        return None
    known_problems = len(notes.problems)
    for bridge in inputs.layers["bridges"].itertuples():
        try:
            supports(bridge)
        except InputError as error:
            notes.problem(f"{inputs.where('bridges')}, feature {bridge.feature}: {error}")
    if not site.study.lowfreq.enabled:
        return None
    _check_join(site, notes)
    if TABLE not in inputs.layers:
        return None
    levels = band_levels(inputs, notes)
    if len(notes.problems) > known_problems:
        return None
    own = Coefficients("bridge", site.study.coefficients.get("bridge"), notes)
    bridges = _measured_bridges(site, levels, own, notes)
    return BridgeModel(site, bridges, own, notes) if bridges else None


def _check_join(site: Site, notes: Notes) -> None:
    bridges, table, where = site.inputs.layers["bridges"], site.inputs.layers.get(TABLE), site.inputs.where("bridges")
    measured = set() if table is None else set(zip(table["bridge"], table["position"], strict=True))
    if table is not None:
        if (unknown := ~table["bridge"].isin(bridges["id"])).any():
            notes.problem(
                f"{site.inputs.where(TABLE)}: bridge is {quote_all(list(table['bridge'][unknown].unique()), 5)} in "
                f"{name_features(table['feature'][unknown])}, but no bridge has that id. "
                f"The ids are {quote_all(list(bridges['id'].unique()))}"
            )
        if (shared := bridges["id"].duplicated(keep=False) & bridges["id"].isin(table["bridge"])).any():
            notes.doubt(
                f"{where}: several lines have the id {quote_all(list(bridges['id'][shared].unique()), 5)}. Each is a "
                "bridge of its own, with a joint at both ends. If they are one bridge, merge them"
            )
    lacking = [tuple(p for p in _POSITIONS if (name, p) not in measured) for name in bridges["id"]]
    for positions in dict.fromkeys(filter(None, lacking)):
        notes.doubt(
            f"{where}: {name_features(bridges['feature'][[p == positions for p in lacking]])}: no {TABLE} data for the "
            f"{' or the '.join(positions)}, so that low-frequency sound is in no map. To map it, measure the deck's "
            f"vertical acceleration {' and '.join(_WHERE_TO_MEASURE[p] for p in positions)} as a heavy vehicle passes: "
            "Slow peak levels in third octaves from 1 to 100 Hz, or a raw record"
        )


def _measured_bridges(site: Site, levels: np.ndarray, own: Coefficients, notes: Notes) -> list[tuple[str, Bridge]]:
    table, found = site.inputs.layers[TABLE], []
    for bridge, deck in zip(site.inputs.layers["bridges"].itertuples(), site.decks, strict=False):
        if not (rows := table[table["bridge"] == bridge.id]).empty:
            where, sounds = f"{site.inputs.where('bridges')}, feature {bridge.feature}", []
            untested = untested_spans(bridge, own, LayerNotes(notes, "bridges", where))
            for position, group in rows.groupby("position"):
                about = LayerNotes(notes, "bridges", f"{where}, {position} sound")
                try:
                    radiated = radiation(bridge, group, levels[group.index], own, about)
                    sounds.append(make_sound(bridge, deck.axis, position, radiated, untested, own, about))
                except InputError as error:
                    about.problem(str(error))
            found.append((str(bridge.feature), Bridge(deck.axis[:, :2], float(bridge.width), tuple(sounds))))
    return found


class BridgeModel:
    name = "bridge"
    empty_in_buildings = True
    tile_cells = 128

    def __init__(self, site: Site, bridges: list[tuple[str, Bridge]], own: Coefficients, notes: Notes) -> None:
        self._site, self._bridges = site, bridges
        self._reach, self._measured = site.study.lowfreq.bridge_max_distance, float(own["measured"]["distance"])
        weights = Coefficients("weighting", site.study.coefficients.get("weighting"), notes)
        self._g_weighting = g_weighting(BAND_CENTRES, coefficients=weights)
        self._positions = tuple(sorted({sound.position for _, bridge in bridges for sound in bridge.sounds}))
        axes = np.array([shapely.linestrings(bridge.axis) for _, bridge in bridges])
        self._boxes = shapely.bounds(axes)
        west, south, east, north = shapely.total_bounds(axes)
        margin = min(_MARGIN, self._reach)
        self.bounds: Bounds = (west - margin, south - margin, east + margin, north + margin)
        self.maps = [
            MapSpec("bridge_spl", "Bridge low-frequency peak, unweighted", "dB", _METHOD, "lowfreq"),
            MapSpec("bridge_g", "Bridge low-frequency peak, G-weighted", "dB(G)", _METHOD, "lowfreq"),
            *(MapSpec(f"bridge_{p}_spl", f"Bridge {p} sound, peak", "dB", _METHOD, "lowfreq") for p in self._positions),
            MapSpec("bridge_bands", "Bridge low-frequency peak by third octave", "dB", _METHOD, "lowfreq", BAND_NAMES),
        ]

    def job(self, bounds: Bounds) -> BridgeJob:
        gaps = np.maximum(np.maximum(self._boxes[:, :2] - bounds[2:], bounds[:2] - self._boxes[:, 2:]), 0)
        near = tuple(self._bridges[row][1] for row in np.flatnonzero(np.hypot(*gaps.T) <= self._reach))
        return BridgeJob(near, self._positions, self._g_weighting, self._reach, self._measured)

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        return margin_columns(self.name, BAND_NAMES, levels.values, self._site.study, notes)

    def explain(self, point: Points) -> Explanation:
        place, shares, paths = places_of(point), [], []
        job = self.job((*place[0, :2], *place[0, :2]))
        for feature, bridge in self._bridges:
            for sound in bridge.sounds if plan_distance(bridge.axis, place)[0] <= self._reach else ():
                heard = hear(sound, place)
                level, name = float(heard.level[0]), f"{feature}, {sound.position} {sound.part[heard.piece[0]]}"
                terms = {
                    "under the slab, dB": sound.under_slab,
                    "at the edge, dB": sound.edge_level,
                    "distance, m": float(heard.distance[0]),
                    "per doubling, dB": float(sound.decay[heard.piece[0]]),
                    "from the edge, dB": level - sound.edge_level,
                }
                levels = {key: float(value[0]) for key, value in job.levels_of(sound, heard.level).items()}
                shares.append(Share("bridges", name, levels, terms))
                line = np.vstack([heard.nearest, place])
                ground = self._site.terrain.drape(line)
                ray, section = (np.column_stack([chainage(xyz), xyz[:, 2]]) for xyz in (line, ground))
                paths.append(SoundPath("bridges", name, "direct", level, terms, line[:, :2], ray, section))
        return Explanation(shares, "maximum", sorted(paths, key=lambda path: -path.level))
