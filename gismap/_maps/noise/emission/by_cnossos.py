"""The CNOSSOS-EU power of each road's vehicles."""

from itertools import product

import numpy as np

from gismap._maps.noise.emission.surfaces import roads_by_surface
from gismap._maps.noise.emission.traffic import RoadTraffic, VehiclePower, by_road
from gismap._notes import LayerNotes
from gismap.models import cnossos
from gismap.models._cnossos_emission import JUNCTIONS
from gismap.models._coefficients import Coefficients

_WITH_ROLLING_NOISE = ("light", "medium", "heavy")  # two-wheelers have no terms for the surface or the gradient
_LN_PER_DB = np.log(10) / 10


def cnossos_power(
    traffic: RoadTraffic, gradient: np.ndarray, temperature: float, tables: Coefficients, notes: LayerNotes
) -> VehiclePower:
    """`gradient` is in % uphill, and `temperature` is the air's yearly mean in °C. The power has eight octaves."""
    surfaces = roads_by_surface(traffic, "cnossos", notes)
    junctions = _roads_by_junction(traffic, notes)
    junction_distance = np.nan_to_num(traffic.numbers("junction_distance"))
    studs = _share_with_studs(traffic, notes)
    outside_range = _check_ranges(traffic, surfaces, gradient, tables, notes)
    _report_unused_fields(traffic, notes)

    power = np.zeros((*traffic.flow.shape, len(cnossos.BANDS)))
    for surface, junction, (column, vehicle) in product(surfaces, junctions, enumerate(traffic.classes)):
        road, period = np.nonzero((surfaces[surface] & junctions[junction])[:, None] & traffic.moving[..., column])
        if road.size:
            level = cnossos.vehicle_power(
                vehicle,
                traffic.speed[road, period, column],
                surface,
                temperature=temperature,
                gradient=gradient[road],
                junction=junction,
                junction_distance=junction_distance[road],
                studs=studs[road],
                coefficients=tables,
            )
            power[road, period, column] = np.exp((level + cnossos.A_WEIGHTS) * _LN_PER_DB)
    return VehiclePower(power, outside_range, c_spec=np.ones(len(traffic)), porous=np.zeros(len(traffic), dtype=bool))


def _roads_by_junction(traffic: RoadTraffic, notes: LayerNotes) -> dict[str, np.ndarray]:
    """A mask of the roads for each kind of junction that is in use; "" is for none."""
    distance = traffic.numbers("junction_distance")
    masks: dict[str, np.ndarray] = {}
    for text, roads in traffic.groups("junction"):
        junction = "" if text == "none" else text
        if junction not in JUNCTIONS:
            notes.problem("emission.unknown_junction", roads, given=text)
            continue
        masks[junction] = masks.get(junction, False) | roads
        if junction:
            notes.default("emission.no_junction_distance", roads & np.isnan(distance))
        else:
            notes.doubt("emission.distance_without_junction", roads & (distance > 0))
    return masks


def _share_with_studs(traffic: RoadTraffic, notes: LayerNotes) -> np.ndarray:
    """The yearly mean share of cars with studded tyres."""
    percent = np.nan_to_num(traffic.numbers("studs_pct"))
    months = np.nan_to_num(traffic.numbers("studs_months"))
    notes.doubt("emission.studs_without_months", (percent > 0) & (months == 0))
    notes.doubt("emission.months_without_studs", (percent == 0) & (months > 0))
    return percent / 100 * months / 12


def _check_ranges(
    traffic: RoadTraffic, surfaces: dict[str, np.ndarray], gradient: np.ndarray, tables: Coefficients, notes: LayerNotes
) -> np.ndarray:
    """Report speeds and gradients beyond the method's range. Returns a mask of the roads that have any."""
    slowest = tables["speeds"]["slowest"]
    too_slow = by_road(traffic.moving & (traffic.speed < slowest))
    notes.out_of_range("emission.cnossos_lowest_speed", too_slow, slowest=slowest)

    steepest = tables["gradient"]["steepest"]
    rolling = traffic.of_classes(*_WITH_ROLLING_NOISE)
    too_steep = by_road(rolling) & (np.abs(gradient) > steepest)
    notes.out_of_range("emission.cnossos_gradient_range", too_steep, steepest=steepest)

    outside_range = too_slow | too_steep
    for surface, on_surface in surfaces.items():
        low, high = (0.0, tables["speeds"]["fastest"]) if surface == "REF" else tables["surfaces"][surface]["speeds"]
        unmeasured = on_surface & by_road(rolling & ((traffic.speed < low) | (traffic.speed > high)))
        notes.out_of_range(
            "emission.cnossos_speed_range", unmeasured, slowest=max(low, slowest), fastest=high, surface=surface
        )
        outside_range |= unmeasured
    return outside_range


def _report_unused_fields(traffic: RoadTraffic, notes: LayerNotes) -> None:
    notes.doubt("emission.cnossos_ignores_age", traffic.numbers("surface_age") > 0)
    for flow, roads in traffic.groups("flow"):
        if flow == "nonsteady":
            notes.doubt("emission.cnossos_ignores_flow", roads)
