"""Which ASJ power formula each road takes."""

from itertools import product

import numpy as np

from gismap._maps.noise.emission_rows import Rows
from gismap.models import asj
from gismap.models._asj_emission import BRIDGES, FLOWS
from gismap.models._coefficients import Coefficients

_STEADY_FROM = 60.0  # km/h: where the non-steady formula ends
_STEADY_ON_EXPRESSWAYS_FROM = 40.0  # km/h: where the steady formula begins
_HEAVY_CLASSES = ("heavy", "medium")
_TWO_WHEELERS = ("motorcycles", "mopeds")


def asj_power(
    rows: Rows, gradient: np.ndarray, edition: int, tables: Coefficients
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One vehicle's power (n, periods, classes, 1), c_spec (n,), and whether the surface is porous (n,)."""
    surfaces, expressway = rows.surfaces("asj"), rows.numbers("expressway") > 0
    steady = _steady(rows, expressway)
    age = rows.numbers("surface_age")
    _report_assumptions(rows, surfaces, steady, age)
    _report_climbs(rows, gradient, tables)
    if edition == 2023:
        rows.notes.doubt(
            "noise.edition: of the 2023 changes we know only those to light vehicles in nonsteady flow on dense "
            "asphalt and to structure-borne sound. All else is as in 2018"
        )

    power, c_spec = np.zeros(rows.flow.shape), np.ones(len(age))
    vehicles = _vehicles(rows)
    for surface, on_surface in surfaces.items():
        c_spec[on_surface] = asj.spectrum_factor(surface, tables)
        for flow, is_expressway in product(FLOWS, (False, True)):
            on_road = (on_surface & (expressway == is_expressway))[:, None] & (steady == (flow == "steady"))
            beyond: dict[tuple[float, float], np.ndarray] = {}
            for vehicle, of_kind in vehicles.items():
                cases = on_road[..., None] & of_kind
                if not cases.any():
                    continue
                row = np.nonzero(cases)[0]
                level = asj.vehicle_power(
                    vehicle,
                    rows.speed[cases],
                    flow,
                    surface,
                    age=np.nan_to_num(age[row]),
                    gradient=gradient[row],
                    expressway=is_expressway,
                    edition=edition,
                    coefficients=tables,
                )
                power[cases] = 10 ** (level / 10)
                law = asj.power_law(
                    vehicle, flow, surface, expressway=is_expressway, edition=edition, coefficients=tables
                )
                outside = cases & ((rows.speed < law.slowest) | (rows.speed > law.fastest))
                beyond[law.slowest, law.fastest] = beyond.get((law.slowest, law.fastest), False) | outside
            for (slowest, fastest), outside in beyond.items():
                rows.out_of_range(
                    outside,
                    f"a speed is outside {slowest:g} to {fastest:g} km/h, the range of the ASJ power level for "
                    f"{flow} flow on {surface} asphalt. The formula was extended, down to 10 km/h. Check 'flow'",
                )
    return power[..., None], c_spec, surfaces.get("porous", np.zeros(len(age), dtype=bool))


def _steady(rows: Rows, expressway: np.ndarray) -> np.ndarray:
    """(n, periods): whether the flow is steady."""
    steady = rows.road_speed >= np.where(expressway, _STEADY_ON_EXPRESSWAYS_FROM, _STEADY_FROM)[:, None]
    for flow, given in rows.groups("flow"):
        if flow in FLOWS:
            steady[given] = flow == "steady"
        elif flow:
            rows.notes.problem(f"{rows.named(given)}, field 'flow': {flow!r} is unknown. Use steady or nonsteady")
        else:
            rows.default(
                given,
                f"no 'flow'; taken as steady from {_STEADY_FROM:g} km/h ({_STEADY_ON_EXPRESSWAYS_FROM:g} on an "
                "expressway) and as nonsteady below that",
            )
    return steady


def _vehicles(rows: Rows) -> dict[str, np.ndarray]:
    """A mask (n, periods, classes) for each ASJ class. A road that counts medium vehicles has three classes."""

    def of(*names: str) -> np.ndarray:
        return rows.present & np.isin(rows.classes, names)

    three_classes = rows.with_traffic("medium")[:, None, None]
    return {
        "light": of("light"),
        "heavy": of("heavy") & ~three_classes,
        "large": of("heavy") & three_classes,
        "medium": of("medium"),
        "motorcycle": of(*_TWO_WHEELERS),
    }


def _report_assumptions(rows: Rows, surfaces: dict[str, np.ndarray], steady: np.ndarray, age: np.ndarray) -> None:
    nowhere = np.zeros(len(age), dtype=bool)
    porous, type2 = surfaces.get("porous", nowhere), surfaces.get("type2", nowhere)
    expressway = rows.numbers("expressway") > 0
    rows.default(
        (porous | type2) & np.isnan(age), "no 'surface_age'; the surface is taken as new, and so at its quietest"
    )
    rows.default(rows.with_traffic("mopeds"), "the ASJ method has no mopeds; they count as motorcycles")
    rows.default(
        porous & rows.with_traffic("medium") & ~(expressway & steady.all(axis=1)),
        "we have no three-class values for porous asphalt here; medium and heavy vehicles both take the two-class one",
    )
    rows.out_of_range(
        type2[:, None] & ~steady & rows.present.any(axis=-1),
        "the type II surface has no power level for nonsteady flow; that of dense asphalt was used",
    )
    rows.unused("surface_age", ~porous & ~type2 & (age > 0), "under asj only porous and type2 surfaces age")
    rows.unused("studs_pct", rows.numbers("studs_pct") > 0, "the ASJ method has no studded tyres")
    for junction, given in rows.groups("junction"):
        rows.unused("junction", given & (junction not in ("", "none")), "under asj set 'flow' to nonsteady instead")


def _report_climbs(rows: Rows, gradient: np.ndarray, tables: Coefficients) -> None:
    climbing = rows.present & np.isin(rows.classes, _HEAVY_CLASSES) & (gradient > 0)[:, None, None]
    if climbing.any():
        rows.default(climbing, "the ASJ gradient term is meant for long climbs; we apply it on every uphill stretch")
        rows.out_of_range(
            climbing & (gradient[:, None, None] > asj.steepest_gradient(rows.speed, tables)),
            "steeper than the ASJ gradient term allows at that speed; the term was held at its limit",
        )


def asj_structure_power(rows: Rows, bridge_types: np.ndarray, edition: int, tables: Coefficients) -> np.ndarray:
    power = np.zeros(rows.flow.shape)
    for kind in sorted({kind for kind in bridge_types if isinstance(kind, str)}):
        cases = (bridge_types == kind)[:, None, None] & rows.present & np.isin(rows.classes, _HEAVY_CLASSES)
        if not cases.any():
            continue
        bridge = tables["bridge_classes"].get(kind or "unknown")
        if bridge not in BRIDGES:
            rows.notes.problem(
                f"{rows.named(cases)}: the deck's type {kind!r} has no structure-borne class. "
                f"In coefficients.asj.bridge_classes use one of: {', '.join(BRIDGES)}"
            )
            continue
        if not kind:
            rows.default(
                cases, f"on a deck of unknown type; its structure-borne sound is that of {bridge}. Add a bridges layer"
            )
        slowest = tables[f"structure_{edition}"]["lowest_speed"]
        rows.out_of_range(
            cases & (rows.speed < slowest),
            f"slower than {slowest:g} km/h, where the ASJ formula for structure-borne sound begins; it was extended",
        )
        power[cases] = 10 ** (asj.structure_power(bridge, rows.speed[cases], edition=edition, coefficients=tables) / 10)
    return power
