"""Steady tonal sources: what is checked and prepared before the tiles are computed."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from gismap._maps.lowfreq import checks
from gismap._maps.lowfreq.explain import explain_tones
from gismap._maps.lowfreq.ground import Relief
from gismap._maps.lowfreq.job import LAYER, LowfreqJob, Tone
from gismap._maps.lowfreq.outlines import Lengths, build_outlines, extent, solids_of, within_reach
from gismap._maps.lowfreq.power import MEASURED, fit_powers, implied_power, report_offset
from gismap._maps.lowfreq.relief import cell_for, sample_relief, window
from gismap._maps.lowfreq.rings import Outlines
from gismap._maps.lowfreq.wave import CHART_ROOTS, Place, Wave
from gismap._maps.model import Bounds, Explanation, Levels, MapSpec
from gismap._maps.reference_values import margin_columns
from gismap._message import Message
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap._study.study import Study
from gismap.models import infrasound, weighting
from gismap.models._coefficients import Coefficients

_MARGIN = 300.0  # m round the sources, for the default grid


def build(site: Site, notes: Notes) -> "LowfreqModel | None":
    if not site.study.lowfreq.enabled or LAYER not in site.inputs.layers:
        return None
    model = LowfreqModel(site, notes)
    if site.inputs.layers[LAYER]["fit_power"].any() and not notes.problems:
        model.power = fit_powers(site, model.power, model.levels_by_source, notes)
    return model


class LowfreqModel:
    name = "lowfreq"
    empty_in_buildings = True
    tile_cells = 96

    def __init__(self, site: Site, notes: Notes) -> None:
        study = site.study
        self._site = site
        self._sources = site.inputs.layers[LAYER]
        self._places = site.layer_points(LAYER, notes)
        self.power = self._sources["power"].to_numpy(float)
        about_sources = notes.about(site.inputs.where(LAYER), self._sources["feature"])

        tables = Coefficients("infrasound", study.coefficients.get("infrasound"), notes)
        weights = Coefficients("weighting", study.coefficients.get("weighting"), notes)
        frequencies = self._sources["frequency"].to_numpy(float)
        self._g_weighting = weighting.g_weighting(frequencies, coefficients=weights)
        bands, self._band_of_source = np.unique(weighting.band_index(frequencies), return_inverse=True)
        self._bands = tuple(weighting.BAND_NAMES[band] for band in bands)
        self._validated_distance = float(tables["range"]["distance"])
        self._wind = checks.wind_of(study, tables, notes)

        self._solids = solids_of(site)
        self._housing = checks.housings(site, self._places, about_sources)
        open_field = not len(self._solids.shape) and not len(site.terrain.vertices)
        if open_field:  # the constants of edges and objects then play no part, and need no report
            tables = Coefficients("infrasound")
        self._waves = _waves(study, frequencies, tables)
        self._length_range = checks.object_sizes(tables)["length"]
        if site.decks:
            notes.default("lowfreq.decks_left_out")
        checks.check_grid(study, self._places.height, self._waves, self._solids, self._length_range, about_sources)

        self.maps = _map_specs(study, self._bands)
        x, y = self._places.x, self._places.y
        margin = min(_MARGIN, study.lowfreq.max_distance)
        self.bounds: Bounds = (x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin)

        self._lock = threading.Lock()
        self._outlines: dict[tuple[float, ...], Outlines] = {}  # by wavelength and the buildings left out
        self._reliefs: dict[float, Relief] = {}  # by cell size

    def job(self, bounds: Bounds) -> LowfreqJob:
        return LowfreqJob(tuple(self._tones(bounds).values()), len(self._bands), self._validated_distance)

    def levels_by_source(self, points: Points, power: np.ndarray) -> np.ndarray:
        """(points, sources); minus infinity beyond reach."""
        levels = np.full((len(points.x), len(power)), -np.inf)
        for row, tone in self._tones(_bounds_of(points)).items():
            levels[:, row] = replace(tone, power=float(power[row])).levels(points)
        return levels

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        columns = margin_columns(self.name, self._bands, levels.values, self._site.study, notes)
        if MEASURED in receivers:
            measured = receivers[MEASURED].to_numpy(float)
            computed = levels.values["lowfreq_spl"]
            implied = implied_power(self.power, self.levels_by_source, points, measured, computed)
            columns["lowfreq_power_estimate"] = implied
            report_offset(self._sources, measured - computed, notes)
        return columns

    def explain(self, point: Points) -> Explanation:
        tones = self._tones(_bounds_of(point))
        labelled = [(str(self._sources["feature"][row]), tone) for row, tone in tones.items()]
        return explain_tones(self._site, self._solids, labelled, point)

    def _tones(self, bounds: Bounds) -> dict[int, Tone]:
        """The sources within reach of a tile, by their row."""
        settings = self._site.study.lowfreq
        at = self._places
        west, south, east, north = bounds
        distance = np.hypot(at.x - np.clip(at.x, west, east), at.y - np.clip(at.y, south, north))
        tones = {}
        for row in np.flatnonzero(distance <= settings.max_distance).tolist():
            place = Place(float(at.x[row]), float(at.y[row]), float(at.ground[row]), float(at.height[row]))
            outlines, relief = self._surroundings(row)
            outlines = within_reach(outlines, place.x, place.y, bounds)
            tones[row] = Tone(
                place=place,
                power=float(self.power[row]),
                band=int(self._band_of_source[row]),
                g_weighting=float(self._g_weighting[row]),
                wave=self._waves[row],
                relief=window(relief, np.vstack([(place.x, place.y), (west, south), (east, north), extent(outlines)])),
                outlines=outlines,
                coherent=settings.summation == "coherent",
                wind=self._wind,
                max_distance=settings.max_distance,
            )
        return tones

    def _surroundings(self, row: int) -> tuple[Outlines, Relief]:
        """Made once for each wavelength, from all that lies within reach of some source."""
        wave = self._waves[row]
        terrain = self._site.terrain
        reach = self._site.study.lowfreq.max_distance
        sources = np.column_stack([self._places.x, self._places.y])
        key = (wave.wavelength, *self._housing[row])
        cell = cell_for(wave.wavelength)
        with self._lock:
            if key not in self._outlines:
                reached = shapely.box(*(sources.min(axis=0) - reach), *(sources.max(axis=0) + reach))
                housing = np.isin(self._solids.building, self._housing[row])
                solids = self._solids.take(shapely.intersects(self._solids.shape, reached) & ~housing)
                lengths = Lengths(*(wave.wavelength * self._length_range))
                self._outlines[key] = build_outlines(solids, terrain, wave, lengths)
            if cell not in self._reliefs:
                self._reliefs[cell] = sample_relief(terrain, cell, sources, reach)
        return self._outlines[key], self._reliefs[cell]


def _waves(study: Study, frequencies: np.ndarray, tables: Coefficients) -> list[Wave]:
    checks.positive(tables, "diffraction")
    fresnel_numbers = CHART_ROOTS * np.abs(CHART_ROOTS)
    edge_chart = 10 ** (-infrasound.edge_loss(fresnel_numbers, coefficients=tables) / 20)
    sizes = checks.object_sizes(tables)
    least_height, full_height = sizes["height"].tolist()
    least_zone_share, full_zone_share = sizes["zone_share"].tolist()
    return [
        Wave(
            wavelength=wavelength,
            ground_reflection=1 - study.lowfreq.ground_absorption,
            ground_phase=float(np.radians(study.lowfreq.ground_phase)),
            least_height=wavelength * least_height,
            full_height=wavelength * full_height,
            least_zone_share=least_zone_share,
            full_zone_share=full_zone_share,
            edge_chart=edge_chart,
        )
        for wavelength in (study.site._sound_speed() / frequencies).tolist()
    ]


def _map_specs(study: Study, bands: tuple[str, ...]) -> list[MapSpec]:
    method = Message("lowfreq.method_coherent" if study.lowfreq.summation == "coherent" else "lowfreq.method_energy")
    return [
        MapSpec("lowfreq_spl", Message("lowfreq.title_spl"), "dB", method, "lowfreq"),
        MapSpec("lowfreq_g", Message("lowfreq.title_g"), "dB(G)", method, "lowfreq"),
        MapSpec("lowfreq_bands", Message("lowfreq.title_bands"), "dB", method, "lowfreq", bands),
    ]


def _bounds_of(points: Points) -> Bounds:
    return points.x.min(), points.y.min(), points.x.max(), points.y.max()
