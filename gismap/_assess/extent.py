"""How far the default grid must reach, so that it holds all land where a noise limit can be exceeded."""

from collections.abc import Mapping

import numpy as np
import shapely

from gismap._assess.criteria import Criterion
from gismap._assess.limits import Limits
from gismap._maps.model import Bounds
from gismap._maps.noise.ceiling import HasCeiling
from gismap._maps.plan import Plan


def bounds_for_limits(plan: Plan, limits: Limits) -> Bounds | None:
    """None if no noise limit can be exceeded anywhere."""
    model = plan.models.get("noise")
    criteria = limits.noise_criteria
    if not criteria or not isinstance(model, HasCeiling):
        return None
    by_zone = np.array([_lowest_by_zone(limits, criterion) for criterion in criteria])
    is_limited = np.isfinite(by_zone).any(axis=0)
    if not is_limited.any():
        return None

    def is_over(levels: Mapping[str, np.ndarray]) -> bool:
        return any(
            (limits.excess(criterion.level(levels.__getitem__), lowest) > 0).any()
            for criterion, lowest in zip(criteria, by_zone.min(axis=1), strict=True)
        )

    loud = model.ceiling.bounds(is_over)
    if loud is None or is_limited[-1]:  # the land outside the zones has no end
        return loud
    zones = shapely.envelope(limits.zones.tree.geometries[is_limited[:-1]])
    within = shapely.total_bounds(shapely.intersection(zones, shapely.box(*loud)))
    return None if np.isnan(within).any() else tuple(within.tolist())


def _lowest_by_zone(limits: Limits, criterion: Criterion) -> np.ndarray:
    """The lowest limit that can hold anywhere in each zone, and last outside them; infinite for none."""
    rules = [rule for rule in limits.limit_set.rules if criterion.name in rule.limits]
    by_type = {
        area_type: min((rule.limits[criterion.name] for rule in rules if rule.covers(area_type)), default=np.inf)
        for area_type in set(limits.zones.types)
    }
    own = limits.own(criterion)
    return np.where(np.isnan(own), [by_type[area_type] for area_type in limits.zones.types], own)
