"""The maps of limit, excess and suitability, and the land that is over a limit."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from geopandas import GeoDataFrame
from rasterio.features import shapes as outlines
from scipy import ndimage

from gismap._assess.criteria import Criterion
from gismap._assess.limits import Limits, Places
from gismap._legends import load_style
from gismap._maps.calculation import Calculation, Layer
from gismap._maps.grid import Grid, Window
from gismap._maps.model import MapSpec
from gismap._maps.plan import Plan
from gismap._maps.store import MapStore

BY_EXCEPTION, UNSUITABLE = 100, 200
_BLOCK = 256


@dataclass
class _Tally:
    """One criterion's cells, by zone."""

    assessed: np.ndarray
    over: np.ndarray
    level: np.ndarray
    excess: np.ndarray

    def add(self, zone: np.ndarray, level: np.ndarray, excess: np.ndarray) -> None:
        known = ~np.isnan(excess)
        self.assessed += np.bincount(zone[known], minlength=len(self.assessed))
        self.over += np.bincount(zone[excess > 0], minlength=len(self.over))
        np.fmax.at(self.level, zone[known], level[known])
        np.fmax.at(self.excess, zone[known], excess[known])


def assess_areas(calculation: Calculation, maps: MapStore, limits: Limits) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Adds the maps and the exceedance layer. Returns a row for each criterion and zone, and the findings."""
    grid, zones = maps.grid, len(limits.zones.labels)
    suitability = _declare(maps, limits)
    tallies = {c.name: _Tally(*np.zeros((2, zones)), *np.full((2, zones), np.nan)) for c in limits.criteria}
    patches: list[dict[str, Any]] = []
    ranks = np.zeros(UNSUITABLE + 1)
    with calculation.workers.progress.step("limits", grid.cells) as advance:
        for window in grid.blocks(_BLOCK):
            x, y = grid.centres(window)
            places = limits.places(shapely.points(np.tile(x, len(y)), np.repeat(y, len(x))))
            read = partial(maps.read, window=window)
            levels = {c.name: c.level(read).astype(np.float32).ravel() for c in limits.criteria}
            for criterion in limits.criteria:
                level, limit = levels[criterion.name], np.where(places.on_road, np.nan, limits.at(places, criterion))
                excess = limits.excess(level, limit)
                maps.write(f"limit_{criterion.name}", window, limit)
                maps.write(f"excess_{criterion.name}", window, excess)
                if criterion.joined:
                    maps.write(criterion.spec.name, window, level)
                tallies[criterion.name].add(places.zone, level, excess)
                patches += _patches(criterion, excess, places.zone, limits, grid, window)
            if suitability:
                rank = _strictest_type(limits, places, levels)
                maps.write(suitability.name, window, rank)
                ranks += np.bincount(rank[~np.isnan(rank)].astype(int), minlength=len(ranks))
            advance(len(places.zone))
    columns = ["criterion", "zone", "area_m2", "highest_excess", "geometry"]
    layer = GeoDataFrame(pd.DataFrame(patches, columns=columns), geometry="geometry", crs=grid.crs)
    layer = layer.sort_values("highest_excess", kind="stable", ignore_index=True)  # the worst is drawn on top
    calculation.layers["exceedance"] = Layer("Land over a limit", layer, "exceedance", "highest_excess")
    cell = grid.cell_size**2
    table = pd.concat(_zone_rows(tally, cell) for tally in tallies.values()).reset_index(drop=True)
    findings: dict[str, Any] = {"beyond_map": _beyond_map(layer, grid, calculation.plan)}
    if suitability is None:
        return table, findings
    style = load_style(suitability.style)
    labels = dict(enumerate(limits.limit_set.area_types, 1)) | dict(
        zip((BY_EXCEPTION, UNSUITABLE), style.labels[-2:], strict=True)
    )
    findings["suitability"] = {"area_m2": {label: ranks[value] * cell for value, label in labels.items()}}
    return table, findings


def _beyond_map(exceedance: GeoDataFrame, grid: Grid, plan: Plan) -> list[str]:
    """The criteria whose land over the limit is cut off by an edge that the user did not choose."""
    if plan.site.study.grid.bounds is not None:
        return []
    at_edge = (np.abs(exceedance.bounds.to_numpy(float) - grid.bounds) < grid.cell_size / 2).any(axis=1)
    names = sorted(set(exceedance["criterion"][at_edge]))
    if names:
        plan.notes.doubt(
            f"assessment: the land over the limit for {' and '.join(names)} reaches the edge of the map, so its area "
            "is too small. Give wider grid.bounds"
        )
    return names


def _declare(maps: MapStore, limits: Limits) -> MapSpec | None:
    method, types = limits.limit_set.title, limits.limit_set.area_types
    for criterion in limits.criteria:
        spec, warning = criterion.spec, " (not the limit's hours)" * bool(criterion.mismatch)
        if criterion.joined:
            maps.declare(spec)
        maps.declare(MapSpec(f"limit_{criterion.name}", f"Limit: {spec.title}", "dB", method, "limit"))
        maps.declare(
            MapSpec(f"excess_{criterion.name}", f"Level minus limit: {spec.title}{warning}", "dB", method, "excess")
        )
    if not types or any(name.startswith("noise") for name in limits.not_compared):
        return None
    title, style = "Strictest area type whose limits are met", "suitability"
    if types != list(load_style(style).labels[:-2]):
        title += f" ({', '.join(f'{rank}: {kind}' for rank, kind in enumerate(types, 1))})"
        style = "suitability_ranks"
    maps.declare(MapSpec("suitability", title, "class", method, style))
    return maps.specs["suitability"]


def _strictest_type(limits: Limits, places: Places, levels: dict[str, np.ndarray]) -> np.ndarray:
    def meets(kind: str, exceptions: bool) -> np.ndarray:
        excess = [limits.excess(levels[c.name], limits.if_zoned(places, c, kind, exceptions)) for c in limits.criteria]
        return np.count_nonzero(np.array(excess) > 0, axis=0) == 0

    types, rank = limits.limit_set.area_types, np.full(len(places.zone), float(UNSUITABLE))
    # An exception holds for every type alike, so it cannot tell them apart: with it, the kerb would suit a hospital.
    allowed = [meets(kind, True) for kind in types]
    rank[np.any(allowed, axis=0)] = BY_EXCEPTION
    for number in reversed(range(len(types))):
        rank[allowed[number] & meets(types[number], False)] = number + 1
    # Vibration alone, as inside a building, says nothing of what the land is fit for.
    leading = next((c.model for c in limits.criteria if c.model == "noise"), limits.criteria[0].model)
    unknown = np.isnan([levels[c.name] for c in limits.criteria if c.model == leading]).all(axis=0)
    return np.where(unknown | places.on_road, np.nan, rank)


def _patches(
    criterion: Criterion, excess: np.ndarray, zone: np.ndarray, limits: Limits, grid: Grid, window: Window
) -> list[dict[str, Any]]:
    """Polygons of whole cells, so that their area is that of the cells counted."""
    shape, patches = (window.rows, window.columns), []
    excess, zone = excess.reshape(shape), zone.reshape(shape)
    (west, _, _, north), size = grid.bounds, grid.cell_size
    transform = Affine(size, 0, west + window.column * size, 0, -size, north - window.row * size)
    for number in np.unique(zone[excess > 0]):
        labels, _ = ndimage.label((excess > 0) & (zone == number))
        highest = np.zeros(labels.max() + 1)
        np.maximum.at(highest, labels[labels > 0], excess[labels > 0])
        for outline, label in outlines(labels, labels > 0, transform=transform):
            polygon = shapely.geometry.shape(outline)
            row = {"criterion": criterion.name, "zone": limits.zones.labels[number], "area_m2": polygon.area}
            patches.append(row | {"highest_excess": highest[int(label)], "geometry": polygon})
    return patches


def _zone_rows(tally: _Tally, cell: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "assessed_area_m2": tally.assessed * cell,
            "over_area_m2": tally.over * cell,
            "over_pct": 100 * tally.over / np.where(tally.assessed > 0, tally.assessed, np.nan),
            "highest_level": tally.level,
            "highest_excess": tally.excess,
        }
    )
