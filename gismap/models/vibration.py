"""Ground vibration beside one endless road: L10 of the vertical vibration level, dB re 1e-5 m/s2.

Source: Katsuragi, Narita and Taniguchi (Public Works Research Institute),
道路交通振動の発生レベル予測手法の開発について ("the paper"), and the institute's formula of 2012, known from secondary
sources only.

Arguments are numbers or arrays, and broadcast. Flows are vehicles per hour in both directions together, `speed` is in
km/h, `roughness` is the standard deviation of the surface's unevenness in mm, `ground_hz` the ground's dominant
frequency, and `soil` "clay" or "sand". No result is NaN or negative: 0 dB stands for no vibration. Under Q* = 10,
where both formulas plunge, the energy is taken in proportion to Q*; that is gismap's own assumption.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap.models import _vibration_laws as laws
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_traffic import SAMPLES, SMALL_TRUCK_PCT, Simulator, even_lanes

__all__ = ["pwri_2012", "pwri_original", "pwri_original_near", "simulate_lanes", "simulation"]

_CHOICES = {"soil": ("clay", "sand"), "structure": laws.STRUCTURES, "pavement": ("asphalt", "concrete")}
_MAY_BE_ZERO = ("light", "heavy", "height", "distance", "small_truck_pct", "cars", "small_trucks")
_UNUSED = {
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
    """The paper's eq. 6, 3.4 m from the outer lane's centre: a lg(lg Q*) + b + 4 (roughness - 2.2) + alpha_f.

    Q* is light + 12 heavy, per 500 s and lane. Fitted to roads at grade with 2 to 8 lanes, 35 to 65 km/h, 30 to 350
    vehicles per 500 s and lane, and 10 to 50 % heavy. Beyond those lanes and speeds, the nearest a and b are used.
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
    """`pwri_original_near` less 1.1 dB at 5 m, then the paper's eq. 7: less beta log2(distance / 5).

    `distance` is in metres from the outer lane's centre; fitted to 40 m. Within 5 m the level is that at 5 m.
    """
    road, more = _section(
        light=light, heavy=heavy, lanes=lanes, speed=speed, roughness=roughness, ground_hz=ground_hz,
        soil=soil, distance=distance,
    )  # fmt: skip
    tables = Coefficients("vibration")
    return _carried_away(laws.original_traffic(road, tables), road, more["distance"], tables)


def pwri_2012(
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
    """47 lg(lg Q*) + 12 lg V + c lg M + d + a_sigma + a_f + a_s - beta log2(distance / 5).

    | `structure`                       | needs                             | `distance`, in metres, starts at |
    | "ground"                          | `roughness`, `soil`               | the outer lane's centre          |
    | "embankment", "cutting", "trench" | `roughness`, `height` (m)         | the toe, or the top edge         |
    | "viaduct"                         | `joint_step` (mm), `pier_columns` | the nearest pier's centre        |
    | "beside_viaduct"                  | `roughness`                       | the outer lane's centre          |

    The manual's r is `distance` - 5. Within 5 m the level is that at 5 m, and beta is never negative. Valid for Q* 10
    to 1000, 20 to 140 km/h, 2 to 8 lanes and 1 to 8 mm. The constants of every structure but "ground" are unverified.
    """
    optional = {
        "roughness": (roughness, ("ground", *laws.EARTHWORKS, "beside_viaduct")),
        "soil": (soil, ("ground",)),
        "height": (height, laws.EARTHWORKS),
        "joint_step": (joint_step, ("viaduct",)),
        "pier_columns": (pier_columns, ("viaduct",)),
    }
    given: dict[str, Any] = {"roughness": 1.0}
    for name, (value, needed_by) in optional.items():
        if value is not None:
            given[name] = value
        elif np.isin(structure, needed_by).any():
            raise InputError(f"pwri_2012: give {name}, which this structure needs")
    road, more = _section(
        light=light, heavy=heavy, lanes=lanes, speed=speed, ground_hz=ground_hz,
        distance=distance, structure=structure, pavement=pavement, **given,
    )  # fmt: skip
    tables = Coefficients("vibration")
    level = laws.level_of(laws.terms_2012(road, tables))
    return np.maximum(level - laws.loss_2012(level, road, tables) * laws.doublings(more["distance"]), 0)


def simulation(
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
    """As `pwri_original`, with `simulate_lanes` in place of a lg(lg Q*) + b. The lanes share the traffic evenly.

    `small_truck_pct` is the small trucks' share of `light`.
    """
    road, more = _section(
        light=light, heavy=heavy, lanes=lanes, speed=speed, roughness=roughness, ground_hz=ground_hz,
        soil=soil, distance=distance, small_truck_pct=small_truck_pct,
    )  # fmt: skip
    if (road.lanes % 1).any() or (more["small_truck_pct"] > 100).any():
        raise InputError("simulation: lanes must be whole, and small_truck_pct at most 100")
    tables = Coefficients("vibration")
    simulator = _simulator(tables, seed, samples)
    columns = np.stack([road.light, road.heavy, road.lanes, more["small_truck_pct"], road.speed], -1)
    cases, case = np.unique(columns.reshape(-1, 5), axis=0, return_inverse=True)
    near = np.array([simulator.l10(even_lanes(q1, q2, int(m), pct), v, v) for q1, q2, m, pct, v in cases])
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
    """The paper's Monte Carlo (section 2.2): L10 3.4 m from the nearest lane's centre, at 2.2 mm and 15 Hz.

    Each flow has a value per lane, the nearest first. Vehicles arrive at random, peak as in Tables 1 and 2, and add by
    energy over a 30 dB background; L10 is read from `samples` readings 5 s apart. `heavy_shares` weighs Table 1's ten
    weight classes (0-2, 2-4, 4-6, 6-8, 8-10, 10-15, 15-20, 20-25, 25-30 and over 30 t; by default evenly). The pulse,
    a triangle of 6.5 dB/s, is gismap's own assumption, fitted to Table 3. The same seed gives the same result.
    """
    flows = np.column_stack(list(_checked(cars=cars, small_trucks=small_trucks, heavy=heavy).values()))
    if flows.shape[1] != 3:
        raise InputError("simulate_lanes: give each flow as a list with a value per lane")
    speed = float(_checked(speed=speed)["speed"])
    return max(_simulator(Coefficients("vibration"), seed, samples, heavy_shares).l10(flows, speed, speed), 0.0)


def _simulator(tables: Coefficients, seed: int, samples: int, shares: Sequence[float] | None = None) -> Simulator:
    if seed < 0 or samples < 100:
        raise InputError("vibration: seed must be 0 or more, and samples 100 or more")
    return Simulator.from_tables(tables, seed, samples, shares)


def _carried_away(near: np.ndarray, road: laws.Section, distance: np.ndarray, tables: Coefficients) -> np.ndarray:
    level = laws.level_of(laws.original_terms(near, road, tables))
    return np.maximum(level - laws.original_loss(level, road, tables) * laws.doublings(distance), 0)


def _section(**given: Any) -> tuple[laws.Section, dict[str, np.ndarray]]:
    """The road, and the other arguments."""
    arrays = _checked(**(_UNUSED | given))
    return laws.Section(**{name: arrays.pop(name) for name in laws.Section.__dataclass_fields__}), arrays


def _checked(**given: Any) -> dict[str, np.ndarray]:
    arrays = [np.asarray(value, str if name in _CHOICES else float) for name, value in given.items()]
    for name, array in zip(given, arrays, strict=True):
        if name in _CHOICES:
            valid, rule = np.isin(array, _CHOICES[name]), f"one of {', '.join(_CHOICES[name])}"
        elif name in _MAY_BE_ZERO:
            valid, rule = np.isfinite(array) & (array >= 0), "0 or more"
        else:
            valid, rule = np.isfinite(array) & (array > 0), "more than 0"
        if not valid.all():
            raise InputError(f"vibration: {name} must be {rule}, not {array[~valid].flat[0]}")
    return dict(zip(given, np.broadcast_arrays(*arrays), strict=True))
