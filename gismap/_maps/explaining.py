"""One point's levels beside the shares that make them."""

import math
from dataclasses import dataclass

import numpy as np

from gismap._errors import InputError
from gismap._maps.flags import meaning, note_flag
from gismap._maps.grid import FARTHEST_REACH
from gismap._maps.model import Explanation, Flag, Model, Share, SoundPath
from gismap._maps.tiling import tiles
from gismap._message import Message
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._scene.site import Site

TOLERANCE = 0.05  # dB between the shares' sum and the level: half the last digit that is quoted


@dataclass(frozen=True)
class Account:
    """One model at one point."""

    model: Model
    levels: dict[str, float]  # by map name, computed as for a listed receiver; NaN for none
    flags: Flag
    shares: list[Share]  # loudest first
    combined_by: str
    paths: list[SoundPath]  # loudest first

    @property
    def shared_maps(self) -> list[str]:
        """The maps that have shares. A percentile has none: it is no sum."""
        return [name for name in self.levels if any(name in share.levels for share in self.shares)]

    def combined(self, name: str, shares: list[Share] | None = None) -> float:
        levels = np.array([share.levels.get(name, np.nan) for share in (self.shares if shares is None else shares)])
        levels = levels[np.isfinite(levels)]
        if not len(levels):
            return math.nan
        return float(levels.max() if self.combined_by == "maximum" else 10 * np.log10(np.sum(10 ** (levels / 10))))


def point_at(site: Site, models: list[Model], x: float, y: float, height: float | None) -> Points:
    height = site.study.grid.height if height is None else height
    if not (math.isfinite(x) and math.isfinite(y) and 0 <= height < 10_000):
        raise InputError(Message("maps.point_not_numbers"))
    boxes = np.array([model.bounds for model in models])
    west, south = boxes[:, :2].min(axis=0)
    east, north = boxes[:, 2:].max(axis=0)
    if math.hypot(max(west - x, x - east, 0), max(south - y, y - north, 0)) > FARTHEST_REACH:
        crs = site.inputs.crs.name
        raise InputError(
            Message("maps.point_far_away", x=x, y=y, crs=crs, west=west, east=east, south=south, north=north)
        )
    return site.points(np.array([x]), np.array([y]), height)


def account(site: Site, model: Model, point: Points, notes: Notes) -> Account:
    tile = tiles.listed_tile(site, model, point)
    wanted = tile.wanted.all()
    computed = tiles.finished(model, tile, model.job(tile.bounds).compute(point) if wanted else None)
    explanation = model.explain(point) if wanted else Explanation([])
    levels = {spec.name: float(computed.values[spec.name][0]) for spec in model.maps if not spec.bands}

    def levels_in_order(share: Share) -> tuple[float, ...]:
        return tuple(np.nan_to_num([share.levels.get(name, np.nan) for name in levels], nan=-np.inf))

    shares = sorted(explanation.shares, key=levels_in_order, reverse=True)
    paths = sorted(explanation.paths, key=lambda path: -path.level)
    result = Account(model, levels, Flag(int(computed.flags[0])), shares, explanation.combined_by, paths)
    for flag in result.flags:
        note_flag(notes, model.name, flag, Message("flags.at_point", model=model.name, meaning=meaning(flag)))
    for name in result.shared_maps:
        if not np.isclose(result.combined(name), levels[name], rtol=0, atol=TOLERANCE, equal_nan=True):
            notes.doubt("maps.shares_differ", map=name, combined=result.combined(name), level=levels[name])
    return result
