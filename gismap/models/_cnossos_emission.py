"""CNOSSOS-EU: the sound power of road vehicles."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, one_of, positive
from gismap.models._coefficients import Coefficients, published

CATEGORIES = {"1": "light", "2": "medium", "3": "heavy", "4a": "mopeds", "4b": "motorcycles"}
SURFACES = ("REF", *(code for code, table in published("cnossos")["surfaces"].items() if isinstance(table, dict)))
JUNCTIONS = ("", "lights", "roundabout")
_LN_ENERGY_PER_DB = np.log(10) / 10  # exp(L times this) is 10^(L / 10)


def vehicle_power(  # noqa: PLR0913 (a public signature, which must stay)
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
    """The unweighted sound power level of one vehicle, by octave.

        LWR = AR + BR lg(v / 70) + surface + studs + junction + temperature        rolling noise
        LWP = AP + BP (v - 70) / 70 + surface + gradient + junction                propulsion noise

    The result is their energy sum. Mopeds and motorcycles have propulsion noise only, and take no correction.

    Parameters
    ----------
    category : str
        "1" or "light", "2" or "medium", "3" or "heavy", "4a" or "mopeds", "4b" or "motorcycles".
    speed : array_like
        v, km/h.
    surface : str, default "REF"
        "REF" for the reference surface, or "NL01" to "NL14" as `data/cnossos.toml` lists them.
    temperature : array_like, default 20.0
        The air's yearly mean, °C.
    gradient : array_like, default 0.0
        % uphill in the direction of travel.
    junction : str, default ""
        The nearest junction: "lights", "roundabout", or "" for none.
    junction_distance : array_like, default 0.0
        To that junction, m. Its effect fades to nothing at 100 m.
    studs : array_like, default 0.0
        The yearly mean share of cars with studded tyres, 0 to 1.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/cnossos.toml`.

    Returns
    -------
    numpy.ndarray
        LW, dB re 1 pW, with a last axis of the eight `BANDS`.

    Notes
    -----
    Valid range: 20 to 130 km/h; below 20 the power is held. Each surface was established over speeds of its own, which
    `data/cnossos.toml` lists. A gradient counts up to 12 %.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.2 and Tables F-1 to F-4. Known second-hand.

    Examples
    --------
    At 70 km/h and 1 kHz a car has AR = 100.1 and AP = 84.7 dB:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.vehicle_power('light', 70)[4]:.2f}")
    100.22
    """
    one_of("category", category, [*CATEGORIES, *CATEGORIES.values()])
    one_of("surface", surface, SURFACES)
    one_of("junction", junction, JUNCTIONS)
    not_negative("1 - studs", 1 - not_negative("studs", studs))
    tables = coefficients or Coefficients("cnossos")
    name = CATEGORIES.get(category, category)
    arguments = (not_negative("speed", speed), temperature, gradient, junction_distance, studs)
    by_band = np.broadcast_arrays(*(floats(values)[..., None] for values in arguments))
    speed, temperature, gradient, junction_distance, studs = by_band
    speed = np.maximum(speed, tables["speeds"]["slowest"])
    speed_ratio = speed / tables["speeds"]["reference"]

    law = tables["propulsion"][name]
    propulsion = floats(law["a"]) + floats(law["b"]) * (speed_ratio - 1)
    if name not in tables["rolling"]:  # two-wheelers
        return propulsion
    propulsion += _gradient_correction(name, gradient, speed, tables["gradient"])

    law = tables["rolling"][name]
    rolling = floats(law["a"]) + floats(law["b"]) * np.log10(speed_ratio)
    table = tables["temperature"]
    rolling += table[name] * (table["reference"] - temperature)
    if surface != "REF":
        law = tables["surfaces"][surface][name]
        rolling += floats(law["alpha"]) + law["beta"] * np.log10(speed_ratio)
        propulsion += np.minimum(law["alpha"], 0)
    if junction:
        table = tables["junctions"]
        nearness = np.maximum(1 - np.abs(junction_distance) / table["reach"], 0)
        on_rolling, on_propulsion = table[junction][name]
        rolling += on_rolling * nearness
        propulsion += on_propulsion * nearness
    if name == "light" and studs.any():
        rolling += _stud_correction(studs, speed, tables)
    return 10 * np.log10(np.exp(rolling * _LN_ENERGY_PER_DB) + np.exp(propulsion * _LN_ENERGY_PER_DB))


def _stud_correction(share: np.ndarray, speed: np.ndarray, tables: Coefficients) -> np.ndarray:
    """10 lg(1 - p + p 10^(D / 10)) in dB on rolling noise, if a share p of the cars has studs.

    D = a + b lg(v / 70) is one such car's excess, with v in km/h held within the table's speeds.
    """
    law = tables["studs"]
    speed_ratio = np.clip(speed, *law["speeds"]) / tables["speeds"]["reference"]
    excess = floats(law["a"]) + floats(law["b"]) * np.log10(speed_ratio)
    return 10 * np.log10(1 - share + share * 10 ** (excess / 10))


def _gradient_correction(name: str, slope: np.ndarray, speed: np.ndarray, table: dict[str, Any]) -> np.ndarray:
    """(s - start) / divisor in dB on propulsion noise, for a slope of s % up or down; the same in every band.

    Where the law has a speed v0, this is multiplied by (v - v0) / 100, in km/h.
    """
    correction = np.zeros(slope.shape)
    for way, sign in (("uphill", 1), ("downhill", -1)):
        law = table[way][name]
        excess = np.maximum(np.minimum(sign * slope, table["steepest"]) - law["start"], 0) / law["divisor"]
        correction += excess * ((speed - law["speed"]) / 100 if "speed" in law else 1)
    return correction


def line_power(power: ArrayLike, flow: ArrayLike, speed: ArrayLike) -> np.ndarray:
    """The sound power level of a metre of road: LW' = LW + 10 lg(Q / (1000 v)).

    Parameters
    ----------
    power : array_like
        LW of `vehicle_power`, dB re 1 pW, with the bands along the last axis.
    flow : array_like
        Q, vehicles per hour.
    speed : array_like
        v, the true mean speed, km/h. It is not held at 20 km/h.

    Returns
    -------
    numpy.ndarray
        LW', dB re 1 pW per metre; minus infinity without traffic.

    Notes
    -----
    Valid range: steady traffic of one category. Add the categories by energy.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.2.1. Known second-hand.

    Examples
    --------
    There is one vehicle in 50 m, so this is 100 - 10 lg 50:

    >>> from gismap.models import cnossos
    >>> cnossos.line_power([100], 1000, 50).round(2).tolist()
    [83.01]
    """
    density = not_negative("flow", flow) / (1000 * positive("speed", speed))
    with np.errstate(divide="ignore"):
        return floats(power) + 10 * np.log10(density)[..., None]
