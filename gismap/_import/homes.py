"""The assessment counts the homes of each footprint, and finds at least one. A house has its one in one piece."""

import tomllib
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from geopandas import GeoDataFrame

from gismap._folders import shipped

_WING = "building_part"  # a use without homes: they are counted in the building's other pieces
_SMALLEST_HOME = 20.0  # m² of footprint,
_LARGEST_HOUSE = 200.0  # likewise, and
_TALLEST_HOUSE = 11.0  # m: all three as in the assessment's table of uses


class Piece(NamedTuple):
    use: str
    area: float  # m²
    top: float  # m above the ground, or NaN


@cache
def known_uses() -> dict[str, str]:
    """For each word, what the assessment takes it for: "house", "flats", "by_size" or "none"."""
    table = tomllib.loads((shipped("layers") / "assessment" / "building_uses.toml").read_text(encoding="utf-8"))
    return {use: kind for kind, uses in table["uses"].items() for use in uses}


def uses_of_pieces(walled: Sequence[Piece], footprint: float) -> list[str]:
    """Of one building."""
    main = max(walled, key=lambda piece: piece.area * np.nan_to_num(piece.top, nan=1), default=None)
    is_house_sized = footprint <= _LARGEST_HOUSE and not any(piece.top > _TALLEST_HOUSE for piece in walled)
    uses = []
    for piece in walled:
        homes = known_uses().get(piece.use, "by_size")
        is_house = homes == "house" or (homes == "by_size" and is_house_sized)
        is_wing = piece is not main and homes != "none" and (is_house or piece.area < _SMALLEST_HOME)
        uses.append(_WING if is_wing else piece.use)
    return uses


def share_homes_of_parts(buildings: GeoDataFrame) -> None:
    """Of those that name their building in `part_of`. The layer is in metres."""
    if "part_of" not in buildings:
        return
    whole = buildings["part_of"].where(buildings["part_of"] != "", buildings["id"])
    in_parts = whole.isin(buildings["part_of"]) & (buildings["kind"] != "canopy")
    uses = buildings["use"].to_numpy(object, copy=True)
    areas, heights = buildings.area.to_numpy(), buildings["height"].to_numpy(float)
    for places in whole[in_parts].groupby(whole[in_parts]).groups.values():
        rows = buildings.index.get_indexer(places)
        uses[rows] = uses_of_pieces([Piece(uses[row], areas[row], heights[row]) for row in rows], areas[rows].sum())
    buildings["use"] = uses
