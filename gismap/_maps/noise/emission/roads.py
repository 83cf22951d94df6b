"""The power of the vehicles on each road, and of the decks beneath them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pandas import DataFrame

from gismap._maps.noise.emission.by_asj import asj_power, asj_structure_power
from gismap._maps.noise.emission.by_cnossos import cnossos_power
from gismap._maps.noise.emission.traffic import RoadTraffic
from gismap._message import Where
from gismap._notes import Notes
from gismap._study.study import Study
from gismap.models._coefficients import Coefficients


@dataclass(frozen=True)
class Emission:
    """A road's power per metre is `density` times `power`, summed over the classes. Periods are in study order."""

    classes: tuple[str, ...]  # "light", "heavy", and those others that have traffic on some road
    density: np.ndarray  # (roads, periods, classes) vehicles per metre, if the road's whole flow drove this way
    power: np.ndarray  # (roads, periods, classes, bands) energy mean of one vehicle; 0 where there is none
    c_spec: np.ndarray  # (roads,) asj: the factor on path differences
    porous: np.ndarray  # (roads,) asj: the carriageway counts as hard ground, not as paved
    outside_range: np.ndarray  # (roads,) a formula was used beyond its range


def road_emission(roads: DataFrame, gradient: np.ndarray, study: Study, where: Where, notes: Notes) -> Emission:
    """`gradient` is in % uphill in each road's direction of travel. Bad rows go to `notes.problem`."""
    settings = study.noise
    about_roads = notes.about(where, roads["feature"])
    traffic = RoadTraffic(roads, list(study.periods))
    about_roads.problem("emission.no_speed", (traffic.flow > 0) & ~traffic.moving)

    tables = Coefficients(settings.method, study.coefficients.get(settings.method), notes)
    gradient = np.nan_to_num(np.broadcast_to(np.asarray(gradient, dtype=float), len(roads)))
    if settings.method == "asj":
        if settings.edition == 2023:
            notes.doubt("emission.edition_known_in_part")
        vehicles = asj_power(traffic, gradient, settings.edition, tables, about_roads)
    else:
        temperature = study.site.temperature if settings.emission_temperature is None else settings.emission_temperature
        vehicles = cnossos_power(traffic, gradient, temperature, tables, about_roads)
    return Emission(
        classes=traffic.classes,
        density=traffic.density(),
        power=vehicles.power,
        c_spec=vehicles.c_spec,
        porous=vehicles.porous,
        outside_range=vehicles.outside_range,
    )


def structure_power(
    roads: DataFrame,
    bridge_types: Sequence[str | None] | np.ndarray,
    classes: tuple[str, ...],
    study: Study,
    where: Where,
    notes: Notes,
) -> np.ndarray:
    """What the deck radiates under one vehicle, (roads, periods, classes), with the `classes` of an `Emission`.

    A road's type is "" on a deck of unknown type and None off any deck. CNOSSOS-EU has no such sound: all is 0.
    """
    traffic = RoadTraffic(roads, list(study.periods), classes)
    if study.noise.method != "asj":
        return np.zeros(traffic.flow.shape)
    tables = Coefficients("asj", study.coefficients.get("asj"), notes)
    types = np.asarray(bridge_types, dtype=object)
    return asj_structure_power(traffic, types, study.noise.edition, tables, notes.about(where, roads["feature"]))
