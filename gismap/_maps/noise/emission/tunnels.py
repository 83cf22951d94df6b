"""The tunnel behind each portal, in reaches that are the same all along."""

from typing import NamedTuple

import numpy as np

from gismap._maps.noise.emission.surfaces import roads_by_surface
from gismap._maps.noise.emission.traffic import RoadTraffic
from gismap._notes import LayerNotes, Notes
from gismap._scene.lanes import GRADIENT_STEP, kinds_of
from gismap._scene.portals import Portal
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients


class Reach(NamedTuple):
    """A length of tunnel, as heard at one portal."""

    portal: Portal
    row: int  # of `site.roads`: the member nearest to the portal
    gradient: float  # %, uphill the way that this member is drawn
    members: np.ndarray
    length: float  # m
    near: float  # the virtual depths of its ends, m: the integral of the absorption parameter from the portal
    far: float
    is_cut_off: bool  # the drawing ends with it, and not the tunnel


def tunnel_reaches(site: Site, notes: Notes) -> list[Reach]:
    if site.roads is None:
        return []
    roads = site.roads
    about = notes.about(site.inputs.where("roads"), roads["feature"])
    tubes = [(portal, portal.tube) for portal in site.portals if portal.tube]
    heard = np.isin(roads.index, [row for _, tube in tubes for row in tube.rows])
    in_tunnel = (roads["structure"] == "tunnel").to_numpy()
    about.doubt("noise.silent_tunnel", in_tunnel & ~heard)
    about.doubt("emission.absorption_without_tunnel", ~in_tunnel & roads["tunnel_absorption"].notna().to_numpy())
    if not tubes:
        return []
    if site.study.noise.percentiles:
        about.doubt("noise.portals_are_steady", heard)
    absorption = _absorption(site, heard, about)
    kinds = np.zeros(len(roads), int)
    kinds[heard] = kinds_of(roads[heard])

    reaches = []
    for portal, tube in tubes:
        depth = np.r_[0, tube.ends]
        virtual = np.r_[0, np.cumsum(np.diff(depth) * absorption[tube.rows])]
        firsts = np.flatnonzero(np.diff(kinds[tube.rows], prepend=-1)).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(tube.rows)], strict=True):
            row = tube.rows[first]
            climb = np.round(tube.climbs[first].round(6) / GRADIENT_STEP) * GRADIENT_STEP
            gradient = float(np.nan_to_num(roads["gradient"].iat[row], nan=climb))
            members, length = tube.rows[first:stop], depth[stop] - depth[first]
            is_cut_off = stop == len(tube.rows) and not tube.is_complete
            reaches.append(Reach(portal, row, gradient, members, length, virtual[first], virtual[stop], is_cut_off))
    return reaches


def _absorption(site: Site, wanted: np.ndarray, about: LayerNotes) -> np.ndarray:
    """ASJ's parameter for the `wanted` rows of the roads, under either method."""
    assert site.roads is not None
    absorption = site.roads["tunnel_absorption"].to_numpy(float, copy=True)
    lacking = wanted & np.isnan(absorption)
    if lacking.any():
        table = Coefficients("asj", site.study.coefficients.get("asj"), about.notes)["tunnel"]
        unheard = Notes().about(about.where, site.roads["feature"])  # the emission tells of the surfaces
        surfaces = roads_by_surface(RoadTraffic(site.roads, list(site.study.periods)), "asj", unheard)
        porous = surfaces.get("porous", np.zeros(len(wanted), bool))
        for surface, rows in (("dense", lacking & ~porous), ("porous", lacking & porous)):
            absorption[rows] = table[surface]
            about.default("emission.no_tunnel_absorption", rows, absorption=table[surface])
    return np.maximum(absorption, 0)
