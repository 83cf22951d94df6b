"""Steady tonal sources: what is checked and prepared before the tiles are computed."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from gismap._maps.lowfreq import checks
from gismap._maps.lowfreq.explain import explain_tones
from gismap._maps.lowfreq.ground import Relief
from gismap._maps.lowfreq.job import LowfreqJob, Tone, Wind
from gismap._maps.lowfreq.margins import margin_columns
from gismap._maps.lowfreq.outlines import build_outlines, extent, solids_of, within_reach
from gismap._maps.lowfreq.power import fit_powers, implied_power
from gismap._maps.lowfreq.propagate import Place
from gismap._maps.lowfreq.relief import cell_for, sample_relief, window
from gismap._maps.lowfreq.screens import Outlines
from gismap._maps.lowfreq.wave import CHART_ROOTS, Wave
from gismap._maps.model import Bounds, Explanation, Levels, MapSpec
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models import infrasound, weighting
from gismap.models._coefficients import Coefficients

LAYER = "lowfreq_sources"
_MARGIN = 300.0  # m round the sources, for the default grid


def build(site: Site, notes: Notes) -> "LowfreqModel | None":
    if not site.study.lowfreq.enabled or LAYER not in site.inputs.layers:
        return None
    model = LowfreqModel(site, notes)
    if model.sources["fit_power"].any() and not notes.problems:
        model.power = fit_powers(site, model.sources, model.power, model.levels_by_source, notes)
    return model


class LowfreqModel:
    name = "lowfreq"
    empty_in_buildings = True
    tile_cells = 96

    def __init__(self, site: Site, notes: Notes) -> None:
        study, settings = site.study, site.study.lowfreq
        self._site, self.sources = site, site.inputs.layers[LAYER]
        self._at = at = site.layer_points(LAYER, notes)
        self.power, frequency = self.sources["power"].to_numpy(float), self.sources["frequency"].to_numpy(float)
        own = Coefficients("infrasound", study.coefficients.get("infrasound"), notes)
        weights = Coefficients("weighting", study.coefficients.get("weighting"), notes)
        self._g_weighting = weighting.g_weighting(frequency, coefficients=weights)
        used, self._band = np.unique(weighting.band_index(frequency), return_inverse=True)
        self._bands = tuple(weighting.BAND_NAMES[band] for band in used)
        self._validated = float(own["range"]["distance"])
        self._wind = Wind(*wind, checks.positive(own, "wind")) if (wind := checks.wind_of(study, notes)) else None

        self._solids = solids_of(site)
        self._housing = checks.housings(site, self.sources, at, notes)
        open_field = not len(self._solids.shape) and not len(site.terrain.vertices)
        if open_field:  # the constants below then play no part, and need no report
            own = Coefficients("infrasound")
        checks.positive(own, "diffraction")
        chart = 10 ** (-infrasound.edge_loss(CHART_ROOTS * np.abs(CHART_ROOTS), coefficients=own) / 20)
        self._sizes = sizes = checks.object_sizes(own)
        ground, phase = 1 - settings.ground_absorption, float(np.radians(settings.ground_phase))
        (low, high), (few, many) = sizes["height"].tolist(), sizes["zone_share"].tolist()
        self._waves = [
            Wave(length, ground, phase, length * low, length * high, few, many, chart)
            for length in (study.site._sound_speed() / frequency).tolist()
        ]
        checks.report_left_out(site, notes)
        checks.check_grid(site, self.sources, at, self._waves, self._solids, sizes, notes)

        method = f"Oguro and Fujii, {settings.summation} sum"
        self.maps = [
            MapSpec("lowfreq_spl", "Low-frequency tones, unweighted", "dB", method, "lowfreq"),
            MapSpec("lowfreq_g", "Low-frequency tones, G-weighted", "dB(G)", method, "lowfreq"),
            MapSpec("lowfreq_bands", "Low-frequency tones by third octave", "dB", method, "lowfreq", self._bands),
        ]
        margin = min(_MARGIN, settings.max_distance)
        self.bounds: Bounds = (at.x.min() - margin, at.y.min() - margin, at.x.max() + margin, at.y.max() + margin)
        self._lock = threading.Lock()
        self._outlines: dict[tuple[Any, ...], Outlines] = {}
        self._reliefs: dict[float, Relief] = {}

    def job(self, bounds: Bounds) -> LowfreqJob:
        return LowfreqJob(tuple(self._tones(bounds).values()), len(self._bands), self._validated)

    def levels_by_source(self, points: Points, power: np.ndarray) -> np.ndarray:
        """(points, sources); minus infinity beyond reach."""
        levels = np.full((len(points.x), len(power)), -np.inf)
        for row, tone in self._tones((points.x.min(), points.y.min(), points.x.max(), points.y.max())).items():
            levels[:, row] = replace(tone, power=float(power[row])).levels(points)
        return levels

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        columns = margin_columns(self.name, self._bands, levels.values, self._site.study, notes)
        return columns | implied_power(
            self.sources, self.power, self.levels_by_source, points, levels, receivers, notes
        )

    def explain(self, point: Points) -> Explanation:
        tones = self._tones((point.x[0], point.y[0], point.x[0], point.y[0]))
        named = [(str(self.sources["feature"][row]), tone) for row, tone in tones.items()]
        return explain_tones(self._site, self._solids, LAYER, named, point)

    def _tones(self, bounds: Bounds) -> dict[int, Tone]:
        at, settings, tones = self._at, self._site.study.lowfreq, {}
        distance = np.hypot(at.x - np.clip(at.x, bounds[0], bounds[2]), at.y - np.clip(at.y, bounds[1], bounds[3]))
        for row in np.flatnonzero(distance <= settings.max_distance).tolist():
            place = Place(*(float(column[row]) for column in (at.x, at.y, at.ground, at.height)))
            outlines, relief = self._surroundings(row)
            outlines = within_reach(outlines, place.x, place.y, bounds)
            tones[row] = Tone(
                place=place,
                power=float(self.power[row]),
                band=int(self._band[row]),
                g_weighting=float(self._g_weighting[row]),
                wave=self._waves[row],
                relief=window(relief, np.vstack([place[:2], bounds[:2], bounds[2:], extent(outlines)])),
                outlines=outlines,
                coherent=settings.summation == "coherent",
                wind=self._wind,
                max_distance=settings.max_distance,
            )
        return tones

    def _surroundings(self, row: int) -> tuple[Outlines, Relief]:
        """Made once for each wavelength, from all that lies within reach of some source."""
        wave, terrain, reach = self._waves[row], self._site.terrain, self._site.study.lowfreq.max_distance
        sources = np.column_stack([self._at.x, self._at.y])
        low, high = sources.min(axis=0) - reach, sources.max(axis=0) + reach
        key, cell = (wave.length, *self._housing[row]), cell_for(wave.length)
        with self._lock:
            if key not in self._outlines:
                kept = shapely.intersects(self._solids.shape, shapely.box(*low, *high))
                solids = self._solids.take(kept & ~np.isin(self._solids.building, self._housing[row]))
                shortest, longest = wave.length * self._sizes["length"]
                self._outlines[key] = build_outlines(solids, terrain, wave, (shortest, longest))
            if cell not in self._reliefs:
                self._reliefs[cell] = sample_relief(terrain, cell, sources, reach)
        return self._outlines[key], self._reliefs[cell]
