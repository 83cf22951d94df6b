"""Storeys, dwellings and people of each building, given or estimated."""

import tomllib
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gismap._assess.zones import plain_name
from gismap._folders import shipped
from gismap._notes import Notes
from gismap._read.schema import layer_specs
from gismap._scene.site import Site
from gismap._study.assessment import AssessmentSettings


def storey_height() -> float:
    return float(layer_specs()["buildings"].constants["storey_height"])


@cache
def _assumptions() -> dict[str, Any]:
    return tomllib.loads((shipped("layers") / "assessment" / "building_uses.toml").read_text(encoding="utf-8"))


def count_homes(site: Site, notes: Notes) -> tuple[pd.DataFrame, list[str]]:
    """`storeys`, `dwellings`, `people` and `dwellings_from` of each building, and how they were come by."""
    buildings, settings = site.buildings, site.study.assessment
    assert buildings is not None
    by_height = np.floor((buildings["roof"] - buildings["base"]) / storey_height() + 0.25)
    storeys = np.maximum(np.floor(buildings["storeys"].fillna(by_height).to_numpy(float)), 1).astype(int)
    dwellings, origin = _dwellings(buildings, storeys, settings)
    population = buildings["population"].to_numpy(float)
    people = np.where(np.isnan(population), dwellings * settings.people_per_dwelling, population)
    rules, each = _assumptions(), f"{settings.people_per_dwelling:g}"
    flats = f"one dwelling for each {settings.dwelling_area:g} m² of floor"
    meanings = {
        "given": "as given",
        "population": f"from the population, at {each} people each",
        "use": f"from the use: none, one in a house, and in flats {flats}",
        "size": (
            f"from the size alone, as if every building of unknown use were lived in: none under "
            f"{rules['smallest_home']} m² of footprint, one up to {rules['largest_house']} m² and "
            f"{rules['tallest_house']} storeys, else {flats}"
        ),
    }
    sentences = []
    for kind, meaning in meanings.items():
        if (rows := origin == kind).any():
            sentences.append(f"{dwellings[rows].sum():,.0f} dwellings in {_buildings(rows)} are {meaning}")
    estimates = sentences[int((origin == "given").any()) :]
    if (unknown := (origin == "size") & (buildings["use"] != "")).any():
        uses = ", ".join(use[:30] for use in buildings["use"][unknown].unique()[:8])
        estimates.append(f"These uses are not known: {uses}. Name them under [assessment.building_uses]")
    if (rows := np.isnan(population) & (dwellings > 0)).any():
        estimates.append(f"People in {_buildings(rows)} are estimated at {each} to a dwelling")
    if (rows := buildings["storeys"].isna().to_numpy()).any():
        estimates.append(f"Storeys of {_buildings(rows)} are estimated from the height, at {storey_height():g} m each")
    if np.isin(origin, ["use", "size"]).any():
        notes.unverified("assessment.building_uses (ours): dwellings by a building's use and size")
    for sentence in estimates:
        notes.default(f"{site.inputs.where('buildings')}: {sentence}")
    table = pd.DataFrame({"storeys": storeys, "dwellings": dwellings, "people": people, "dwellings_from": origin})
    return table, [f"{sentence}." for sentence in dict.fromkeys(sentences + estimates)]


def _buildings(rows: np.ndarray) -> str:
    return f"{rows.sum():,} building{'s' * int(rows.sum() != 1)}"


def _dwellings(
    buildings: GeoDataFrame, storeys: np.ndarray, settings: AssessmentSettings
) -> tuple[np.ndarray, np.ndarray]:
    rules, footprint = _assumptions(), buildings.area.to_numpy()
    known = {plain_name(use): kind for kind, uses in rules["uses"].items() for use in uses}
    known |= {plain_name(use): kind for use, kind in settings.building_uses.items()}
    kind = buildings["use"].map({use: known.get(plain_name(use), "") for use in buildings["use"].unique()}).to_numpy()
    given, population = buildings["dwellings"].to_numpy(float), buildings["population"].to_numpy(float)
    flats = np.maximum(np.floor(footprint * storeys / settings.dwelling_area + 0.5), 1)
    small = (footprint <= rules["largest_house"]) & (storeys <= rules["tallest_house"])
    by_people = np.maximum(np.floor(population / settings.people_per_dwelling + 0.5), population > 0)
    cases = [
        (~np.isnan(given), given, "given"),
        (~np.isnan(population), by_people, "population"),
        (kind == "none", 0.0, "use"),
        (kind == "house", 1.0, "use"),
        (kind == "flats", flats, "use"),
        (kind == "by_size", np.where(small, 1, flats), "use"),
        (footprint < rules["smallest_home"], 0.0, "size"),
    ]
    conditions, counts, origins = zip(*cases, strict=True)
    return np.select(conditions, counts, np.where(small, 1.0, flats)), np.select(conditions, origins, "size")


def storey_groups(homes: pd.DataFrame) -> pd.DataFrame:
    """Each building's dwellings, spread over its storeys in whole numbers, the rest going upward.

    A building with fewer dwellings than storeys has a group of storeys for each, so a house counts once.
    """
    storeys, dwellings = homes["storeys"].to_numpy(), homes["dwellings"].to_numpy()
    groups = np.clip(np.floor(dwellings).astype(int), 1, storeys)
    building, number = spread(groups)
    storeys, dwellings, groups = storeys[building], dwellings[building], groups[building]
    below = np.floor(dwellings * number / groups)
    own = np.where(number + 1 == groups, dwellings, np.floor(dwellings * (number + 1) / groups)) - below
    share = np.divide(own, dwellings, out=np.ones(len(own)), where=dwellings > 0)
    return pd.DataFrame(
        {
            "row": building,
            "lowest_storey": storeys * number // groups + 1,
            "highest_storey": storeys * (number + 1) // groups,
            "dwellings": own,
            "people": homes["people"].to_numpy()[building] * share,
        }
    )


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For counts (2, 3): the owners (0, 0, 1, 1, 1), and the numbers within each (0, 1, 0, 1, 2)."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
