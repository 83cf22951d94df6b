"""The vibration map model."""

import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gismap._maps.model import Bounds, Explanation, Flag, Levels, MapSpec, Share
from gismap._maps.vibration.anchors import anchor, anchored
from gismap._maps.vibration.fields import RoadNotes, flows, road_segments, section
from gismap._maps.vibration.job import FADE_END, Sources, VibrationJob, fade
from gismap._maps.vibration.methods import METHODS, Original
from gismap._maps.vibration.structures import source_positions, with_neighbours, with_structures
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_laws import Terms, doublings, level_of

_MANY_ROADS = 10


def build(site: Site, notes: Notes) -> "VibrationModel | None":
    study = site.study
    if site.roads is None or not study.vibration.enabled:
        return None
    tables = Coefficients("vibration", study.coefficients.get("vibration"), notes)
    road_notes = RoadNotes(notes, site.inputs.where("roads"))
    segments = road_segments(site, tables, road_notes)
    if segments.empty:
        return None
    method = METHODS[study.vibration.method](study, tables)
    if study.vibration.max_distance > method.fitted_distance:
        notes.out_of_range(
            f"vibration: the loss with distance was measured to {method.fitted_distance:g} m from the road. "
            "Levels that come from farther away are flagged, and are likely to be too high"
        )
    if study.vibration.summation == "energy" and segments["chain"].nunique() > _MANY_ROADS:
        notes.default(
            "vibration: distinct roads add by energy. The formulas fall slowly with distance, so many quiet streets "
            'can add up to 10 dB or more over the strongest alone; vibration.summation = "maximum" maps that one'
        )
    rows = anchored(segments, method.periods)
    road_notes.say(
        "doubt",
        segments,
        ~rows & segments["chain"].isin(segments["chain"][rows]),
        "continues a road with 'measured_l10', but has none and is not anchored. Where it is the stronger, it "
        "sets the level beside the measured part too",
    )
    return VibrationModel(site, with_structures(segments, site, road_notes), method, road_notes)


@dataclass(frozen=True)
class _Emission:
    """By segment and period."""

    terms: Terms
    loss: np.ndarray
    background: np.ndarray


def _emission(segments: pd.DataFrame, method: Original, notes: RoadNotes) -> _Emission:
    terms = method.terms(segments, flows(segments, method.periods))
    level, road = level_of(terms), section(segments, method.periods)
    correction, own_loss = np.zeros_like(level), np.zeros_like(level)
    if (rows := anchored(segments, method.periods)).any():
        correction[rows], own_loss[rows] = anchor(segments[rows], level[rows], method, notes)
        terms["measurement"] = correction
    loss = np.where(rows[:, None], own_loss, method.loss(with_neighbours(segments, level + correction), road))
    return _Emission(terms, loss, method.background(terms))


def _flags(segments: pd.DataFrame, method: Original, name: str, notes: RoadNotes) -> np.ndarray:
    road = section(segments, method.periods)
    outside = np.zeros(road.light.shape, bool)
    for fitted, left in method.outside_range(road).items():
        left = left & (road.light + road.heavy > 0)
        periods = ", ".join(np.array(method.periods)[left.any(axis=0)])
        notes.say("out_of_range", segments, left, f"vibration is flagged ({periods}): {name} is made for {fitted}")
        outside |= left
    as_at_grade = segments[["as_at_grade"]].to_numpy(bool)
    return outside * int(Flag.OUTSIDE_METHOD_RANGE) | as_at_grade * int(Flag.ROAD_NOT_AT_GRADE)


class VibrationModel:
    name = "vibration"
    empty_in_buildings = False
    tile_cells = 256

    def __init__(self, site: Site, segments: pd.DataFrame, method: Original, notes: RoadNotes) -> None:
        settings = site.study.vibration
        self._segments, self._method, self._max_distance = segments, method, settings.max_distance
        self._summation = settings.summation
        self._fitted_distance = method.fitted_distance
        self.maps = [
            MapSpec(f"vibration_l10_{period}", f"Ground vibration L10, {period}", "dB", settings.method, "vibration")
            for period in method.periods
        ]
        self._flags = _flags(segments, method, settings.method, notes)
        rows, ends = source_positions(segments, site, notes)
        order = np.lexsort((rows, segments["chain"].to_numpy()[rows]))
        self._rows, self._ends = rows[order], ends[order]
        self._low, self._high = np.minimum(ends[:, :2], ends[:, 2:])[order], np.maximum(ends[:, :2], ends[:, 2:])[order]
        (xmin, ymin), (xmax, ymax) = self._low.min(axis=0), self._high.max(axis=0)
        margin = self._max_distance
        self.bounds = (float(xmin - margin), float(ymin - margin), float(xmax + margin), float(ymax + margin))

        self._lock = threading.Lock()
        self._prepared: tuple[_Emission, Sources] | None = None
        if method.slow:  # the rest has nothing to report, and waits for the first job
            _emission(segments[anchored(segments, method.periods)], method, notes)
        else:
            self._prepare(notes)

    def _prepare(self, notes: RoadNotes | None = None) -> tuple[_Emission, Sources]:
        with self._lock:
            if self._prepared is None:
                emission, rows = _emission(self._segments, self._method, notes or RoadNotes(Notes(), "")), self._rows
                sources = Sources(
                    self._ends,
                    self._segments["chain"].to_numpy(np.int64)[rows],
                    self._segments["offset"].to_numpy(float)[rows],
                    level_of(emission.terms)[rows],
                    emission.loss[rows],
                    emission.background[rows] * (self._summation == "energy"),
                    self._flags[rows].astype(np.int64),
                )
                self._prepared = emission, sources
            return self._prepared

    def _within_reach(self, bounds: Bounds) -> np.ndarray:
        gap = np.maximum(np.maximum(self._low - bounds[2:], np.array(bounds[:2]) - self._high), 0)
        return np.flatnonzero(np.hypot(*gap.T) <= FADE_END * self._max_distance)

    def job(self, bounds: Bounds) -> VibrationJob:
        sources = self._prepare()[1].select(self._within_reach(bounds))
        if self._summation == "maximum":
            sources = replace(sources, chain=np.zeros_like(sources.chain))
        return VibrationJob(tuple(spec.name for spec in self.maps), sources, self._max_distance, self._fitted_distance)

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        return {}

    def explain(self, point: Points) -> Explanation:
        """A share for each road, named after the feature that shakes the point most, with one period's terms."""
        x, y = float(point.x[0]), float(point.y[0])
        emission, everything = self._prepare()
        near = self._within_reach((x, y, x, y))
        sources, rows = everything.select(near), self._rows[near]
        distance = shapely.distance(shapely.Point(x, y), shapely.linestrings(sources.ends.reshape(-1, 2, 2)))
        if not (distance <= self._max_distance + 1e-6).any():
            return Explanation([])
        weight, spreading = (
            fade(distance, self._max_distance),
            -sources.loss * doublings(distance - sources.offset)[:, None],
        )
        energy = 10 ** ((sources.level + spreading) / 10) * weight[:, None]
        own = energy * (1 - sources.background)
        shares = []
        for chain in np.unique(sources.chain):
            strongest = np.where((sources.chain == chain)[:, None], own, 0)
            if strongest.any():
                period = int(strongest.any(axis=0).argmax())
                k = strongest[:, period].argmax()
                decibels = {name: values[rows[k], period] for name, values in emission.terms.items()} | {
                    "distance": spreading[k, period],
                    "fading out of reach": 10 * np.log10(weight[k]),
                    "background taken out": 10 * np.log10(1 - sources.background[k, period]),
                }
                label = self._method.periods[period]
                terms = {f"{name}, {label} (dB)": float(value) for name, value in decibels.items() if value != 0}
                terms["distance from the axis or pier (m)"] = float(distance[k])
                feature = str(self._segments["feature"].iloc[rows[k]])
                shares.append(Share("roads", feature, self._by_map(strongest.max(axis=0)), terms))
        if (background := (energy - own).max(axis=0)).any():
            shares.append(Share("roads", "the simulation's background", self._by_map(background)))
        return Explanation(sorted(shares, key=lambda share: -max(share.levels.values())), self._summation)

    def _by_map(self, energy: np.ndarray) -> dict[str, float]:
        return {spec.name: float(10 * np.log10(e)) for spec, e in zip(self.maps, energy, strict=True) if e > 0}
