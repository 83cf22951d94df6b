"""A 3D building that was split by its roofs is still one building: its homes are counted once, and then shared."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

_PORCH = 1e-9  # the weight of a part that is open beneath: it has homes only if no other part can
_DIGITS = 9  # shares that were summed are whole numbers again


class Wholes:
    def __init__(self, parts: GeoDataFrame, storeys: np.ndarray) -> None:
        alone = np.where(parts["_solid"] < 0, np.arange(len(parts)), -1)
        self.of_part = parts.groupby([alone, parts["_solid"], parts["feature"]], sort=False).ngroup().to_numpy()
        floor_area = parts.area.to_numpy() * storeys
        self._weight = floor_area * np.where(parts["is_canopy"], _PORCH, 1)
        table = pd.DataFrame(parts[["use", "dwellings", "population"]])
        groups = table.assign(footprint=parts.area, floor_area=floor_area, storeys=storeys).groupby(self.of_part)
        sums = groups[["dwellings", "population", "footprint", "floor_area"]].sum(min_count=1)
        self.table = sums.assign(use=groups["use"].first(), storeys=groups["storeys"].max())
        is_split = groups.size() > 1
        self.table.loc[is_split, "dwellings"] = self.table["dwellings"][is_split].round(_DIGITS)

    def shared(self, dwellings: np.ndarray, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each part, by floor area. Dwellings stay whole, so a house's one is in its largest part."""
        whole = self.of_part
        share = self._weight / np.bincount(whole, self._weight)[whole]
        due = dwellings[whole] * share
        own = np.floor(due)
        left = dwellings - np.bincount(whole, own)
        place = pd.Series(own - due).groupby(whole).rank(method="first").to_numpy() - 1
        own += np.clip(left[whole] - place, 0, 1)
        return own, people[whole] * np.divide(own, dwellings[whole], out=share, where=dwellings[whole] > 0)
