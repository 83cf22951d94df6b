"""The terms of the two vibration formulas, for checked arrays. No traffic gives a level of minus infinity."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from gismap.models._coefficients import Coefficients

REFERENCE = 5.0  # m. The level is constant up to here, then falls by a fixed loss for each doubling of distance
LIGHT_TRAFFIC = 10.0  # Ours: under this Q*, where lg(lg Q*) plunges, the energy is in proportion to Q*
EARTHWORKS = ("embankment", "cutting", "trench")
STRUCTURES = ("ground", *EARTHWORKS, "viaduct", "beside_viaduct")

Terms = dict[str, np.ndarray]  # in dB; their sum is the level at the reference point


@dataclass(frozen=True)
class Section:
    """Road sections: arrays of one shape. Flows are vehicles per hour in both directions."""

    light: np.ndarray
    heavy: np.ndarray
    speed: np.ndarray
    lanes: np.ndarray
    roughness: np.ndarray
    ground_hz: np.ndarray
    soil: np.ndarray
    structure: np.ndarray
    height: np.ndarray
    pavement: np.ndarray
    joint_step: np.ndarray
    pier_columns: np.ndarray

    def per_lane(self, heavy_factor: np.ndarray | float) -> np.ndarray:
        """Q*: equivalent vehicles per 500 s and lane."""
        return (self.light + heavy_factor * self.heavy) * 500 / 3600 / self.lanes


def doublings(distance: np.ndarray) -> np.ndarray:
    return np.log2(np.maximum(distance, REFERENCE) / REFERENCE)


def level_of(terms: Terms) -> np.ndarray:
    return np.sum(list(terms.values()), axis=0)


def original_traffic(road: Section, tables: Coefficients) -> np.ndarray:
    """Eq. 3 of the paper, with a and b interpolated, and held at the edges of Table 3."""
    table = tables["original"]
    axes = table["speeds"], table["lanes"]
    at = np.stack(
        [np.clip(given, axis[0], axis[-1]) for given, axis in zip((road.speed, road.lanes), axes, strict=True)], -1
    )
    a, b = (RegularGridInterpolator(axes, np.array(table[name], float))(at).reshape(road.speed.shape) for name in "ab")
    return _volume_term(a, road.per_lane(table["heavy_factor"])) + b


def original_site_terms(road: Section, tables: Coefficients) -> Terms:
    """Eq. 4 and eq. 5."""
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
    fast = tables["fast_traffic_2012"]
    return road.per_lane(
        np.where(road.speed > fast["above"], fast["heavy_factor"], tables["traffic_2012"]["heavy_factor"])
    )


def terms_2012(road: Section, tables: Coefficients) -> Terms:
    """A structure's table is read only if a road has that structure, so that only those in use are reported."""
    traffic, flat = tables["traffic_2012"], tables["road_2012"]
    lg_hz, lg_lanes = np.log10(road.ground_hz), np.log10(road.lanes)
    surface = np.where(road.pavement == "concrete", tables["concrete_2012"]["concrete"], flat["asphalt"])
    unevenness = surface * np.log10(road.roughness)
    frequency = np.where(
        road.ground_hz >= flat["corner_hz"],
        np.polyval(flat["above_corner"], lg_hz),
        np.polyval(flat["below_corner"], lg_hz),
    )
    structure = flat["c"] * lg_lanes + flat["d"]
    for name in EARTHWORKS:
        if (here := road.structure == name).any():
            table = tables[f"{name}_2012"]
            lowest, highest = table["heights"]
            term = np.polyval(table["height_term"], np.clip(road.height, lowest, highest))
            # Ours: lower than its range, an earthwork tends to a road at grade.
            structure = np.where(here, structure + term * np.minimum(road.height / lowest, 1), structure)
    if (here := road.structure == "beside_viaduct").any():
        structure = np.where(here, flat["c"] * lg_lanes + tables["beside_viaduct_2012"]["d"], structure)
    if (here := road.structure == "viaduct").any():
        table = tables["viaduct_2012"]
        structure = np.where(
            here, table["c"] * lg_lanes + np.where(road.pier_columns > 1, *table["d"][::-1]), structure
        )
        unevenness = np.where(here, table["joint"] * np.log10(road.joint_step), unevenness)
        on_piers = np.where(road.ground_hz >= table["corner_hz"], table["above_corner"] * lg_hz, table["below_corner"])
        frequency = np.where(here, on_piers, frequency)
    return {
        "traffic": _volume_term(traffic["a"], equivalent_traffic_2012(road, tables)),
        "speed": traffic["b"] * np.log10(np.maximum(road.speed, 1)),
        "lanes and structure": structure,
        "unevenness": unevenness,
        "dominant frequency": frequency,
    }


def loss_2012(level: np.ndarray, road: Section, tables: Coefficients) -> np.ndarray:
    """dB per doubling of distance. The published lines go negative at low levels; a level never rises here."""
    level = np.maximum(level, 0)
    ground = tables["ground_2012"]
    loss = np.where(road.soil == "sand", np.polyval(ground["sand"], level), np.polyval(ground["clay"], level))
    for name in STRUCTURES[1:]:
        if (here := road.structure == name).any():
            loss = np.where(here, np.polyval(tables[f"{name}_2012"]["loss"], level), loss)
    return np.maximum(loss, 0)


def _volume_term(a: np.ndarray | float, per_lane: np.ndarray) -> np.ndarray:
    """a lg(lg Q*), continued to light traffic."""
    with np.errstate(divide="ignore"):
        thinning = 10 * np.log10(np.minimum(per_lane / LIGHT_TRAFFIC, 1))
    return a * np.log10(np.log10(np.maximum(per_lane, LIGHT_TRAFFIC))) + thinning
