"""The census's counts on the roads."""

from collections.abc import Sequence

import pandas as pd
from geopandas import GeoDataFrame

from gismap._import.extent import Site
from gismap._import.harvest import Harvest
from gismap._notes import Notes


def add_counts(roads: GeoDataFrame, census: Sequence[Harvest], site: Site, notes: Notes) -> bool:
    """Fills in `light_<period>`, `heavy_<period>` and `counted_on` where it can. Returns whether it could anywhere."""
    raise NotImplementedError


def counts_table(census: Sequence[Harvest], site: Site, notes: Notes) -> pd.DataFrame:
    """A study's traffic table, with a row for each section."""
    raise NotImplementedError
