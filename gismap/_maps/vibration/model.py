"""Vibration from roads: what is checked and prepared before the tiles are computed."""

import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gismap._maps.model import Bounds, Explanation, Flag, Levels, MapSpec
from gismap._maps.vibration.anchors import anchor, anchored
from gismap._maps.vibration.explain import Origins, shares_at
from gismap._maps.vibration.fields import flows, road_segments, section
from gismap._maps.vibration.job import FADE_END, Distances, Sources, VibrationJob
from gismap._maps.vibration.methods import METHODS, Method
from gismap._maps.vibration.structures import source_positions, with_neighbours, with_structures
from gismap._message import Message, Where
from gismap._notes import LayerNotes, Notes
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_laws import Terms, level_of

_MANY_ROADS = 10  # more of them can add up to over 10 dB above the strongest


def build(site: Site, notes: Notes) -> "VibrationModel | None":
    study = site.study
    if site.roads is None or not study.vibration.enabled:
        return None
    tables = Coefficients("vibration", study.coefficients.get("vibration"), notes)
    about_roads = notes.about(site.inputs.where("roads"), site.roads["feature"])
    segments = road_segments(site, tables, about_roads)
    if segments.empty:
        return None
    method = METHODS[study.vibration.method](study, tables)
    if study.vibration.summation == "energy" and segments["chain"].nunique() > _MANY_ROADS:
        notes.default("vibration.many_roads_add")
    measured = anchored(segments, method.periods)
    on_measured_road = segments["chain"].isin(segments["chain"][measured])
    about_roads.of(segments["feature"]).doubt("vibration.not_anchored", on_measured_road & ~measured)
    return VibrationModel(site, with_structures(segments, site, about_roads), method, about_roads)


class _Emission(NamedTuple):
    """By segment and period."""

    terms: Terms
    loss: np.ndarray
    background: np.ndarray


class _Prepared(NamedTuple):
    sources: Sources
    terms: Terms  # by segment and period


class VibrationModel:
    name = "vibration"
    empty_in_buildings = False
    tile_cells = 256

    def __init__(self, site: Site, segments: pd.DataFrame, method: Method, notes: LayerNotes) -> None:
        settings = site.study.vibration
        self._segments = segments
        self._method = method
        self._summation = settings.summation
        self._distances = Distances(settings.max_distance, method.fitted_distance)
        self._map_names = {period: f"vibration_l10_{period}" for period in method.periods}
        method_name = Message("vibration.method", name=settings.method)
        self.maps = [
            MapSpec(name, Message("vibration.title", period=period), "dB", method_name, "vibration")
            for period, name in self._map_names.items()
        ]
        self._flags = _flags(segments, method, settings.method, notes)

        segment, ends = source_positions(segments, site, notes)
        by_road = np.lexsort((segment, segments["chain"].to_numpy()[segment]))
        self._segment_of_source = segment[by_road]
        self._ends = ends[by_road]
        self._south_west = np.minimum(self._ends[:, :2], self._ends[:, 2:])
        self._north_east = np.maximum(self._ends[:, :2], self._ends[:, 2:])
        west, south = (self._south_west.min(axis=0) - settings.max_distance).tolist()
        east, north = (self._north_east.max(axis=0) + settings.max_distance).tolist()
        self.bounds: Bounds = (west, south, east, north)

        self._lock = threading.Lock()
        self._prepared: _Prepared | None = None
        if method.slow:  # only the anchored segments have something to report. The rest waits for the first job
            _emission(segments[anchored(segments, method.periods)], method, notes)
        else:
            self._prepared = self._prepare(notes)

    def job(self, bounds: Bounds) -> VibrationJob:
        sources = self._ready().sources.select(self._within_reach(bounds))
        if self._summation == "maximum":  # as one road, of which only the strongest point counts
            sources = replace(sources, chain=np.zeros_like(sources.chain))
        return VibrationJob(tuple(self._map_names.values()), sources, self._distances)

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        return {}

    def explain(self, point: Points) -> Explanation:
        x, y = float(point.x[0]), float(point.y[0])
        sources, terms = self._ready()
        near = self._within_reach((x, y, x, y))
        rows = self._segment_of_source[near]
        origins = Origins(
            self._segments["feature"].to_numpy()[rows], {name: term[rows] for name, term in terms.items()}
        )
        shares = shares_at(x, y, sources.select(near), origins, self._map_names, self._distances.mapped)
        return Explanation(shares, self._summation) if shares else Explanation([])

    def _ready(self) -> _Prepared:
        with self._lock:
            if self._prepared is None:
                already_told = Notes().about(Where("roads"))
                self._prepared = self._prepare(already_told)
            return self._prepared

    def _prepare(self, notes: LayerNotes) -> _Prepared:
        emission = _emission(self._segments, self._method, notes)
        background = emission.background if self._summation == "energy" else np.zeros_like(emission.background)
        rows = self._segment_of_source
        sources = Sources(
            ends=self._ends,
            chain=self._segments["chain"].to_numpy(np.int64)[rows],
            offset=self._segments["offset"].to_numpy(float)[rows],
            level=level_of(emission.terms)[rows],
            loss=emission.loss[rows],
            background=background[rows],
            flags=self._flags[rows].astype(np.int64),
        )
        return _Prepared(sources, emission.terms)

    def _within_reach(self, bounds: Bounds) -> np.ndarray:
        west, south, east, north = bounds
        gap = np.maximum(np.maximum(self._south_west - [east, north], np.array([west, south]) - self._north_east), 0)
        return np.flatnonzero(np.hypot(*gap.T) <= FADE_END * self._distances.mapped)


def _emission(segments: pd.DataFrame, method: Method, notes: LayerNotes) -> _Emission:
    terms = method.terms(segments, flows(segments, method.periods))
    level = level_of(terms)
    correction = np.zeros_like(level)
    anchored_loss = np.zeros_like(level)
    measured = anchored(segments, method.periods)
    if measured.any():
        correction[measured], anchored_loss[measured] = anchor(segments[measured], level[measured], method, notes)
        terms["measurement"] = correction
    loss = method.loss(with_neighbours(segments, level + correction), section(segments, method.periods))
    return _Emission(terms, np.where(measured[:, None], anchored_loss, loss), method.background(terms))


def _flags(segments: pd.DataFrame, method: Method, name: str, notes: LayerNotes) -> np.ndarray:
    """By segment and period. A period without traffic is within every range."""
    road = section(segments, method.periods)
    notes = notes.of(segments["feature"])
    outside_any = np.zeros(road.light.shape, bool)
    for fitted, outside in method.outside_range(road).items():
        outside = outside & (road.light + road.heavy > 0)
        periods = np.array(method.periods)[outside.any(axis=0)]
        notes.out_of_range("vibration.outside_range", outside, periods=periods, method=name, range=fitted)
        outside_any |= outside
    as_at_grade = segments[["as_at_grade"]].to_numpy(bool)
    return outside_any * int(Flag.OUTSIDE_METHOD_RANGE) | as_at_grade * int(Flag.ROAD_NOT_AT_GRADE)
