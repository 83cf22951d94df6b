"""Which power formula of the ASJ RTN-Model each road takes.

The method has one formula, LWA = a + b lg V + corrections, for each surface, kind of flow and class of vehicle. So the
traffic is sorted into those cases by masks (roads, periods, classes), and each formula is evaluated once.
"""

from collections import defaultdict
from itertools import product

import numpy as np

from gismap._maps.noise.emission.surfaces import roads_by_surface
from gismap._maps.noise.emission.traffic import RoadTraffic, VehiclePower, by_road
from gismap._notes import LayerNotes
from gismap.models import asj
from gismap.models._asj_emission import BRIDGES, FLOWS
from gismap.models._coefficients import Coefficients

# Our rule for a road without `flow`. Both formulas hold between these two speeds.
_STEADY_FROM = 60.0  # km/h: where the non-steady formula ends
_STEADY_ON_EXPRESSWAYS_FROM = 40.0  # km/h: where the steady formula begins
_HEAVY_CLASSES = ("heavy", "medium")


def asj_power(
    traffic: RoadTraffic, gradient: np.ndarray, edition: int, tables: Coefficients, notes: LayerNotes
) -> VehiclePower:
    """`gradient` is in % uphill. The power has one band."""
    surfaces = roads_by_surface(traffic, "asj", notes)
    nowhere = np.zeros(len(traffic), dtype=bool)
    porous = surfaces.get("porous", nowhere)
    type2 = surfaces.get("type2", nowhere)
    expressway = traffic.numbers("expressway") > 0
    steady = _flow_is_steady(traffic, expressway, notes)
    age = np.nan_to_num(traffic.numbers("surface_age"))

    _report_assumptions(traffic, porous, type2, expressway & steady.all(axis=1), notes)
    _report_unused_fields(traffic, porous | type2, notes)
    outside_range = by_road(type2[:, None] & ~steady & traffic.moving.any(axis=-1))
    notes.out_of_range("emission.type2_in_nonsteady_flow", outside_range)
    outside_range |= _check_climbs(traffic, gradient, tables, notes)

    power = np.zeros(traffic.flow.shape)
    c_spec = np.ones(len(traffic))
    vehicles = _asj_classes(traffic)
    for surface, on_surface in surfaces.items():
        c_spec[on_surface] = asj.spectrum_factor(surface, tables)
        for flow, is_expressway in product(FLOWS, (False, True)):
            of_kind = (on_surface & (expressway == is_expressway))[:, None] & (steady == (flow == "steady"))
            # Classes that share a range of speeds share a warning.
            beyond_speeds: dict[tuple[float, float], np.ndarray] = defaultdict(nowhere.copy)
            for vehicle, of_class in vehicles.items():
                cases = of_kind[..., None] & of_class
                if not cases.any():
                    continue
                road = np.nonzero(cases)[0]
                level = asj.vehicle_power(
                    vehicle,
                    traffic.speed[cases],
                    flow,
                    surface,
                    age=age[road],
                    gradient=gradient[road],
                    expressway=is_expressway,
                    edition=edition,
                    coefficients=tables,
                )
                power[cases] = 10 ** (level / 10)
                law = asj.power_law(
                    vehicle, flow, surface, expressway=is_expressway, edition=edition, coefficients=tables
                )
                beyond = (traffic.speed < law.slowest) | (traffic.speed > law.fastest)
                beyond_speeds[law.slowest, law.fastest] |= by_road(cases & beyond)
            for (slowest, fastest), roads in beyond_speeds.items():
                notes.out_of_range(
                    "emission.asj_speed_range", roads, slowest=slowest, fastest=fastest, flow=flow, surface=surface
                )
                outside_range |= roads
    return VehiclePower(power[..., None], outside_range, c_spec, porous)


def _flow_is_steady(traffic: RoadTraffic, expressway: np.ndarray, notes: LayerNotes) -> np.ndarray:
    """(roads, periods), from the field `flow` or else from the speed."""
    steady = traffic.road_speed >= np.where(expressway, _STEADY_ON_EXPRESSWAYS_FROM, _STEADY_FROM)[:, None]
    for flow, roads in traffic.groups("flow"):
        if flow in FLOWS:
            steady[roads] = flow == "steady"
        elif flow:
            notes.problem("emission.unknown_flow", roads, given=flow)
        else:
            notes.default("emission.no_flow", roads, speed=_STEADY_FROM, expressway_speed=_STEADY_ON_EXPRESSWAYS_FROM)
    return steady


def _asj_classes(traffic: RoadTraffic) -> dict[str, np.ndarray]:
    """A mask (roads, periods, classes) for each of ASJ's classes.

    ASJ counts either light and heavy vehicles, or light, medium and large ones. On a road that has medium vehicles,
    the layer's `heavy` are therefore the large ones.
    """
    three_classes = traffic.roads_with("medium")[:, None, None]
    return {
        "light": traffic.of_classes("light"),
        "heavy": traffic.of_classes("heavy") & ~three_classes,
        "large": traffic.of_classes("heavy") & three_classes,
        "medium": traffic.of_classes("medium"),
        "motorcycle": traffic.of_classes("motorcycles", "mopeds"),
    }


def _report_assumptions(
    traffic: RoadTraffic, porous: np.ndarray, type2: np.ndarray, steady_expressway: np.ndarray, notes: LayerNotes
) -> None:
    notes.default("emission.no_surface_age", (porous | type2) & np.isnan(traffic.numbers("surface_age")))
    notes.default("emission.mopeds_as_motorcycles", traffic.roads_with("mopeds"))
    notes.default("emission.two_classes_on_porous", porous & traffic.roads_with("medium") & ~steady_expressway)


def _report_unused_fields(traffic: RoadTraffic, surface_ages: np.ndarray, notes: LayerNotes) -> None:
    notes.doubt("emission.asj_ignores_age", ~surface_ages & (traffic.numbers("surface_age") > 0))
    notes.doubt("emission.asj_ignores_studs", traffic.numbers("studs_pct") > 0)
    for junction, roads in traffic.groups("junction"):
        if junction not in ("", "none"):
            notes.doubt("emission.asj_ignores_junction", roads)


def _check_climbs(traffic: RoadTraffic, gradient: np.ndarray, tables: Coefficients, notes: LayerNotes) -> np.ndarray:
    """Report where the gradient term applies. Returns a mask of the roads that are too steep for it."""
    climbing = traffic.of_classes(*_HEAVY_CLASSES) & (gradient > 0)[:, None, None]
    if not climbing.any():  # a table that is read is reported as used
        return np.zeros(len(traffic), dtype=bool)
    notes.default("emission.every_climb_is_long", climbing)
    too_steep = by_road(climbing & (gradient[:, None, None] > asj.steepest_gradient(traffic.speed, tables)))
    notes.out_of_range("emission.asj_gradient_range", too_steep)
    return too_steep


def asj_structure_power(
    traffic: RoadTraffic, bridge_types: np.ndarray, edition: int, tables: Coefficients, notes: LayerNotes
) -> np.ndarray:
    """Structure-borne sound (roads, periods, classes): a deck radiates under medium and heavy vehicles only."""
    power = np.zeros(traffic.flow.shape)
    for bridge_type in sorted({given for given in bridge_types if isinstance(given, str)}):
        cases = (bridge_types == bridge_type)[:, None, None] & traffic.of_classes(*_HEAVY_CLASSES)
        if not cases.any():
            continue
        bridge_class = tables["bridge_classes"].get(bridge_type or "unknown")
        if bridge_class not in BRIDGES:
            notes.problem("emission.no_bridge_class", cases, type=bridge_type, choices=BRIDGES)
            continue
        if not bridge_type:
            notes.default("emission.no_bridge_type", cases, taken=bridge_class)
        slowest = tables[f"structure_{edition}"]["lowest_speed"]
        notes.out_of_range("emission.structure_speed_range", cases & (traffic.speed < slowest), slowest=slowest)
        level = asj.structure_power(bridge_class, traffic.speed[cases], edition=edition, coefficients=tables)
        power[cases] = 10 ** (level / 10)
    return power
