"""The maps of limit and excess, and the land that is over a limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from geopandas import GeoDataFrame
from rasterio.features import shapes as outlines
from scipy import ndimage

from gismap._assess.criteria import Criterion
from gismap._assess.findings import Suitability
from gismap._assess.limits import Limits
from gismap._assess.suitability import UNSUITABLE, count_ranks, strictest_type, suitability_areas, suitability_spec
from gismap._assess.verdicts import is_cut_off, is_open, known_excess
from gismap._maps.calculation import Calculation, Layer
from gismap._maps.grid import Grid, Window
from gismap._maps.model import MapSpec
from gismap._maps.plan import Plan
from gismap._maps.store import MapStore
from gismap._message import Message

_BLOCK = 256  # cells along the side of a block, so that memory stays flat. Patches are cut at its edges


@dataclass(frozen=True)
class AssessedLand:
    by_zone: dict[str, pd.DataFrame]  # by criterion, with a row for each zone
    beyond_map: list[str]  # the criteria whose land over the limit is cut off by the map's edge
    suitability: Suitability | None
    cut_off_m2: float  # has a noise limit, but is not assessed against it since its noise is cut off


class _Patch(NamedTuple):
    """A feature of the layer `exceedance`: adjoining cells of one zone that are over one limit."""

    criterion: str
    zone: str
    area_m2: float
    highest_excess: float
    geometry: shapely.Polygon


class _ZoneTally:
    """One criterion's cells, with an entry for each zone."""

    def __init__(self, zones: int) -> None:
        self.assessed = np.zeros(zones)
        self.over = np.zeros(zones)
        self.highest_level = np.full(zones, np.nan)
        self.highest_excess = np.full(zones, np.nan)

    def add(self, zone: np.ndarray, level: np.ndarray, excess: np.ndarray) -> None:
        known = ~np.isnan(excess)
        self.assessed += np.bincount(zone[known], minlength=len(self.assessed))
        self.over += np.bincount(zone[excess > 0], minlength=len(self.over))
        np.fmax.at(self.highest_level, zone[known], level[known])
        np.fmax.at(self.highest_excess, zone[known], excess[known])

    def table(self, cell_area: float) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "assessed_area_m2": self.assessed * cell_area,
                "over_area_m2": self.over * cell_area,
                "over_pct": 100 * self.over / np.where(self.assessed > 0, self.assessed, np.nan),
                "highest_level": self.highest_level,
                "highest_excess": self.highest_excess,
            }
        )


def assess_areas(calculation: Calculation, maps: MapStore, limits: Limits) -> AssessedLand:
    """Adds the maps of limit, excess and suitability, and the layer `exceedance`."""
    grid = maps.grid
    _declare_maps(maps, limits)
    suitability = suitability_spec(limits)
    if suitability:
        maps.declare(suitability)

    tallies = {criterion.name: _ZoneTally(len(limits.zones.labels)) for criterion in limits.criteria}
    patches: list[_Patch] = []
    cells_by_rank = np.zeros(UNSUITABLE + 1)
    open_cells = 0
    with calculation.workers.progress.step(Message("limits.step_limits"), grid.cells) as advance:
        for window in grid.blocks(_BLOCK):
            places = limits.places(_cell_centres(grid, window))
            read = partial(maps.read, window=window)
            cut_off = is_cut_off(read, limits, len(places.zone))
            left_open = np.zeros(len(places.zone), bool)
            levels = {}
            for criterion in limits.criteria:
                level = criterion.level(read).astype(np.float32).ravel()
                limit = np.where(places.on_road, np.nan, limits.at(places, criterion))
                excess = known_excess(limits.excess(level, limit), cut_off, criterion)
                left_open |= is_open(excess, cut_off, criterion) & ~np.isnan(limit)
                maps.write(criterion.limit_name, window, limit)
                maps.write(criterion.excess_name, window, excess)
                if criterion.joined:
                    maps.write(criterion.spec.name, window, level)
                levels[criterion.name] = level
                tallies[criterion.name].add(places.zone, level, excess)
                patches += _patches(criterion, excess, places.zone, limits.zones.labels, grid, window)
            if suitability:
                ranks = strictest_type(limits, places, levels, cut_off)
                maps.write(suitability.name, window, ranks)
                cells_by_rank += count_ranks(ranks)
            open_cells += int(left_open.sum())
            advance(len(places.zone))

    exceedance = _exceedance(patches, grid)
    title = Message("limits.exceedance_layer")
    calculation.layers["exceedance"] = Layer(title, exceedance, "exceedance", "highest_excess")
    cell_area = grid.cell_size**2
    return AssessedLand(
        by_zone={name: tally.table(cell_area) for name, tally in tallies.items()},
        beyond_map=_beyond_map(exceedance, grid, calculation.plan),
        suitability=suitability_areas(cells_by_rank * cell_area, limits, suitability) if suitability else None,
        cut_off_m2=open_cells * cell_area,
    )


def _declare_maps(maps: MapStore, limits: Limits) -> None:
    method = limits.limit_set.shown_title
    for criterion in limits.criteria:
        level = criterion.spec.title
        if criterion.joined:
            maps.declare(criterion.spec)
        maps.declare(MapSpec(criterion.limit_name, Message("limits.limit_map", level=level), "dB", method, "limit"))
        title = Message("limits.excess_map_of_other_hours" if criterion.mismatch else "limits.excess_map", level=level)
        maps.declare(MapSpec(criterion.excess_name, title, "dB", method, "excess"))


def _cell_centres(grid: Grid, window: Window) -> np.ndarray:
    """As points, row by row."""
    x, y = grid.centres(window)
    return shapely.points(np.tile(x, len(y)), np.repeat(y, len(x)))


def _patches(
    criterion: Criterion, excess: np.ndarray, zone: np.ndarray, zone_labels: np.ndarray, grid: Grid, window: Window
) -> Iterator[_Patch]:
    """Polygons of whole cells, so that their area is that of the cells counted."""
    excess = excess.reshape(window.rows, window.columns)
    zone = zone.reshape(window.rows, window.columns)
    west, _, _, north = grid.bounds
    size = grid.cell_size
    transform = Affine(size, 0, west + window.column * size, 0, -size, north - window.row * size)
    for zone_number in np.unique(zone[excess > 0]):
        over = (excess > 0) & (zone == zone_number)
        patch_of_cell, count = ndimage.label(over)  # numbered from 1
        highest = np.zeros(count + 1)
        np.maximum.at(highest, patch_of_cell[over], excess[over])
        for outline, patch in outlines(patch_of_cell, over, transform=transform):
            polygon = shapely.geometry.shape(outline)
            yield _Patch(criterion.name, zone_labels[zone_number], polygon.area, highest[int(patch)], polygon)


def _exceedance(patches: list[_Patch], grid: Grid) -> GeoDataFrame:
    layer = GeoDataFrame(pd.DataFrame(patches, columns=_Patch._fields), geometry="geometry", crs=grid.crs)
    return layer.sort_values("highest_excess", kind="stable", ignore_index=True)  # the worst is drawn on top


def _beyond_map(exceedance: GeoDataFrame, grid: Grid, plan: Plan) -> list[str]:
    """The criteria whose land over the limit is cut off by an edge that the user did not choose."""
    if plan.site.study.grid.bounds is not None:
        return []
    at_edge = (np.abs(exceedance.bounds.to_numpy(float) - grid.bounds) < grid.cell_size / 2).any(axis=1)
    names = sorted(set(exceedance["criterion"][at_edge]))
    if names:
        plan.notes.doubt("limits.beyond_map", names=names)
    return names
