"""The map of the strictest area type that each cell could be zoned.

Its values are ranks: 1 for the limit set's first and strictest type, 2 for the next, and so on.
"""

from collections.abc import Mapping

import numpy as np

from gismap._assess.findings import Suitability
from gismap._assess.limits import Limits, Places
from gismap._legends import load_style
from gismap._maps.model import MapSpec
from gismap._message import Message, Text

# The ranks of land that suits no type. Both are part of the output format.
BY_EXCEPTION = 100
UNSUITABLE = 200

_JAPANESE_TYPES = ["AA", "A", "B", "C"]  # those that the legend `suitability` names


def suitability_spec(limits: Limits) -> MapSpec | None:
    """None if the limits have no area types, or if a noise limit is left out, which would make land look too good."""
    types = limits.limit_set.area_types
    if not types or any(name.startswith("noise") for name in limits.not_compared):
        return None
    if types == _JAPANESE_TYPES:
        title = Message("limits.suitability_map")
        style = "suitability"
    else:
        key = [Message("limits.rank_of_type", rank=rank, area_type=name) for rank, name in enumerate(types, 1)]
        title = Message("limits.suitability_map_with_key", ranks=key)
        style = "suitability_ranks"
    return MapSpec("suitability", title, Message("limits.unit_class"), limits.limit_set.shown_title, style)


def strictest_type(limits: Limits, places: Places, levels: Mapping[str, np.ndarray], cut_off: np.ndarray) -> np.ndarray:
    """Each place's rank, or NaN. `levels` is by criterion. Noise that is `cut_off` shows only that no type suits."""

    def meets(area_type: str, *, exceptions: bool) -> np.ndarray:
        over = np.zeros(len(places.zone), bool)
        for criterion in limits.criteria:
            limit = limits.if_zoned(places, criterion, area_type, exceptions=exceptions)
            over |= limits.excess(levels[criterion.name], limit) > 0
        return ~over

    ranks = np.full(len(places.zone), float(UNSUITABLE))
    for rank, area_type in reversed(list(enumerate(limits.limit_set.area_types, 1))):
        allowed = meets(area_type, exceptions=True)
        # An exception holds for every type alike and cannot tell them apart: with it, the kerb would suit a hospital.
        ranks[allowed & (ranks == UNSUITABLE)] = BY_EXCEPTION
        ranks[allowed & meets(area_type, exceptions=False)] = rank

    # Vibration alone, as inside a building, says nothing of what the land is fit for.
    models = [criterion.model for criterion in limits.criteria]
    deciding = "noise" if "noise" in models else models[0]
    deciding_levels = [levels[criterion.name] for criterion in limits.criteria if criterion.model == deciding]
    unknown = np.isnan(deciding_levels).all(axis=0) | (cut_off & (ranks != UNSUITABLE))
    return np.where(unknown | places.on_road, np.nan, ranks)


def count_ranks(ranks: np.ndarray) -> np.ndarray:
    """The number of cells, indexed by rank."""
    return np.bincount(ranks[~np.isnan(ranks)].astype(int), minlength=UNSUITABLE + 1)


def suitability_areas(area_by_rank: np.ndarray, limits: Limits, spec: MapSpec) -> Suitability:
    style = load_style(spec.style)
    legend = dict(zip(style.values, style.labels, strict=True))
    labels: dict[int, Text] = dict(enumerate(limits.limit_set.area_types, 1))
    labels[BY_EXCEPTION] = legend[BY_EXCEPTION]
    labels[UNSUITABLE] = legend[UNSUITABLE]
    return Suitability({label: float(area_by_rank[rank]) for rank, label in labels.items()})
