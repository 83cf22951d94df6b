"""Bridges joined to their decks' vibration: what is checked and prepared before the tiles are computed."""

from typing import Any

import numpy as np
import shapely

from gismap._errors import InputError, messages_of
from gismap._maps.bridge.job import Bridge, BridgeJob, Heard, hear, places_of, plan_distance
from gismap._maps.bridge.radiation import SOUND_NAMES, TABLE, band_levels, radiation
from gismap._maps.bridge.sources import Sound, check_spans, make_sound, untested_spans
from gismap._maps.model import Bounds, Explanation, Levels, MapSpec, Share, SoundPath
from gismap._maps.reference_values import margin_columns
from gismap._message import Message, Text
from gismap._notes import LayerNotes, Notes
from gismap._read.inputs import Inputs
from gismap._scene.lines import chainage
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import BAND_CENTRES, BAND_NAMES, g_weighting

_MARGIN = 100.0  # m round the bridges, for the default grid


def build(site: Site, notes: Notes) -> "BridgeModel | None":
    inputs = site.inputs
    if "bridges" not in inputs.layers:
        return None
    known_problems = len(notes.problems)
    about_bridges = notes.about(inputs.where("bridges"), inputs.layers["bridges"]["feature"])
    for bridge in inputs.layers["bridges"].itertuples():  # even without this map: vibration takes its piers from them
        check_spans(bridge, about_bridges)
    if not site.study.lowfreq.enabled:
        return None
    if TABLE in inputs.layers:
        _check_ids(inputs, notes, about_bridges)
    _report_unmeasured(inputs, about_bridges)
    if TABLE not in inputs.layers:
        return None
    levels = band_levels(inputs, notes)
    if len(notes.problems) > known_problems:
        return None
    tables = Coefficients("bridge", site.study.coefficients.get("bridge"), notes)
    bridges = _measured_bridges(site, levels, tables, about_bridges)
    return BridgeModel(site, bridges, tables, notes) if bridges else None


def _check_ids(inputs: Inputs, notes: Notes, about_bridges: LayerNotes) -> None:
    ids = inputs.layers["bridges"]["id"]
    table = inputs.layers[TABLE]
    unknown = ~table["bridge"].isin(ids)
    about_table = notes.about(inputs.where(TABLE), table["feature"])
    about_table.problem("bridge.unknown_id", unknown, unknown=table["bridge"][unknown].unique(), ids=ids.unique())
    shared = ids.duplicated(keep=False) & ids.isin(table["bridge"])
    about_bridges.doubt("bridge.shared_id", shared, ids=ids[shared].unique())


def _report_unmeasured(inputs: Inputs, notes: LayerNotes) -> None:
    ids = inputs.layers["bridges"]["id"]
    table = inputs.layers.get(TABLE)

    def measured_at(position: str) -> np.ndarray:
        return ids.isin([] if table is None else table["bridge"][table["position"] == position]).to_numpy()

    joint, span = measured_at("joint"), measured_at("span")
    notes.doubt("bridge.no_data", ~joint & ~span)
    notes.doubt("bridge.no_joint_data", ~joint & span)
    notes.doubt("bridge.no_span_data", joint & ~span)


def _measured_bridges(
    site: Site, levels: np.ndarray, tables: Coefficients, notes: LayerNotes
) -> list[tuple[str, Bridge]]:
    """Each with its feature's label. `levels` has the bands of each row of the table."""
    table = site.inputs.layers[TABLE]
    found = []
    # The bridges' decks come first. Those of roads without a bridge follow.
    for bridge, deck in zip(site.inputs.layers["bridges"].itertuples(), site.decks, strict=False):
        rows = table[table["bridge"] == bridge.id]
        if rows.empty:
            continue
        untested = untested_spans(bridge, tables, notes)
        sounds = []
        for position, group in rows.groupby("position"):
            try:
                radiated = radiation(bridge, group, levels[group.index], tables, notes)
                sounds.append(make_sound(bridge, deck.axis, radiated, untested, tables, notes))
            except InputError as error:
                sound = SOUND_NAMES[position]
                notes.problem("bridge.bad_sound", features=[bridge.feature], sound=sound, reason=messages_of(error))
        found.append((str(bridge.feature), Bridge(deck.axis[:, :2], float(bridge.width), tuple(sounds))))
    return found


class BridgeModel:
    name = "bridge"
    empty_in_buildings = True
    tile_cells = 128

    def __init__(self, site: Site, bridges: list[tuple[str, Bridge]], tables: Coefficients, notes: Notes) -> None:
        self._site = site
        self._features = [feature for feature, _ in bridges]
        self._bridges = [bridge for _, bridge in bridges]
        self._reach = site.study.lowfreq.bridge_max_distance
        self._measured_distance = float(tables["measured"]["distance"])
        weights = Coefficients("weighting", site.study.coefficients.get("weighting"), notes)
        self._g_weighting = g_weighting(BAND_CENTRES, coefficients=weights)
        self._positions = tuple(sorted({sound.position for bridge in self._bridges for sound in bridge.sounds}))
        self.maps = _map_specs(self._positions)

        axes = np.array([shapely.linestrings(bridge.axis) for bridge in self._bridges])
        self._boxes = shapely.bounds(axes)
        west, south, east, north = shapely.total_bounds(axes)
        margin = min(_MARGIN, self._reach)
        self.bounds: Bounds = (west - margin, south - margin, east + margin, north + margin)

    def job(self, bounds: Bounds) -> BridgeJob:
        gaps = np.maximum(np.maximum(self._boxes[:, :2] - bounds[2:], bounds[:2] - self._boxes[:, 2:]), 0)
        near = tuple(self._bridges[row] for row in np.flatnonzero(np.hypot(*gaps.T) <= self._reach))
        return BridgeJob(near, self._positions, self._g_weighting, self._reach, self._measured_distance)

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        return margin_columns(self.name, BAND_NAMES, levels.values, self._site.study, notes)

    def explain(self, point: Points) -> Explanation:
        """A share and a path for the loudest joint and the loudest span of each bridge."""
        place = places_of(point)
        job = self.job((point.x[0], point.y[0], point.x[0], point.y[0]))
        shares, paths = [], []
        for feature, bridge in zip(self._features, self._bridges, strict=True):
            if plan_distance(bridge.axis, place)[0] > self._reach:
                continue
            for sound in bridge.sounds:
                heard = hear(sound, place)
                number = sound.part[heard.piece[0]]
                name = Message(
                    "bridge.joint" if sound.position == "joint" else "bridge.span", bridge=feature, number=number
                )
                levels = {key: float(value[0]) for key, value in job.levels_of(sound, heard.level).items()}
                terms = _terms(sound, heard)
                shares.append(Share("bridges", name, levels, terms))

                line = np.vstack([heard.nearest, place])
                ray, section = _unfolded(line), _unfolded(self._site.terrain.drape(line))
                kind = Message("bridge.path_direct")
                paths.append(SoundPath("bridges", name, kind, levels["bridge_spl"], terms, line[:, :2], ray, section))
        return Explanation(shares, "maximum", sorted(paths, key=lambda path: -path.level))


def _map_specs(positions: tuple[str, ...]) -> list[MapSpec]:
    method = Message("bridge.method")
    titles = {"joint": Message("bridge.title_joint"), "span": Message("bridge.title_span")}
    return [
        MapSpec("bridge_spl", Message("bridge.title_spl"), "dB", method, "lowfreq"),
        MapSpec("bridge_g", Message("bridge.title_g"), "dB(G)", method, "lowfreq"),
        *(MapSpec(f"bridge_{position}_spl", titles[position], "dB", method, "lowfreq") for position in positions),
        MapSpec("bridge_bands", Message("bridge.title_bands"), "dB", method, "lowfreq", BAND_NAMES),
    ]


def _terms(sound: Sound, heard: Heard) -> dict[Text, float]:
    return {
        Message("bridge.term_under_slab"): sound.under_slab,
        Message("bridge.term_edge"): sound.edge_level,
        Message("bridge.term_distance"): float(heard.distance[0]),
        Message("bridge.term_decay"): float(sound.decay[heard.piece[0]]),
        Message("bridge.term_from_edge"): float(heard.level[0]) - sound.edge_level,
    }


def _unfolded(xyz: np.ndarray) -> np.ndarray:
    """(n, 2): the distance along a line, and its elevation."""
    return np.column_stack([chainage(xyz), xyz[:, 2]])
