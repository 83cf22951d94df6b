"""ASJ RTN-Model: from a vehicle's power to the level at a receiver. A correction is added: a loss is negative."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, one_of, positive
from gismap.models._coefficients import Coefficients

COVERS = ("paved", "hard", "grass", "soft")


def point_level(power: ArrayLike, distance: ArrayLike) -> np.ndarray:
    """LWA - 8 - 20 lg r: the level of a source on hard ground, before any correction."""
    return floats(power) - 8 - 20 * np.log10(positive("distance", distance))


def lane_level(power: ArrayLike, flow: ArrayLike, speed: ArrayLike, distance: ArrayLike) -> np.ndarray:
    """LAeq of an endless straight lane at a slant distance in m; `flow` in vehicles per hour, `speed` in km/h."""
    density = not_negative("flow", flow) / (1000 * positive("speed", speed))
    with np.errstate(divide="ignore"):
        return floats(power) - 8 + 10 * np.log10(np.pi * density / positive("distance", distance))


def path_difference(source: ArrayLike, edge: ArrayLike, receiver: ArrayLike) -> np.ndarray:
    """The detour over an edge in m, negative if the edge is below the line of sight. Points are (distance, height)."""
    to_edge, direct = floats(edge) - floats(source), floats(receiver) - floats(source)
    detour = sum(np.linalg.norm(leg, axis=-1) for leg in (to_edge, direct - to_edge)) - np.linalg.norm(direct, axis=-1)
    above = (direct[..., 0] * to_edge[..., 1] - direct[..., 1] * to_edge[..., 0]) * direct[..., 0] >= 0
    return np.where(above, 1, -1) * np.maximum(detour, 0)


def spectrum_factor(source: str, coefficients: Coefficients | None = None) -> float:
    """c_spec, for traffic on "dense", "porous" or "type2", or for "structure"-borne sound."""
    table = (coefficients or Coefficients("asj"))["c_spec"]
    one_of("source", source, table)
    return float(table[source])


def knife_edge(delta: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None) -> np.ndarray:
    """Diffraction over a thin barrier with the path difference `delta` in m. It depends on c_spec * delta alone."""
    return _diffraction(floats(c_spec) * floats(delta), False, coefficients)


def wedge(delta: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None) -> np.ndarray:
    """Diffraction over a right-angled edge: a shoulder or a roof. The knife edge plus 2.5 dB, and never a gain."""
    return _diffraction(floats(c_spec) * floats(delta), True, coefficients)


def _diffraction(x: np.ndarray, is_wedge: bool, coefficients: Coefficients | None) -> np.ndarray:
    table = (coefficients or Coefficients("asj"))["diffraction"]
    deep = table["deep"] - 10 * np.log10(np.maximum(x, 1))
    shallow = table["grazing"] - np.sign(x) * table["slope"] * np.arcsinh(np.abs(x) ** table["exponent"])
    return np.minimum(np.where(x >= 1, deep, shallow) + is_wedge * table["wedge"], 0)


def double_diffraction(
    source: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    receiver: ArrayLike,
    c_spec: ArrayLike = 1.0,
    *,
    thick: bool = False,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """Two barriers about 5 m or more apart, or both edges of a `thick` obstacle. Points are (distance, height).

    The edge with the greater path difference counts in full, and the other as seen from it.
    """
    over_first, over_second = path_difference(source, first, receiver), path_difference(source, second, receiver)
    minor = np.where(
        over_first >= over_second, path_difference(first, second, receiver), path_difference(source, first, second)
    )
    curve = wedge if thick else knife_edge
    return curve(np.maximum(over_first, over_second), c_spec, coefficients) + curve(minor, c_spec, coefficients)


def absorptive_barrier(delta: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """-0.5 lg(1 + 20 delta) in the shadow: what the standard absorptive panel adds to `knife_edge`."""
    table = (coefficients or Coefficients("asj"))["absorptive_barrier"]
    return table["factor"] * np.log10(1 + table["scale"] * np.maximum(floats(delta), 0))


def low_barrier(
    top: ArrayLike, foot: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None
) -> np.ndarray:
    """A barrier about 1 m high beside a flat road, from the path differences over its top and over its foot."""
    return knife_edge(top, c_spec, coefficients) - knife_edge(foot, c_spec, coefficients)


def finite_barrier(top: ArrayLike, foot: ArrayLike, left: ArrayLike, right: ArrayLike) -> np.ndarray:
    """A barrier of finite length, from the `knife_edge` values of its four edges. Unverified, of low confidence."""
    over, under, round_left, round_right = (10 ** (floats(level) / 10) for level in (top, foot, left, right))
    return 10 * np.log10(over + (under - over) * (round_left + round_right))


def transmitting_barrier(diffraction: ArrayLike, opening: ArrayLike, transmission_loss: ArrayLike) -> np.ndarray:
    """Sound over and through a barrier. `opening` is the `slit` value of the barrier's own area."""
    return 10 * np.log10(10 ** (floats(diffraction) / 10) + 10 ** ((floats(opening) - floats(transmission_loss)) / 10))


def slit(
    delta1: ArrayLike, delta2: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None
) -> np.ndarray:
    """A slit, or a reflecting strip seen from the mirror source; minus infinity if nothing passes.

    Both path differences are signed as for half planes that reach to the same side, so a ray through the slit has one
    of each sign. The model's own curve for this case is unknown to us: we use `knife_edge`.
    """
    first, second = (10 ** (knife_edge(delta, c_spec, coefficients) / 10) for delta in (delta1, delta2))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.abs(first - second))


def reflection(absorption: ArrayLike) -> np.ndarray:
    """10 lg(1 - alpha), for the mirror source in a flat surface."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(not_negative("1 - absorption", 1 - not_negative("absorption", absorption)))


def path_heights(
    height1: ArrayLike, height2: ArrayLike, coefficients: Coefficients | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Ha, the mean height (0.6 m at least), and Z, the tilt from 0 to 1, of a path with these heights at its ends."""
    first, second = not_negative("height1", height1), not_negative("height2", height2)
    mean = np.maximum((first + second) / 2, (coefficients or Coefficients("asj"))["ground"]["lowest_height"])
    return mean, np.abs(first - second) / (2 * mean)


def ground_slope(cover: str, mean_height: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """K: the loss in dB for each tenfold distance beyond `ground_onset`, at the mean height Ha of 0.6 m or more."""
    one_of("cover", cover, COVERS[1:])
    height = floats(mean_height)
    _, p0, p1, p2, root, shift = _rows_from((coefficients or Coefficients("asj"))[f"ground_{cover}"]["k"], height)
    return p0 + p1 * height + p2 * height**2 + root * np.sqrt(np.maximum(height + shift, 0))


def ground_onset(
    cover: str, mean_height: ArrayLike, tilt: ArrayLike, coefficients: Coefficients | None = None
) -> np.ndarray:
    """rc = g(Z) Ha^f(Z): the distance in m at which the ground effect begins."""
    one_of("cover", cover, COVERS[1:])
    table = (coefficients or Coefficients("asj"))[f"ground_{cover}"]
    height, z = floats(mean_height), floats(tilt)
    start, *polynomial = _rows_from(table["f"], z)
    exponent = polyval(z - start, np.array(polynomial), tensor=False)
    low = table.get("low_height", 0.0)
    below = 10 ** (np.minimum(height - low, 0) * polyval(z, table.get("h", [0.0])))
    return polyval(z, table["g"]) * np.maximum(height, low) ** exponent * below


def _rows_from(rows: list[list[float]], value: np.ndarray) -> np.ndarray:
    """For each value the row of a piecewise table that holds there, columns first."""
    table = np.array(rows, dtype=float)
    return np.moveaxis(table[np.maximum(np.searchsorted(table[:, 0], value, side="right") - 1, 0)], -1, 0)


def ground_effect(
    cover: str, height1: ArrayLike, height2: ArrayLike, distance: ArrayLike, coefficients: Coefficients | None = None
) -> np.ndarray:
    """-K lg(r / rc) over one piece of uniform ground, from the path's heights at its ends. Zero for "paved"."""
    one_of("cover", cover, COVERS)
    distance = not_negative("distance", distance)
    if cover == "paved":
        return np.zeros(np.broadcast(floats(height1), floats(height2), distance).shape)
    mean, tilt = path_heights(height1, height2, coefficients)
    beyond = np.maximum(distance / ground_onset(cover, mean, tilt, coefficients), 1)
    return -ground_slope(cover, mean, coefficients) * np.log10(beyond)


def total_ground_effect(pieces: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """The sum of `ground_effect` over a path's pieces (the last axis), never below -30 dB."""
    return np.maximum(floats(pieces).sum(axis=-1), (coefficients or Coefficients("asj"))["ground"]["floor"])


def air_absorption(distance: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """Air absorption of road noise over a distance in m, at 20 °C and 60 %.

    The polynomial plunges beyond its range of 2 km, so from there we follow its tangent.
    """
    table = (coefficients or Coefficients("asj"))["air"]
    curve = np.polynomial.Polynomial(table["polynomial"])
    km = not_negative("distance", distance) / 1000
    within = np.minimum(km, table["farthest"] / 1000)
    return curve(within) + curve.deriv()(within) * (km - within)


def wind_correction(distance: ArrayLike, downwind: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """How far wind may move a road's LAeq at a distance in m. `downwind` is its part towards the receiver, m/s."""
    table = (coefficients or Coefficients("asj"))["wind"]
    return table["factor"] * np.log10(np.maximum(floats(distance) / table["nearest"], 1)) * floats(downwind)
