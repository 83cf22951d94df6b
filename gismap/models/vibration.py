"""Ground vibration beside one endless road: L10 of the vertical vibration level, dB re 1e-5 m/s2.

The original formula and the simulation are those of Katsuragi, Narita and Taniguchi (Public Works Research Institute).
The institute's formula of 2012 is known from secondary sources only.

Arguments are numbers or arrays, and broadcast. No result is NaN or negative: 0 dB stands for no vibration. Under
Q* = 10, where both formulas plunge, the energy is taken in proportion to Q*; that is gismap's own assumption.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models import _vibration_laws as laws
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_traffic import SAMPLES, SMALL_TRUCK_PCT, Simulator, even_lanes

__all__ = ["pwri_2012", "pwri_original", "pwri_original_near", "simulate_lanes", "simulation"]

_CHOICES = {"soil": ("clay", "sand"), "structure": laws.STRUCTURES, "pavement": ("asphalt", "concrete")}
_MAY_BE_ZERO = ("light", "heavy", "height", "distance", "small_truck_pct", "cars", "small_trucks")
_FEWEST_SAMPLES = 100  # ten readings then lie above L10
# Stand-ins for the fields of a section that a formula, or a structure, does not read.
_UNUSED = {
    "roughness": 1.0,
    "soil": "clay",
    "structure": "ground",
    "pavement": "asphalt",
    "height": 0,
    "joint_step": 1,
    "pier_columns": 1,
}


def pwri_original_near(
    light: ArrayLike,
    heavy: ArrayLike,
    *,
    lanes: ArrayLike,
    speed: ArrayLike,
    roughness: ArrayLike,
    ground_hz: ArrayLike,
) -> np.ndarray:
    """L10 by the original formula, 3.4 m from the outer lane's centre.

        L10 = a lg(lg Q*) + b + 4 (sigma - 2.2) + alpha_f        Q* = (Q1 + 12 Q2) (500 / 3600) / M

    Q* is the equivalent traffic per 500 s and lane. a and b are interpolated by speed and lanes. alpha_f is 5.5 dB from
    4 to 8 Hz, with 10 lg(4 / f) less below, and 20 lg(f / 8) less above.

    Parameters
    ----------
    light : array_like
        Q1, light vehicles per hour in both directions together.
    heavy : array_like
        Q2, heavy vehicles, likewise.
    lanes : array_like
        M, in both directions together.
    speed : array_like
        V, km/h.
    roughness : array_like
        sigma, the standard deviation of the surface's unevenness, mm.
    ground_hz : array_like
        f, the ground's dominant frequency, Hz.

    Returns
    -------
    numpy.ndarray
        L10, dB re 1e-5 m/s².

    Notes
    -----
    Valid range: roads at grade with 2 to 8 lanes, 35 to 65 km/h, 30 to 350 vehicles per 500 s and lane, and 10 to 50 %
    heavy. Beyond those lanes and speeds, the nearest a and b are used. The paper's levels were within 4 dB at 23 of 35
    sites, and erred high.

    References
    ----------
    .. [1] Katsuragi, Narita and Taniguchi (1979 or later; our copy has no date).
       道路交通振動の発生レベル予測手法の開発について [On developing a method to predict road traffic vibration].
       Public Works Research Institute. Eqs. 2 to 6 and Table 3.

    Examples
    --------
    Q* is 236.1, so this is 65.7 lg(2.373) + 27.1 + 0 + 0.04:

    >>> from gismap.models import vibration
    >>> level = vibration.pwri_original_near(1000, 200, lanes=2, speed=45, roughness=2.2, ground_hz=15)
    >>> print(f"{level:.2f}")
    51.80
    """
    road, _ = _section(light=light, heavy=heavy, lanes=lanes, speed=speed, roughness=roughness, ground_hz=ground_hz)
    tables = Coefficients("vibration")
    return np.maximum(laws.original_traffic(road, tables) + laws.level_of(laws.original_site_terms(road, tables)), 0)


def pwri_original(
    light: ArrayLike,
    heavy: ArrayLike,
    *,
    lanes: ArrayLike,
    speed: ArrayLike,
    roughness: ArrayLike,
    ground_hz: ArrayLike,
    soil: ArrayLike,
    distance: ArrayLike = 5.0,
) -> np.ndarray:
    """L10 by the original formula, at any distance.

        L10 = `pwri_original_near` - 1.1 - beta log2(r / 5)

    beta is the loss for each doubling of distance. It depends on the soil and on the level at 5 m.

    Parameters
    ----------
    light : array_like
        Q1, light vehicles per hour in both directions together.
    heavy : array_like
        Q2, heavy vehicles, likewise.
    lanes : array_like
        M, in both directions together.
    speed : array_like
        V, km/h.
    roughness : array_like
        sigma, the standard deviation of the surface's unevenness, mm.
    ground_hz : array_like
        f, the ground's dominant frequency, Hz.
    soil : array_like
        "clay" or "sand".
    distance : array_like, default 5.0
        r, from the outer lane's centre, m.

    Returns
    -------
    numpy.ndarray
        L10, dB re 1e-5 m/s².

    Notes
    -----
    Valid range: as for `pwri_original_near`, from 5 to 40 m. Within 5 m the level is that at 5 m.

    References
    ----------
    .. [1] Katsuragi, Narita and Taniguchi (1979 or later; our copy has no date).
       道路交通振動の発生レベル予測手法の開発について [On developing a method to predict road traffic vibration].
       Public Works Research Institute. Section 2.5, eq. 7 and Table 5.

    Examples
    --------
    The road of `pwri_original_near` has 51.8 - 1.1 dB at 5 m, and loses 2.0 dB twice on clay:

    >>> from gismap.models import vibration
    >>> road = {"lanes": 2, "speed": 45, "roughness": 2.2, "ground_hz": 15, "soil": "clay"}
    >>> vibration.pwri_original(1000, 200, **road, distance=[5, 20]).round(1).tolist()
    [50.7, 46.7]
    """
    road, more = _section(
        light=light, heavy=heavy, lanes=lanes, speed=speed, roughness=roughness, ground_hz=ground_hz,
        soil=soil, distance=distance,
    )  # fmt: skip
    tables = Coefficients("vibration")
    return _carried_away(laws.original_traffic(road, tables), road, more["distance"], tables)


def pwri_2012(  # noqa: PLR0913 (a public signature, which must stay)
    light: ArrayLike,
    heavy: ArrayLike,
    *,
    lanes: ArrayLike,
    speed: ArrayLike,
    ground_hz: ArrayLike,
    roughness: ArrayLike | None = None,
    soil: ArrayLike | None = None,
    distance: ArrayLike = 5.0,
    structure: ArrayLike = "ground",
    height: ArrayLike | None = None,
    pavement: ArrayLike = "asphalt",
    joint_step: ArrayLike | None = None,
    pier_columns: ArrayLike | None = None,
) -> np.ndarray:
    """L10 by the formula of 2012, for roads at grade, on earthworks and on viaducts.

        L10* = 47 lg(lg Q*) + 12 lg V + c lg M + d + a_sigma + a_f + a_s        Q* = (Q1 + K Q2) (500 / 3600) / M
        L10 = L10* - beta log2(distance / 5)

    K is 13, or 14 above 100 km/h. c and d depend on the structure. a_sigma is the term for the unevenness, a_f for the
    ground's frequency, and a_s for the earthwork's height. The loss beta rises with L10*.

    Parameters
    ----------
    light : array_like
        Q1, light vehicles per hour in both directions together.
    heavy : array_like
        Q2, heavy vehicles, likewise.
    lanes : array_like
        M, in both directions together.
    speed : array_like
        V, km/h.
    ground_hz : array_like
        f, the ground's dominant frequency, Hz.
    roughness : array_like, optional
        sigma, the standard deviation of the surface's unevenness, mm. Every structure but "viaduct" needs it.
    soil : array_like, optional
        "clay" or "sand". The structure "ground" needs it.
    distance : array_like, default 5.0
        In m: from the outer lane's centre for "ground" and "beside_viaduct", from an embankment's toe, from the top
        edge of a cutting or trench, or from the centre of a viaduct's nearest pier. The manual's r is 5 m less.
    structure : array_like, default "ground"
        "ground", "embankment", "cutting", "trench", "viaduct", or "beside_viaduct" for a road at grade beside one.
    height : array_like, optional
        Of an embankment, or the depth of a cutting or trench, m. Those three need it.
    pavement : array_like, default "asphalt"
        "asphalt" or "concrete".
    joint_step : array_like, optional
        The largest step near an expansion joint, mm. A viaduct needs it.
    pier_columns : array_like, optional
        The number of columns in a pier. A viaduct needs it.

    Returns
    -------
    numpy.ndarray
        L10, dB re 1e-5 m/s².

    Notes
    -----
    Valid range: Q* of 10 to 1000, 20 to 140 km/h, 2 to 8 lanes, and an unevenness of 1 to 8 mm. Within 5 m the level is
    that at 5 m, and beta is never negative.

    These ranges but that of Q*, and the constants of every structure but "ground", are unverified.

    References
    ----------
    .. [1] National Institute for Land and Infrastructure Management. 道路環境影響評価の技術手法 [Technical
       methods for the environmental assessment of roads], edition of 2012.
       Technical Note 714. Known second-hand.

    Examples
    --------
    Q* is 125, so L10* is 15.11 + 21.34 + 2.11 + 27.3 + 5.73 - 20.35, and beta is 1.484:

    >>> from gismap.models import vibration
    >>> road = {"lanes": 4, "speed": 60, "roughness": 5, "ground_hz": 15, "soil": "clay"}
    >>> vibration.pwri_2012(1000, 200, **road, distance=[5, 15]).round(2).tolist()
    [51.24, 48.89]
    """
    optional = {
        "roughness": (roughness, ("ground", *laws.EARTHWORKS, "beside_viaduct")),
        "soil": (soil, ("ground",)),
        "height": (height, laws.EARTHWORKS),
        "joint_step": (joint_step, ("viaduct",)),
        "pier_columns": (pier_columns, ("viaduct",)),
    }
    given: dict[str, Any] = {}
    for name, (value, needed_by) in optional.items():
        if value is not None:
            given[name] = value
        elif np.isin(structure, needed_by).any():
            raise InputError(Message("arguments.structure_needs", name=name))
    road, more = _section(
        light=light, heavy=heavy, lanes=lanes, speed=speed, ground_hz=ground_hz,
        distance=distance, structure=structure, pavement=pavement, **given,
    )  # fmt: skip
    tables = Coefficients("vibration")
    level = laws.level_of(laws.terms_2012(road, tables))
    return np.maximum(level - laws.loss_2012(level, road, tables) * laws.doublings(more["distance"]), 0)


def simulation(  # noqa: PLR0913 (a public signature, which must stay)
    light: ArrayLike,
    heavy: ArrayLike,
    *,
    lanes: ArrayLike,
    speed: ArrayLike,
    roughness: ArrayLike,
    ground_hz: ArrayLike,
    soil: ArrayLike,
    distance: ArrayLike = 5.0,
    small_truck_pct: ArrayLike = SMALL_TRUCK_PCT,
    seed: int = 0,
    samples: int = SAMPLES,
) -> np.ndarray:
    """L10 by simulating single vehicles, at any distance.

        L10 = `simulate_lanes` + 4 (sigma - 2.2) + alpha_f - 1.1 - beta log2(r / 5)

    This is `pwri_original`, with the simulation in place of a lg(lg Q*) + b. The lanes share the traffic evenly.

    Parameters
    ----------
    light : array_like
        Q1, light vehicles per hour in both directions together.
    heavy : array_like
        Q2, heavy vehicles, likewise.
    lanes : array_like
        M, in both directions together; a whole number.
    speed : array_like
        V, km/h.
    roughness : array_like
        sigma, the standard deviation of the surface's unevenness, mm.
    ground_hz : array_like
        f, the ground's dominant frequency, Hz.
    soil : array_like
        "clay" or "sand".
    distance : array_like, default 5.0
        r, from the outer lane's centre, m.
    small_truck_pct : array_like, default 30.0
        The small trucks' share of `light`, %.
    seed : int, default 0
        Of the random arrivals, 0 or more. The same seed gives the same result.
    samples : int, default 20000
        The number of readings, 5 s apart; 100 or more.

    Returns
    -------
    numpy.ndarray
        L10, dB re 1e-5 m/s².

    Notes
    -----
    Valid range: as for `simulate_lanes`, from 5 to 40 m. Unlike the formula, it holds for light traffic and for one
    lane.

    References
    ----------
    .. [1] Katsuragi, Narita and Taniguchi (1979 or later; our copy has no date).
       道路交通振動の発生レベル予測手法の開発について [On developing a method to predict road traffic vibration].
       Public Works Research Institute. Sections 2.2 and 2.3, and eq. 7.

    Examples
    --------
    The paper fitted its formula to such a simulation, and for this road the formula gives 46.7 dB:

    >>> from gismap.models import vibration
    >>> road = {"lanes": 2, "speed": 45, "roughness": 2.2, "ground_hz": 15, "soil": "clay"}
    >>> print(abs(vibration.simulation(1000, 200, **road, distance=20) - 46.7) < 1.5)
    True
    """
    road, more = _section(
        light=light, heavy=heavy, lanes=lanes, speed=speed, roughness=roughness, ground_hz=ground_hz,
        soil=soil, distance=distance, small_truck_pct=small_truck_pct,
    )  # fmt: skip
    if (road.lanes % 1).any() or (more["small_truck_pct"] > 100).any():
        raise InputError(Message("arguments.simulation_lanes_or_share"))
    tables = Coefficients("vibration")
    simulator = _simulator(tables, seed, samples)
    columns = np.stack([road.light, road.heavy, road.lanes, more["small_truck_pct"], road.speed], -1)
    cases, case = np.unique(columns.reshape(-1, 5), axis=0, return_inverse=True)
    near = np.array(
        [
            simulator.l10(even_lanes(light, heavy, int(lanes), small_truck_pct), speed, speed)
            for light, heavy, lanes, small_truck_pct, speed in cases
        ]
    )
    return _carried_away(near[case].reshape(road.light.shape), road, more["distance"], tables)


def simulate_lanes(
    cars: ArrayLike,
    small_trucks: ArrayLike,
    heavy: ArrayLike,
    *,
    speed: float,
    heavy_shares: Sequence[float] | None = None,
    seed: int = 0,
    samples: int = SAMPLES,
) -> float:
    """The paper's Monte Carlo: L10 at 3.4 m from the nearest lane's centre, for an unevenness of 2.2 mm and 15 Hz.

        L(t) = 10 lg(10^(30 / 10) + sum over the vehicles of 10^((peak - 6.5 |t - arrival|) / 10))

    Vehicles arrive at random, and their peaks depend on class, speed and lane. L10 is the level that a tenth of the
    readings exceed. The pulse, a triangle of 6.5 dB/s, is gismap's own assumption, fitted to Table 3.

    Parameters
    ----------
    cars : array_like
        Vehicles per hour in each lane, the nearest first.
    small_trucks : array_like
        Likewise.
    heavy : array_like
        Likewise.
    speed : float
        V, km/h.
    heavy_shares : sequence of float, optional
        The weights of the ten classes of heavy vehicle: 0-2, 2-4, 4-6, 6-8, 8-10, 10-15, 15-20, 20-25, 25-30 and over
        30 t. By default they are equally common.
    seed : int, default 0
        Of the random arrivals, 0 or more. The same seed gives the same result.
    samples : int, default 20000
        The number of readings, 5 s apart; 100 or more.

    Returns
    -------
    float
        L10, dB re 1e-5 m/s².

    Notes
    -----
    Valid range: roads at grade with up to 8 lanes, and up to 100 km/h. Beyond, the last lane and the last speed of the
    tables hold.

    References
    ----------
    .. [1] Katsuragi, Narita and Taniguchi (1979 or later; our copy has no date).
       道路交通振動の発生レベル予測手法の開発について [On developing a method to predict road traffic vibration].
       Public Works Research Institute. Section 2.2, and Tables 1 and 2.

    Examples
    --------
    For this traffic Table 3 gives 65.7 lg(lg 236.1) + 27.1 = 51.8 dB, which the simulation meets within its scatter:

    >>> from gismap.models import vibration
    >>> level = vibration.simulate_lanes([350, 350], [150, 150], [100, 100], speed=45)
    >>> abs(level - 51.8) < 1.5
    True
    """
    flows = np.column_stack(list(_checked(cars=cars, small_trucks=small_trucks, heavy=heavy).values()))
    if flows.shape[1] != 3:
        raise InputError(Message("arguments.simulation_flows_malformed"))
    speed = float(_checked(speed=speed)["speed"])
    return max(_simulator(Coefficients("vibration"), seed, samples, heavy_shares).l10(flows, speed, speed), 0.0)


def _simulator(tables: Coefficients, seed: int, samples: int, shares: Sequence[float] | None = None) -> Simulator:
    if seed < 0 or samples < _FEWEST_SAMPLES:
        raise InputError(Message("arguments.simulation_seed_or_samples", fewest=_FEWEST_SAMPLES))
    return Simulator.from_tables(tables, seed, samples, shares)


def _carried_away(near: np.ndarray, road: laws.Section, distance: np.ndarray, tables: Coefficients) -> np.ndarray:
    """From the traffic's level at 3.4 m to L10 at `distance` m: the site's corrections, then eq. 7."""
    level = laws.level_of(laws.original_terms(near, road, tables))
    return np.maximum(level - laws.original_loss(level, road, tables) * laws.doublings(distance), 0)


def _section(**given: Any) -> tuple[laws.Section, dict[str, np.ndarray]]:
    """The checked arguments: those that describe the road, and the others."""
    arrays = _checked(**(_UNUSED | given))
    return laws.Section(**{name: arrays.pop(name) for name in laws.Section.__dataclass_fields__}), arrays


def _checked(**given: Any) -> dict[str, np.ndarray]:
    """The arguments by name, as arrays of one shape."""
    arrays = [np.asarray(value, str if name in _CHOICES else float) for name, value in given.items()]
    for name, array in zip(given, arrays, strict=True):
        _check(name, array)
    return dict(zip(given, np.broadcast_arrays(*arrays), strict=True))


def _check(name: str, values: np.ndarray) -> None:
    if name in _CHOICES:
        wrong = values[~np.isin(values, _CHOICES[name])]
        if wrong.size:
            choices = _CHOICES[name]
            raise InputError(Message("arguments.vibration_unknown_choice", name=name, choices=choices, given=wrong[0]))
    elif name in _MAY_BE_ZERO:
        wrong = values[~(np.isfinite(values) & (values >= 0))]
        if wrong.size:
            raise InputError(Message("arguments.vibration_negative", name=name, given=wrong[0]))
    else:
        wrong = values[~(np.isfinite(values) & (values > 0))]
        if wrong.size:
            raise InputError(Message("arguments.vibration_not_positive", name=name, given=wrong[0]))
