"""CNOSSOS-EU: the sound power of road vehicles."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, one_of, positive
from gismap.models._coefficients import Coefficients, published

CATEGORIES = {"1": "light", "2": "medium", "3": "heavy", "4a": "mopeds", "4b": "motorcycles"}
SURFACES = ("REF", *(code for code, table in published("cnossos")["surfaces"].items() if isinstance(table, dict)))
JUNCTIONS = ("", "lights", "roundabout")
_NEPERS_PER_DB = np.log(10) / 10


def vehicle_power(
    category: str,
    speed: ArrayLike,
    surface: str = "REF",
    *,
    temperature: ArrayLike = 20.0,
    gradient: ArrayLike = 0.0,
    junction: str = "",
    junction_distance: ArrayLike = 0.0,
    studs: ArrayLike = 0.0,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """Unweighted sound power level of one vehicle, dB re 1 pW, with a last axis of eight octaves.

    `category` is "1" ("light"), "2" ("medium"), "3" ("heavy"), "4a" ("mopeds") or "4b" ("motorcycles"). `speed` is in
    km/h and held at 20 below that; `temperature` is the air's yearly mean in °C; `gradient` is in % uphill; `junction`
    is "lights" or "roundabout", at `junction_distance` m; `studs` is the yearly mean share, 0 to 1, of cars with studs.
    """
    one_of("category", category, [*CATEGORIES, *CATEGORIES.values()])
    one_of("surface", surface, SURFACES)
    one_of("junction", junction, JUNCTIONS)
    not_negative("1 - studs", 1 - not_negative("studs", studs))
    tables, name = coefficients or Coefficients("cnossos"), CATEGORIES.get(category, category)
    arguments = (not_negative("speed", speed), temperature, gradient, junction_distance, studs)
    v, celsius, slope, distance, share = np.broadcast_arrays(*(floats(values)[..., None] for values in arguments))
    v = np.maximum(v, tables["speeds"]["slowest"])
    relative = v / tables["speeds"]["reference"]

    law = tables["propulsion"][name]
    propulsion = floats(law["a"]) + floats(law["b"]) * (relative - 1)
    if name not in tables["rolling"]:
        return propulsion
    propulsion += _gradient_correction(name, slope, v, tables["gradient"])

    law, warmth = tables["rolling"][name], tables["temperature"]
    rolling = floats(law["a"]) + floats(law["b"]) * np.log10(relative) + warmth[name] * (warmth["reference"] - celsius)
    if surface != "REF":
        law = tables["surfaces"][surface][name]
        rolling += floats(law["alpha"]) + law["beta"] * np.log10(relative)
        propulsion += np.minimum(law["alpha"], 0)
    if junction:
        table = tables["junctions"]
        nearness = np.maximum(1 - np.abs(distance) / table["reach"], 0)
        rolling += table[junction][name][0] * nearness
        propulsion += table[junction][name][1] * nearness
    if name == "light" and share.any():
        law = tables["studs"]
        held = np.clip(v, *law["speeds"]) / tables["speeds"]["reference"]
        rolling += 10 * np.log10(
            1 - share + share * 10 ** ((floats(law["a"]) + floats(law["b"]) * np.log10(held)) / 10)
        )
    return 10 * np.log10(np.exp(rolling * _NEPERS_PER_DB) + np.exp(propulsion * _NEPERS_PER_DB))


def _gradient_correction(name: str, slope: np.ndarray, speed: np.ndarray, table: dict[str, Any]) -> np.ndarray:
    correction = np.zeros(slope.shape)
    for way, sign in (("uphill", 1), ("downhill", -1)):
        law = table[way][name]
        excess = np.maximum(np.minimum(sign * slope, table["steepest"]) - law["start"], 0) / law["divisor"]
        correction += excess * ((speed - law["speed"]) / 100 if "speed" in law else 1)
    return correction


def line_power(power: ArrayLike, flow: ArrayLike, speed: ArrayLike) -> np.ndarray:
    """Power level per metre of road, LW + 10 lg(Q / 1000 v), from `vehicle_power`; vehicles per hour, true km/h."""
    density = not_negative("flow", flow) / (1000 * positive("speed", speed))
    with np.errstate(divide="ignore"):
        return floats(power) + 10 * np.log10(density)[..., None]
