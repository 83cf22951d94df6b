"""Storeys, dwellings and people of each building, given or estimated."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from gismap._assess.names import plain_name
from gismap._assess.wholes import Wholes
from gismap._folders import shipped
from gismap._message import Message, Text
from gismap._notes import Notes
from gismap._read.schema import layer_specs
from gismap._scene.site import Site
from gismap._study.assessment import AssessmentSettings

_LOW_STOREY = 0.25  # our choice: a top storey counts though it lacks this share of the usual height
_USES_NAMED = 8  # unknown uses that a message lists
_LONGEST_USE = 30  # letters of each


@dataclass(frozen=True)
class _Assumptions:
    """`layers/assessment/building_uses.toml`, which explains them."""

    smallest_home: float  # m² of footprint
    largest_house: float  # m² of footprint
    tallest_house: int  # storeys
    uses: dict[str, list[str]]  # by kind: "house", "flats", "by_size" or "none"


class _Estimate(NamedTuple):
    message: Message
    buildings: np.ndarray  # a mask of those that it is about


@cache
def _assumptions() -> _Assumptions:
    path = shipped("layers") / "assessment" / "building_uses.toml"
    return _Assumptions(**tomllib.loads(path.read_text(encoding="utf-8")))


def storey_height() -> float:
    return float(layer_specs()["buildings"].constants["storey_height"])


def count_homes(site: Site, notes: Notes) -> tuple[pd.DataFrame, list[Text]]:
    """`storeys`, `dwellings`, `people` and `dwellings_from` of each building, and how they were come by."""
    buildings = site.assessed_buildings
    assert buildings is not None
    settings = site.study.assessment
    by_height = np.floor((buildings["roof"] - buildings["base"]) / storey_height() + _LOW_STOREY)
    storeys = np.maximum(np.floor(buildings["storeys"].fillna(by_height).to_numpy(float)), 1).astype(int)
    wholes = Wholes(buildings, storeys)
    dwellings, origin = _dwellings(wholes.table, settings)
    population = wholes.table["population"].to_numpy(float)
    people = np.where(np.isnan(population), dwellings * settings.people_per_dwelling, population)
    dwellings, people = wholes.shared(dwellings, people)
    origin = origin[wholes.of_part]
    counts = pd.DataFrame({"storeys": storeys, "dwellings": dwellings, "people": people, "dwellings_from": origin})

    account = []
    given = origin == "given"
    if given.any():
        account.append(Message("homes.dwellings_given", dwellings=dwellings[given].sum(), buildings=given.sum()))
    for message, rows in (*_dwelling_estimates(dwellings, origin, settings), *_other_estimates(site, counts)):
        if rows.any():
            account.append(message)
            notes.default(message, where=site.inputs.where("buildings"), share=rows.mean())
    if np.isin(origin, ["use", "size"]).any():
        notes.unverified(Message("homes.table_of_uses"))
    return counts, [Message("homes.sentence", text=message) for message in account]


def _dwellings(buildings: pd.DataFrame, settings: AssessmentSettings) -> tuple[np.ndarray, np.ndarray]:
    """Each building's dwellings, and where that number comes from."""
    assumed = _assumptions()
    kind = _kinds(buildings["use"], settings)
    footprint, floor_area, storeys = buildings[["footprint", "floor_area", "storeys"]].to_numpy(float).T
    given = buildings["dwellings"].to_numpy(float)
    population = buildings["population"].to_numpy(float)

    by_population = np.maximum(np.floor(population / settings.people_per_dwelling + 0.5), population > 0)
    by_floor_area = np.maximum(np.floor(floor_area / settings.dwelling_area + 0.5), 1)
    is_house_sized = (footprint <= assumed.largest_house) & (storeys <= assumed.tallest_house)
    by_size = np.where(is_house_sized, 1.0, by_floor_area)
    first_that_holds = [  # the condition, the dwellings, and their origin
        (~np.isnan(given), given, "given"),
        (~np.isnan(population), by_population, "population"),
        (kind == "none", 0.0, "use"),
        (kind == "house", 1.0, "use"),
        (kind == "flats", by_floor_area, "use"),
        (kind == "by_size", by_size, "use"),
        (footprint < assumed.smallest_home, 0.0, "size"),
    ]
    conditions, dwellings, origins = zip(*first_that_holds, strict=True)
    return np.select(conditions, dwellings, by_size), np.select(conditions, origins, "size")


def _kinds(uses: pd.Series, settings: AssessmentSettings) -> np.ndarray:
    """Each building's kind, or "" if its use is unknown."""
    known = {plain_name(use): kind for kind, names in _assumptions().uses.items() for use in names}
    known |= {plain_name(use): kind for use, kind in settings.building_uses.items()}
    return uses.map({use: known.get(plain_name(use), "") for use in uses.unique()}).to_numpy()


def _dwelling_estimates(dwellings: np.ndarray, origin: np.ndarray, settings: AssessmentSettings) -> Iterator[_Estimate]:
    rows = origin == "population"
    message = Message(
        "homes.dwellings_from_population",
        dwellings=dwellings[rows].sum(),
        buildings=rows.sum(),
        people=settings.people_per_dwelling,
    )
    yield _Estimate(message, rows)

    rows = origin == "use"
    message = Message(
        "homes.dwellings_from_use",
        dwellings=dwellings[rows].sum(),
        buildings=rows.sum(),
        floor_area=settings.dwelling_area,
    )
    yield _Estimate(message, rows)

    rows = origin == "size"
    assumed = _assumptions()
    message = Message(
        "homes.dwellings_from_size",
        dwellings=dwellings[rows].sum(),
        buildings=rows.sum(),
        smallest_home=assumed.smallest_home,
        largest_house=assumed.largest_house,
        tallest_house=assumed.tallest_house,
        floor_area=settings.dwelling_area,
    )
    yield _Estimate(message, rows)


def _other_estimates(site: Site, counts: pd.DataFrame) -> Iterator[_Estimate]:
    buildings = site.assessed_buildings
    assert buildings is not None
    rows = (counts["dwellings_from"] == "size").to_numpy() & (buildings["use"] != "").to_numpy()
    uses = [use[:_LONGEST_USE] for use in buildings["use"][rows].unique()[:_USES_NAMED]]
    yield _Estimate(Message("homes.unknown_uses", uses=uses), rows)

    rows = buildings["population"].isna().to_numpy() & (counts["dwellings"] > 0).to_numpy()
    people = site.study.assessment.people_per_dwelling
    yield _Estimate(Message("homes.people_estimated", buildings=rows.sum(), people=people), rows)

    rows = buildings["storeys"].isna().to_numpy()
    yield _Estimate(Message("homes.storeys_estimated", buildings=rows.sum(), height=storey_height()), rows)


def storey_groups(counts: pd.DataFrame) -> pd.DataFrame:
    """Each building's dwellings, spread over its storeys in whole numbers, the rest going upward.

    A building with fewer dwellings than storeys has a group of storeys for each, so a house counts once.
    The result has a row for each group, from the ground up; `row` is its building's.
    """
    groups_per_building = np.clip(np.floor(counts["dwellings"].to_numpy()).astype(int), 1, counts["storeys"].to_numpy())
    building, number = spread(groups_per_building)
    # Of each group's whole building:
    groups = groups_per_building[building]
    storeys = counts["storeys"].to_numpy()[building]
    dwellings = counts["dwellings"].to_numpy()[building]
    people = counts["people"].to_numpy()[building]

    is_top = number + 1 == groups
    dwellings_below = np.floor(dwellings * number / groups)
    dwellings_up_to_here = np.where(is_top, dwellings, np.floor(dwellings * (number + 1) / groups))
    own = dwellings_up_to_here - dwellings_below
    share = np.divide(own, dwellings, out=np.ones(len(own)), where=dwellings > 0)
    return pd.DataFrame(
        {
            "row": building,
            "lowest_storey": storeys * number // groups + 1,
            "highest_storey": storeys * (number + 1) // groups,
            "dwellings": own,
            "people": people * share,
        }
    )


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For counts (2, 3): the owners (0, 0, 1, 1, 1), and the numbers within each (0, 1, 0, 1, 2)."""
    owner = np.repeat(np.arange(len(counts)), counts)
    first_of_owner = np.cumsum(counts) - counts
    return owner, np.arange(len(owner)) - first_of_owner[owner]
