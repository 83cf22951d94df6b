"""Warnings of settings and fields that make a noise map less than it seems."""

import numpy as np
import shapely

from gismap._notes import Notes
from gismap._scene.site import Site
from gismap._study.study import Study

LOWEST_FOR_CNOSSOS = 2.0  # m: the method is not meant for receivers nearer to the ground
_ASJ_AIR = (20, 60)  # °C and % of relative humidity, for which ASJ gives its air absorption
_TO_SIDE = 2.0  # m from the lanes, within which a trench has its sides
_SHORT_REACH = 200.0  # m, ours: with less, the loss below falls on the first rows of houses
# At the distance d from an endless road, the part within R brings (2 / pi) acos(d / R) of the energy.
_ONE_DB_LOST_AT = 0.32  # d / R


def advise(site: Site, notes: Notes) -> None:
    _advise_on_method(site.study, notes)
    if site.study.noise.percentiles:
        _advise_on_percentiles(site, notes)
    if site.roads is not None:
        _advise_on_roads(site, notes)


def _advise_on_method(study: Study, notes: Notes) -> None:
    if study.noise.method == "cnossos":
        if "favourable" not in study.noise.model_fields_set:
            notes.default("noise.default_favourable")
        if study.grid.enabled and study.grid.height < LOWEST_FOR_CNOSSOS:
            notes.out_of_range("noise.grid_too_low", lowest=LOWEST_FOR_CNOSSOS)
    elif (study.site.temperature, study.site.humidity) != _ASJ_AIR:
        notes.doubt("noise.asj_ignores_air")
    if study.site.wind_speed > 0:
        notes.doubt("noise.wind_ignored")


def _advise_on_percentiles(site: Site, notes: Notes) -> None:
    if site.study.noise.background is None:
        notes.default("noise.no_background")
    if site.study.noise.quality != "fine" and site.buildings is not None:
        notes.doubt("noise.percentiles_among_buildings")


def _advise_on_roads(site: Site, notes: Notes) -> None:
    assert site.roads is not None
    settings = site.study.noise
    if settings.max_distance < _SHORT_REACH:
        notes.doubt("noise.short_reach", reach=settings.max_distance, distance=_ONE_DB_LOST_AT * settings.max_distance)
    about_roads = notes.about(site.inputs.where("roads"), site.roads["feature"])
    structure = site.roads["structure"]
    about_roads.doubt("noise.height_without_structure", (structure == "ground") & (site.roads["height"] > 0))
    if settings.reflections != 0 and (trench := (structure == "trench").to_numpy()).any():
        sides = shapely.STRtree(shapely.linestrings(np.stack(site.trench_sides[:2], axis=1)))
        near = sides.query(site.roads.geometry.to_numpy(), "dwithin", site.roads["half_width"] + _TO_SIDE)[0]
        about_roads.doubt("noise.trench_does_not_reflect", trench & ~site.roads["road"].isin(site.roads["road"][near]))
