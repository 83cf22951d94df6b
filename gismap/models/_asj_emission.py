"""ASJ RTN-Model: the sound power of vehicles and viaducts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, one_of, positive
from gismap.models._coefficients import Coefficients
from gismap.models.air import a_weighting

VEHICLES = ("light", "heavy", "medium", "large", "motorcycle")
FLOWS = ("steady", "nonsteady")
SURFACES = ("dense", "porous", "type2")
BRIDGES = ("steel_deck_box", "concrete_deck_box", "concrete_deck_plate", "concrete_i", "concrete_other")
EDITIONS = (2018, 2023)
HEAVY_VEHICLES = ("heavy", "medium", "large")


class PowerLaw(NamedTuple):
    """LWA = a + b lg V + c lg(1 + years), fitted between two speeds in km/h."""

    a: float
    b: float
    c: float
    slowest: float
    fastest: float


def power_law(
    vehicle: str,
    flow: str = "steady",
    surface: str = "dense",
    *,
    expressway: bool = False,
    edition: int = 2018,
    coefficients: Coefficients | None = None,
) -> PowerLaw:
    """The coefficients and speed range of one case.

    Motorcycles keep their dense-asphalt value on every surface. Two gaps in the tables are filled by our own rule:
    on porous ordinary roads "medium" and "large" both take the "heavy" value, and "type2" in non-steady flow counts
    as "dense".
    """
    one_of("vehicle", vehicle, VEHICLES)
    one_of("flow", flow, FLOWS)
    one_of("surface", surface, SURFACES)
    one_of("edition", edition, EDITIONS)
    tables = coefficients or Coefficients("asj")
    if surface == "dense" or vehicle == "motorcycle" or (surface, flow) == ("type2", "nonsteady"):
        table = tables[f"dense_{flow}"]
        if (edition, flow, vehicle) == (2023, "nonsteady", "light"):
            a = tables["dense_nonsteady_2023"]["light"]
        else:
            a = table[vehicle] if vehicle in table else tables["dense_steady_three_classes"][vehicle]
        return PowerLaw(a, table["b"], 0.0, *table["speeds"])
    by_expressway_table = surface == "type2" or (expressway and flow == "steady")
    table = tables[f"{surface}_expressway" if by_expressway_table else f"porous_{flow}"]
    a, c = table.get(vehicle, table["heavy"])
    return PowerLaw(a, table["b"], c, *table["speeds"])


def vehicle_power(
    vehicle: str,
    speed: ArrayLike,
    flow: str = "steady",
    surface: str = "dense",
    *,
    age: ArrayLike = 0.0,
    gradient: ArrayLike = 0.0,
    expressway: bool = False,
    edition: int = 2018,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """A-weighted sound power level of one vehicle, the energy mean of its class, dB re 1 pW.

    `speed` is in km/h, `age` in years since the surface was laid, `gradient` in % uphill. Outside the speed range
    of `power_law` the formula is extended; below 10 km/h it is held.
    """
    tables = coefficients or Coefficients("asj")
    law = power_law(vehicle, flow, surface, expressway=expressway, edition=edition, coefficients=tables)
    speed, gradient = np.maximum(not_negative("speed", speed), tables["dense_nonsteady"]["speeds"][0]), floats(gradient)
    climb = np.zeros(gradient.shape)
    if vehicle in HEAVY_VEHICLES and not (gradient <= 0).all():
        climb = gradient_correction(gradient, speed, tables)
    return law.a + law.b * np.log10(speed) + law.c * np.log10(1 + not_negative("age", age)) + climb


def steepest_gradient(speed: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """The grade in % up to which the gradient correction holds at a speed in km/h; linear between the table's rows."""
    table = (coefficients or Coefficients("asj"))["gradient"]
    return floats(np.interp(floats(speed), table["speeds"], table["steepest"]))


def gradient_correction(gradient: ArrayLike, speed: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """0.14 i + 0.05 i² in dB for a heavy vehicle on a long climb of i %. Zero downhill; held at `steepest_gradient`."""
    table = (coefficients or Coefficients("asj"))["gradient"]
    grade = np.clip(floats(gradient), 0, steepest_gradient(speed, coefficients))
    return table["linear"] * grade + table["square"] * grade**2


def directivity(
    vehicle: str, azimuth: ArrayLike, elevation: ArrayLike, coefficients: Coefficients | None = None
) -> np.ndarray:
    """Correction in dB. Degrees: `azimuth` from the line of travel (0 to 90), `elevation` above the road."""
    one_of("vehicle", vehicle, VEHICLES[:4])
    table = (coefficients or Coefficients("asj"))["directivity"]
    p, q, s = table["light" if vehicle == "light" else "heavy"]
    phi = np.radians(floats(azimuth))
    theta = np.radians(np.minimum(floats(elevation), table["highest_elevation"]))
    correction = (p + q * np.cos(phi) + s * np.cos(2 * phi)) * np.cos(theta)
    return np.where(np.abs(floats(azimuth)) >= table["widest_azimuth"], 0.0, correction)


def spectrum(frequencies: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """A-weighted levels of the given bands relative to their sum, dB. This is the shape of the editions up to 2013."""
    bands = positive("frequencies", frequencies)
    corner = (coefficients or Coefficients("asj"))["spectrum"]["corner"]
    energy = 10 ** (a_weighting(bands) / 10) / (1 + (bands / corner) ** 2)
    return 10 * np.log10(energy / energy.sum())


def structure_power(
    bridge: str, speed: ArrayLike, *, edition: int = 2018, coefficients: Coefficients | None = None
) -> np.ndarray:
    """A-weighted power level that a viaduct radiates under one medium or large vehicle, a + 30 lg V; from 40 km/h."""
    one_of("bridge", bridge, BRIDGES)
    one_of("edition", edition, EDITIONS)
    table = (coefficients or Coefficients("asj"))[f"structure_{edition}"]
    return table[bridge] + table["b"] * np.log10(positive("speed", speed))
