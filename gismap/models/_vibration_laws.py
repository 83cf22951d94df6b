"""The terms of the two vibration formulas, for checked arrays. No traffic gives a level of minus infinity.

"The paper" is that of Katsuragi, Narita and Taniguchi. `gismap.models.vibration` has both formulas in full, with their
references. Levels are L10 in dB re 1e-5 m/s2.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from gismap.models._coefficients import Coefficients

REFERENCE = 5.0  # m. The level is constant up to here, then falls by a fixed loss for each doubling of distance
LIGHT_TRAFFIC = 10.0  # Ours: under this Q*, where lg(lg Q*) plunges, the energy is in proportion to Q*
EARTHWORKS = ("embankment", "cutting", "trench")
STRUCTURES = ("ground", *EARTHWORKS, "viaduct", "beside_viaduct")

# In dB; their sum is the level at the reference point. The names are keys, which `explain` puts into words.
Terms = dict[str, np.ndarray]


@dataclass(frozen=True)
class Section:
    """Road sections: arrays of one shape."""

    light: np.ndarray  # vehicles per hour in both directions
    heavy: np.ndarray
    speed: np.ndarray  # km/h
    lanes: np.ndarray  # in both directions
    roughness: np.ndarray  # mm: the standard deviation of the surface's unevenness
    ground_hz: np.ndarray  # the ground's dominant frequency
    soil: np.ndarray  # "clay" or "sand"
    structure: np.ndarray  # one of STRUCTURES
    height: np.ndarray  # m: of an embankment, or the depth of a cutting or trench
    pavement: np.ndarray  # "asphalt" or "concrete"
    joint_step: np.ndarray  # mm: the largest step near a viaduct's joint
    pier_columns: np.ndarray  # in each pier of a viaduct

    def per_lane(self, heavy_factor: np.ndarray | float) -> np.ndarray:
        """Q*: equivalent vehicles per 500 s and lane."""
        return (self.light + heavy_factor * self.heavy) * 500 / 3600 / self.lanes


def doublings(distance: np.ndarray) -> np.ndarray:
    """log2(r / 5) for a distance r in m, and 0 within the reference point."""
    return np.log2(np.maximum(distance, REFERENCE) / REFERENCE)


def level_of(terms: Terms) -> np.ndarray:
    return np.sum(list(terms.values()), axis=0)


def original_traffic(road: Section, tables: Coefficients) -> np.ndarray:
    """Eq. 3 of the paper, a lg(lg Q*) + b, at 3.4 m. a and b are interpolated, and held at the edges of Table 3."""
    table = tables["original"]
    speeds = table["speeds"]
    lanes = table["lanes"]
    within = np.stack([np.clip(road.speed, speeds[0], speeds[-1]), np.clip(road.lanes, lanes[0], lanes[-1])], -1)

    def interpolated(name: str) -> np.ndarray:
        return RegularGridInterpolator((speeds, lanes), np.array(table[name], float))(within).reshape(road.speed.shape)

    return _volume_term(interpolated("a"), road.per_lane(table["heavy_factor"])) + interpolated("b")


def original_site_terms(road: Section, tables: Coefficients) -> Terms:
    """Eq. 4, 4 (sigma - 2.2) for an unevenness in mm; and eq. 5, which falls off on both sides of 4 to 8 Hz."""
    table = tables["original_site"]
    low, high = table["plateau_hz"]
    weighting = 10 * np.log10(np.minimum(road.ground_hz / low, 1)) - 20 * np.log10(np.maximum(road.ground_hz / high, 1))
    return {
        "unevenness": table["per_mm"] * (road.roughness - table["roughness"]),
        "dominant frequency": table["plateau"] + weighting,
    }


def original_terms(traffic: np.ndarray, road: Section, tables: Coefficients) -> Terms:
    """From the traffic's level at 3.4 m, by formula or by simulation, to the reference point."""
    step = np.full(traffic.shape, -tables["original_distance"]["to_reference"])
    return {"traffic": traffic, **original_site_terms(road, tables), "3.4 m to 5 m": step}


def original_loss(level: np.ndarray, road: Section, tables: Coefficients) -> np.ndarray:
    """Table 5: dB per doubling of distance."""
    table = tables["original_distance"]
    step = np.searchsorted(table["level_steps"], level, side="right")
    return np.where(road.soil == "sand", np.take(table["sand"], step), np.take(table["clay"], step))


def equivalent_traffic_2012(road: Section, tables: Coefficients) -> np.ndarray:
    """Q* of the formula of 2012, in which a heavy vehicle counts for more on a fast road."""
    fast = tables["fast_traffic_2012"]
    return road.per_lane(
        np.where(road.speed > fast["above"], fast["heavy_factor"], tables["traffic_2012"]["heavy_factor"])
    )


def terms_2012(road: Section, tables: Coefficients) -> Terms:
    """The terms of L10* = a lg(lg Q*) + b lg V + (c lg M + d + a_s) + a_sigma + a_f.

    A structure's table is read only if a road has that structure, so that only those in use are reported.
    """
    traffic = tables["traffic_2012"]
    flat = tables["road_2012"]
    lg_hz = np.log10(road.ground_hz)
    surface = np.where(road.pavement == "concrete", tables["concrete_2012"]["concrete"], flat["asphalt"])
    unevenness = surface * np.log10(road.roughness)
    frequency = np.where(
        road.ground_hz >= flat["corner_hz"],
        np.polyval(flat["above_corner"], lg_hz),
        np.polyval(flat["below_corner"], lg_hz),
    )
    structure = _structure_on_ground_2012(road, tables)

    on_viaduct = road.structure == "viaduct"
    if on_viaduct.any():
        table = tables["viaduct_2012"]
        one_column, more_columns = table["d"]
        pier = np.where(road.pier_columns > 1, more_columns, one_column)
        structure = np.where(on_viaduct, table["c"] * np.log10(road.lanes) + pier, structure)
        unevenness = np.where(on_viaduct, table["joint"] * np.log10(road.joint_step), unevenness)
        on_piers = np.where(road.ground_hz >= table["corner_hz"], table["above_corner"] * lg_hz, table["below_corner"])
        frequency = np.where(on_viaduct, on_piers, frequency)
    return {
        "traffic": _volume_term(traffic["a"], equivalent_traffic_2012(road, tables)),
        "speed": traffic["b"] * np.log10(np.maximum(road.speed, 1)),
        "lanes and structure": structure,
        "unevenness": unevenness,
        "dominant frequency": frequency,
    }


def _structure_on_ground_2012(road: Section, tables: Coefficients) -> np.ndarray:
    """c lg M + d + a_s in dB, for every structure but a viaduct. a_s is a straight line in an earthwork's height."""
    flat = tables["road_2012"]
    lanes_term = flat["c"] * np.log10(road.lanes)
    structure = lanes_term + flat["d"]
    for name in EARTHWORKS:
        here = road.structure == name
        if here.any():
            table = tables[f"{name}_2012"]
            lowest, highest = table["heights"]
            height_term = np.polyval(table["height_term"], np.clip(road.height, lowest, highest))
            # Ours: lower than its range, an earthwork tends to a road at grade.
            structure = np.where(here, structure + height_term * np.minimum(road.height / lowest, 1), structure)
    beside = road.structure == "beside_viaduct"
    if beside.any():
        structure = np.where(beside, lanes_term + tables["beside_viaduct_2012"]["d"], structure)
    return structure


def loss_2012(level: np.ndarray, road: Section, tables: Coefficients) -> np.ndarray:
    """beta in dB per doubling of distance: a straight line in the reference `level`, by structure and soil.

    The published lines go negative at low levels. Here a level never rises with distance.
    """
    level = np.maximum(level, 0)
    ground = tables["ground_2012"]
    loss = np.where(road.soil == "sand", np.polyval(ground["sand"], level), np.polyval(ground["clay"], level))
    for name in STRUCTURES[1:]:
        here = road.structure == name
        if here.any():
            loss = np.where(here, np.polyval(tables[f"{name}_2012"]["loss"], level), loss)
    return np.maximum(loss, 0)


def _volume_term(a: np.ndarray | float, per_lane: np.ndarray) -> np.ndarray:
    """a lg(lg Q*), continued to light traffic."""
    with np.errstate(divide="ignore"):
        thinning = 10 * np.log10(np.minimum(per_lane / LIGHT_TRAFFIC, 1))
    return a * np.log10(np.log10(np.maximum(per_lane, LIGHT_TRAFFIC))) + thinning
