"""The CNOSSOS-EU power of each road's vehicles."""

from itertools import product

import numpy as np

from gismap._maps.noise.emission_rows import Rows
from gismap.models import cnossos
from gismap.models._cnossos_emission import JUNCTIONS
from gismap.models._coefficients import Coefficients

_WITH_ROLLING_NOISE = ("light", "medium", "heavy")


def cnossos_power(rows: Rows, gradient: np.ndarray, temperature: float, tables: Coefficients) -> np.ndarray:
    """One vehicle's A-weighted power, (n, periods, classes, 8)."""
    surfaces, (junctions, distance), studs = rows.surfaces("cnossos"), _junctions(rows), _studs(rows)
    _report_ranges(rows, surfaces, gradient, tables)
    rows.unused("surface_age", rows.numbers("surface_age") > 0, "CNOSSOS-EU surfaces are means over their life")
    for flow, given in rows.groups("flow"):
        rows.unused("flow", given & (flow == "nonsteady"), "under cnossos give 'junction' instead")

    power = np.zeros((*rows.flow.shape, len(cnossos.BANDS)))
    for surface, junction, (column, name) in product(surfaces, junctions, enumerate(rows.classes)):
        row, period = np.nonzero((surfaces[surface] & junctions[junction])[:, None] & rows.present[..., column])
        if row.size:
            level = cnossos.vehicle_power(
                name,
                rows.speed[row, period, column],
                surface,
                temperature=temperature,
                gradient=gradient[row],
                junction=junction,
                junction_distance=distance[row],
                studs=studs[row],
                coefficients=tables,
            )
            power[row, period, column] = np.exp((level + cnossos.A_WEIGHTS) * (np.log(10) / 10))
    return power


def _junctions(rows: Rows) -> tuple[dict[str, np.ndarray], np.ndarray]:
    distance = rows.numbers("junction_distance")
    masks: dict[str, np.ndarray] = {}
    for text, given in rows.groups("junction"):
        kind = "" if text == "none" else text
        if kind not in JUNCTIONS:
            rows.notes.problem(f"{rows.named(given)}, field 'junction': {text!r} is unknown. Use lights or roundabout")
            continue
        masks[kind] = masks.get(kind, False) | given
        if kind:
            rows.default(
                given & np.isnan(distance), "no 'junction_distance'; the whole line is taken as at the junction"
            )
        else:
            rows.unused("junction_distance", given & (distance > 0), "give 'junction' too")
    return masks, np.nan_to_num(distance)


def _studs(rows: Rows) -> np.ndarray:
    """The yearly mean share of cars with studs."""
    percent, months = np.nan_to_num(rows.numbers("studs_pct")), np.nan_to_num(rows.numbers("studs_months"))
    rows.unused("studs_pct", (percent > 0) & (months == 0), "give 'studs_months' too")
    rows.unused("studs_months", (percent == 0) & (months > 0), "give 'studs_pct' too")
    return percent / 100 * months / 12


def _report_ranges(rows: Rows, surfaces: dict[str, np.ndarray], gradient: np.ndarray, tables: Coefficients) -> None:
    slowest, steepest = tables["speeds"]["slowest"], tables["gradient"]["steepest"]
    rolling = rows.present & np.isin(rows.classes, _WITH_ROLLING_NOISE)
    rows.out_of_range(
        rows.present & (rows.speed < slowest),
        f"slower than {slowest:g} km/h; CNOSSOS-EU holds a vehicle's power at that speed",
    )
    rows.out_of_range(
        rolling & (np.abs(gradient) > steepest)[:, None, None],
        f"steeper than {steepest:g} %; CNOSSOS-EU holds the gradient term there",
    )
    for surface, on_surface in surfaces.items():
        low, high = (0.0, tables["speeds"]["fastest"]) if surface == "REF" else tables["surfaces"][surface]["speeds"]
        rows.out_of_range(
            rolling & on_surface[:, None, None] & ((rows.speed < low) | (rows.speed > high)),
            f"a speed is outside {max(low, slowest):g} to {high:g} km/h, where the surface {surface} was measured. "
            "The formula was extended",
        )
