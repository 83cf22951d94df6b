"""The emitters of `noise_sources`: its points, and the lines that its lines and areas become."""

import numpy as np

from gismap._maps.noise.emission.emitters import Emitters, in_all_bands, plain_records
from gismap._maps.noise.emission.known_power import known_power
from gismap._maps.noise.sampling.point_sources import POINT_SOURCE
from gismap._notes import Notes
from gismap._paths.bands import COUNT
from gismap._scene.site import Site
from gismap._scene.source_lines import LAYER, ROOF_TOLERANCE, SourceLines


def known_emitters(site: Site, lines: SourceLines, notes: Notes) -> tuple[Emitters, Emitters, np.ndarray]:
    """Those of the `lines`, those of the points, and a POINT_SOURCE for each of these, but for its `emitter`."""
    if LAYER not in site.inputs.layers:
        none = Emitters(plain_records(0), np.zeros(0, int), np.zeros((0, len(site.study.periods), COUNT)))
        return none, none, np.zeros(0, POINT_SOURCE)
    layer = site.inputs.layers[LAYER]
    power = in_all_bands(known_power(layer, site.study, site.inputs.where(LAYER), notes))
    first = first_known_row(site)
    of_lines = Emitters(plain_records(len(lines.row)), first + lines.row, power[lines.row] * lines.width[:, None, None])
    of_lines.records["steady"] = True

    rows = np.flatnonzero(layer.geom_type == "Point")
    places = site.layer_points(LAYER, notes)
    indoors = site.inside_building(site.points(places.x, places.y, places.height + ROOF_TOLERANCE))
    notes.about(site.inputs.where(LAYER), layer["feature"]).problem("noise.source_inside_building", rows[indoors])
    points = np.zeros(len(rows), POINT_SOURCE)
    points["x"], points["y"] = places.x, places.y
    points["z"] = places.ground + places.height
    points["ground"] = places.ground
    return of_lines, Emitters(plain_records(len(rows)), first + rows, power[rows]), points


def first_known_row(site: Site) -> int:
    """`Sources.row` of the first row of `noise_sources`."""
    return 0 if site.roads is None else len(site.roads)
