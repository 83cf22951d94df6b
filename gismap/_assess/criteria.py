"""Which computed level each limit is compared with: the one for the limit's own hours."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from gismap._assess.hours import Hours, Span, describe_hours, duration, has_hours, periods_that_fill
from gismap._assess.limit_set import LimitSet
from gismap._maps.model import MapSpec, Model
from gismap._message import Message, Text
from gismap._notes import Notes
from gismap._study.study import Study

# The names of the maps that can have a limit, whether or not this study computes them.
_BY_PERIOD = re.compile(r"(?P<quantity>noise_laeq|noise_l\d\d?|vibration_l10)_(?P<period>\w+)")
_WHOLE_DAY = ("noise_lden", "lowfreq_spl", "lowfreq_g", "bridge_spl", "bridge_g", "bridge_joint_spl", "bridge_span_spl")


@dataclass(frozen=True)
class Criterion:
    """A limited level, and how it is got from the study's maps."""

    name: str  # as the limit set calls the level
    model: str
    spec: MapSpec  # of the level that is judged
    shares: dict[str, float]  # the maps that make it up, each with its share of the hours
    hours: Text = ""
    mismatch: Message | None = None  # why these are not the limit's hours

    @property
    def joined(self) -> bool:
        """It is the energy mean of several periods, and so a map of its own."""
        return len(self.shares) > 1

    @property
    def limit_name(self) -> str:
        """Of the map, and of the column in each table."""
        return f"limit_{self.name}"

    @property
    def excess_name(self) -> str:
        return f"excess_{self.name}"

    def level(self, read: Callable[[str], np.ndarray]) -> np.ndarray:
        """`read` gives a map's levels by its name."""
        if not self.joined:
            return np.asarray(read(self.spec.name))
        # A silent period is NaN, and adds nothing.
        energy = sum(share * np.nan_to_num(10 ** (np.asarray(read(name)) / 10)) for name, share in self.shares.items())
        return 10 * np.log10(np.where(energy > 0, energy, np.nan))


class _Map(NamedTuple):
    model: str
    spec: MapSpec


def match_criteria(
    limit_set: LimitSet, own: Iterable[str], study: Study, models: Mapping[str, Model], notes: Notes
) -> tuple[list[Criterion], dict[str, Text]]:
    """The criteria, and for each limit that cannot be compared the reason. `own` are the maps that zones limit."""
    maps = {spec.name: _Map(model.name, spec) for model in models.values() for spec in model.maps if not spec.bands}
    criteria: list[Criterion] = []
    not_compared: dict[str, Text] = {}
    without_model = defaultdict(list)
    for name in dict.fromkeys([*limit_set.limited_maps, *own]):
        judged_already = any(list(other.shares) == [name] for other in criteria)
        if judged_already and name not in limit_set.limited_maps:
            continue
        if not (_BY_PERIOD.fullmatch(name) or name in _WHOLE_DAY or name in maps):
            close = get_close_matches(name, [*maps, *_WHOLE_DAY], 1)
            hint = Message("limits.did_you_mean", name=close[0]) if close else None
            notes.problem("limits.unknown_map", limit_set=study.assessment.limits, name=name, hint=hint)
            continue
        hours = limit_set.hours.get(name)
        criterion = _criterion(name, hours, study, maps)
        model = name.partition("_")[0]
        if criterion:
            criteria.append(criterion)
            _note_hours(criterion, notes)
        elif model in models:
            not_compared[name] = _why_no_map(name, hours)
            notes.doubt("limits.not_compared", name=name, reason=not_compared[name])
        else:
            not_compared[name] = Message("limits.model_not_computed", model=model)
            without_model[model].append(name)
    for names in without_model.values():
        notes.doubt("limits.without_model", names=names, reason=not_compared[names[0]])
    return criteria, not_compared


def _criterion(name: str, hours: Hours | None, study: Study, maps: Mapping[str, _Map]) -> Criterion | None:
    parts = _BY_PERIOD.fullmatch(name)
    if parts:
        return _of_periods(parts["quantity"], parts["period"], hours, study, maps)
    if name not in maps:
        return None
    mismatch = _lden_mismatch(study) if name == "noise_lden" else None
    return Criterion(name, maps[name].model, maps[name].spec, {name: 1.0}, mismatch=mismatch)


def _of_periods(
    quantity: str, namesake: str, hours: Hours | None, study: Study, maps: Mapping[str, _Map]
) -> Criterion | None:
    """The best of: a period with the limit's hours, several that fill them, and the period with the limit's name."""
    name = f"{quantity}_{namesake}"
    periods = {period: span for period, span in study.periods.items() if f"{quantity}_{period}" in maps}

    def of_period(period: str, mismatch: Message | None = None) -> Criterion:
        model, spec = maps[f"{quantity}_{period}"]
        return Criterion(name, model, spec, {spec.name: 1.0}, describe_hours(periods[period]), mismatch)

    if hours is None:
        return of_period(namesake) if namesake in periods else None
    fitting = [period for period, span in periods.items() if has_hours(span, hours)]
    if fitting:
        return of_period(namesake if namesake in fitting else fitting[0])
    # Only equivalent levels can be joined: percentiles do not add by energy.
    if quantity == "noise_laeq" and isinstance(hours, tuple) and (chain := periods_that_fill(hours, periods)):
        return _joined(name, hours, {f"{quantity}_{period}": periods[period] for period in chain}, maps)
    if namesake not in periods:
        return None
    mismatch = Message("limits.other_hours", limit=describe_hours(hours), level=describe_hours(periods[namesake]))
    return of_period(namesake, mismatch)


def _joined(name: str, hours: Span, parts: Mapping[str, Span], maps: Mapping[str, _Map]) -> Criterion:
    """`parts` has the hours of each map that goes into it."""
    shares = {part: duration(span) / duration(hours) for part, span in parts.items()}
    model, first = maps[next(iter(parts))]
    spec = replace(first, name=f"assessed_{name}", title=Message("limits.joined_map", hours=describe_hours(hours)))
    return Criterion(name, model, spec, shares, describe_hours(hours))


def _lden_mismatch(study: Study) -> Message | None:
    """The evening of 4 hours may be cut by up to 2, which the day or the night of 8 then gains."""
    evening = duration(study.periods["evening"])
    night = duration(study.periods["night"])
    if 2 <= evening <= 4 and 8 <= night <= 12 - evening:
        return None
    return Message("limits.other_lden_hours", evening=evening, night=night)


def _note_hours(criterion: Criterion, notes: Notes) -> None:
    name = criterion.name
    if criterion.mismatch:
        notes.doubt("limits.hours_differ", name=name, how=criterion.mismatch)
    elif criterion.joined:
        notes.default("limits.periods_joined", name=name, hours=criterion.hours, maps=criterion.shares)
    elif name not in criterion.shares:
        notes.default("limits.period_by_hours", name=name, hours=criterion.hours, map=criterion.spec.name)


def _why_no_map(name: str, hours: Hours | None) -> Message:
    if name == "noise_lden":
        return Message("limits.lden_needs_periods")
    if hours is not None and name.startswith(("noise_laeq", "vibration")):
        return Message("limits.no_such_period", hours=describe_hours(hours))
    return Message("limits.no_such_map")
