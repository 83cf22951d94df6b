"""Each road's share in the vibration at a point."""

from typing import NamedTuple

import numpy as np
import shapely

from gismap._maps.model import Share
from gismap._maps.vibration.job import ROUNDING, Sources, fade
from gismap._message import Message, Text
from gismap.models._vibration_laws import Terms, doublings

_TERM_NAMES = {
    "traffic": Message("vibration.term_traffic"),
    "speed": Message("vibration.term_speed"),
    "lanes and structure": Message("vibration.term_lanes_and_structure"),
    "unevenness": Message("vibration.term_unevenness"),
    "dominant frequency": Message("vibration.term_dominant_frequency"),
    "3.4 m to 5 m": Message("vibration.term_to_reference"),
    "measurement": Message("vibration.term_measurement"),
}


class Origins(NamedTuple):
    """What a job does not know of its sources."""

    features: np.ndarray  # each one's label
    terms: Terms  # (sources, periods), which add up to the level at the reference point


def shares_at(
    x: float, y: float, sources: Sources, origins: Origins, periods: dict[str, str], max_distance: float
) -> list[Share]:
    """A share for each road, the strongest first. `periods` has each period's map.

    A share is named after the feature that shakes the point most, and has the terms of the first period with traffic.
    """
    distance = shapely.distance(shapely.Point(x, y), shapely.linestrings(sources.ends.reshape(-1, 2, 2)))
    if not (distance <= max_distance + ROUNDING).any():
        return []
    weight = fade(distance, max_distance)
    spreading = -sources.loss * doublings(distance - sources.offset)[:, None]
    energy = 10 ** ((sources.level + spreading) / 10) * weight[:, None]
    of_traffic = energy * (1 - sources.background)

    shares = []
    for chain in np.unique(sources.chain):
        of_road = np.where((sources.chain == chain)[:, None], of_traffic, 0)
        if not of_road.any():
            continue
        period = int(of_road.any(axis=0).argmax())
        source = of_road[:, period].argmax()
        decibels = {_TERM_NAMES[name]: values[source, period] for name, values in origins.terms.items()}
        decibels[Message("vibration.term_distance")] = spreading[source, period]
        decibels[Message("vibration.term_fading")] = 10 * np.log10(weight[source])
        decibels[Message("vibration.term_background")] = 10 * np.log10(1 - sources.background[source, period])
        terms: dict[Text, float] = {
            Message("vibration.term_in_period", term=term, period=list(periods)[period]): float(value)
            for term, value in decibels.items()
            if value != 0
        }
        terms[Message("vibration.source_distance")] = float(distance[source])
        shares.append(Share("roads", str(origins.features[source]), _by_map(of_road.max(axis=0), periods), terms))
    background = (energy - of_traffic).max(axis=0)
    if background.any():
        shares.append(Share("roads", Message("vibration.background"), _by_map(background, periods)))
    return sorted(shares, key=lambda share: -max(share.levels.values()))


def _by_map(energies: np.ndarray, periods: dict[str, str]) -> dict[str, float]:
    by_map = zip(periods.values(), energies, strict=True)
    return {name: float(10 * np.log10(energy)) for name, energy in by_map if energy > 0}
