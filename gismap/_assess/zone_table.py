"""zones.csv: land and homes against the limits, with a row for each criterion and, within it, for each zone."""

import numpy as np
import pandas as pd
import shapely

from gismap._assess.areas import AssessedLand
from gismap._assess.buildings import AssessedHomes
from gismap._assess.limits import Limits
from gismap._assess.verdicts import CUT_OFF, is_open


def zone_table(limits: Limits, land: AssessedLand | None, homes: AssessedHomes | None) -> pd.DataFrame:
    table = _zones(limits)
    if land:
        table = table.join(pd.concat(land.by_zone.values(), ignore_index=True))
    if homes:
        table = table.join(_dwellings(homes.groups, limits))
    # The land outside the zones keeps its rows only if something is counted there.
    is_zone = table["zone_area_m2"].notna()
    has_counts = table.filter(["assessed_area_m2", "dwellings"]).sum(axis=1) > 0
    return table[is_zone | has_counts].reset_index(drop=True)


def _zones(limits: Limits) -> pd.DataFrame:
    zones = limits.zones
    criteria = [criterion.name for criterion in limits.criteria]
    areas = np.append(shapely.area(zones.tree.geometries), np.nan)  # the land outside has none
    return pd.DataFrame(
        {
            "zone": np.tile(zones.labels, len(criteria)),
            "land_use": np.tile(zones.land_uses, len(criteria)),
            "area_type": np.tile(zones.types, len(criteria)),
            "criterion": np.repeat(criteria, len(areas)),
            "zone_area_m2": np.tile(areas, len(criteria)),
        }
    )


def _dwellings(groups: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    def by_zone(counted: pd.Series | bool) -> np.ndarray:
        return np.bincount(groups["zone_number"], groups["dwellings"] * counted, len(limits.zones.labels))

    over = [by_zone(groups[criterion.excess_name] > 0) for criterion in limits.criteria]
    cut_off = groups[CUT_OFF].to_numpy()
    assessed = [
        by_zone(groups["computed"] & ~is_open(groups[criterion.excess_name].to_numpy(), cut_off, criterion))
        for criterion in limits.criteria
    ]
    return pd.DataFrame(
        {
            "dwellings": np.tile(by_zone(True), len(limits.criteria)),
            "dwellings_assessed": np.concatenate(assessed),
            "dwellings_over": np.concatenate(over),
        }
    )
