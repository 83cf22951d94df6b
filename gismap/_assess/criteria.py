"""Which computed level each limit is compared with: the one for the limit's own hours."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from gismap._assess.limit_set import LimitSet, LocalHours
from gismap._maps.model import MapSpec, Model
from gismap._notes import Notes
from gismap._study.study import Study

_BY_PERIOD = re.compile(r"(noise_laeq|noise_l\d\d?|vibration_l10)_(\w+)")
_WHOLE_DAY = ("noise_lden", "lowfreq_spl", "lowfreq_g", "bridge_spl", "bridge_g", "bridge_joint_spl", "bridge_span_spl")
Span = tuple[float, float]


@dataclass(frozen=True)
class Criterion:
    name: str  # as the limit set calls the level
    model: str
    spec: MapSpec  # of the level that is judged
    shares: dict[str, float]  # the maps that make it up, each with its share of the hours
    hours: str = ""
    mismatch: str = ""  # why these are not the limit's hours

    @property
    def joined(self) -> bool:
        return len(self.shares) > 1

    def level(self, read: Callable[[str], np.ndarray]) -> np.ndarray:
        if not self.joined:
            return np.asarray(read(self.spec.name))
        # A silent period is NaN, and adds nothing.
        energy = sum(share * np.nan_to_num(10 ** (np.asarray(read(name)) / 10)) for name, share in self.shares.items())
        return 10 * np.log10(np.where(energy > 0, energy, np.nan))


def match_criteria(
    limit_set: LimitSet, own: Iterable[str], study: Study, models: Mapping[str, Model], notes: Notes
) -> tuple[list[Criterion], dict[str, str]]:
    """The criteria, and for each limit that cannot be compared the reason. `own` are the maps that zones limit."""
    maps = {spec.name: (model.name, spec) for model in models.values() for spec in model.maps if not spec.bands}
    criteria: list[Criterion] = []
    left_out = {}
    for name in dict.fromkeys([*limit_set.limited_maps, *own]):
        if name not in limit_set.limited_maps and any([name] == list(other.shares) for other in criteria):
            continue
        if not (_BY_PERIOD.fullmatch(name) or name in _WHOLE_DAY or name in maps):
            hint = "".join(f" Did you mean '{close}'?" for close in get_close_matches(name, [*maps, *_WHOLE_DAY], 1))
            notes.problem(f"{study.assessment.limits}: '{name}' is not a map that can have a limit.{hint}")
        elif criterion := _criterion(name, limit_set.hours.get(name), study, maps):
            criteria.append(criterion)
            if criterion.mismatch:
                notes.doubt(f"assessment: {name}: {criterion.mismatch}")
            elif name not in criterion.shares or criterion.joined:
                notes.default(
                    f"assessment: the limit for {name} holds from {criterion.hours}, so it is compared with "
                    f"{' and '.join(criterion.shares)}{', joined by energy' * criterion.joined}"
                )
        elif (model := name.partition("_")[0]) not in models:
            left_out[name] = f"{model} is not computed"
        else:
            left_out[name] = _why_not(name, limit_set.hours.get(name))
            notes.doubt(f"assessment: the limit for {name} is not compared with anything: {left_out[name]}")
    return criteria, left_out


def _criterion(
    name: str, hours: Span | LocalHours | None, study: Study, maps: dict[str, tuple[str, MapSpec]]
) -> Criterion | None:
    parts = _BY_PERIOD.fullmatch(name)
    if parts is None:
        return Criterion(name, *maps[name], {name: 1.0}, "", _lden_fault(name, study)) if name in maps else None
    quantity, own_period = parts.groups()
    periods = {period: span for period, span in study.periods.items() if f"{quantity}_{period}" in maps}

    def of_period(period: str, mismatch: str = "") -> Criterion:
        source = f"{quantity}_{period}"
        return Criterion(name, *maps[source], {source: 1.0}, _in_words(periods[period]), mismatch)

    if hours is None:
        return of_period(own_period) if own_period in periods else None
    for period in sorted(periods, key=lambda period: period != own_period):
        if _fits(periods[period], hours):
            return of_period(period)
    if quantity == "noise_laeq" and isinstance(hours, tuple) and (chain := _chain(hours[0], _length(hours), periods)):
        shares = {f"{quantity}_{period}": _length(periods[period]) / _length(hours) for period in chain}
        model, spec = maps[next(iter(shares))]
        spec = replace(spec, name=f"assessed_{name}", title=f"Noise LAeq, {_in_words(hours)}")
        return Criterion(name, model, spec, shares, _in_words(hours))
    if own_period not in periods:
        return None
    return of_period(
        own_period,
        f"the limit is for {_in_words(hours)}, but it is compared with the level for "
        f"{_in_words(periods[own_period])}. For a true comparison, add a period with the limit's hours",
    )


def _length(span: Span) -> float:
    return (span[1] - span[0]) % 24 or 24


def _fits(span: Span, hours: Span | LocalHours) -> bool:
    if isinstance(hours, tuple):
        return span[0] % 24 == hours[0] % 24 and span[1] % 24 == hours[1] % 24
    bounds = zip(span, (hours.starts, hours.ends), strict=True)
    within = all((hour - first) % 24 <= (last - first) % 24 for hour, (first, last) in bounds)
    return within and hours.lasts in (None, _length(span))


def _chain(start: float, length: float, periods: Mapping[str, Span]) -> list[str] | None:
    """Periods that follow one another and fill exactly these hours."""
    ways: dict[float, list[str]] = {0.0: []}
    waiting = [0.0]
    for filled in waiting:
        for period, span in periods.items():
            end = round(filled + _length(span), 6)
            if round(span[0] - start - filled, 6) % 24 == 0 and end <= round(length, 6) and end not in ways:
                ways[end] = [*ways[filled], period]
                waiting.append(end)
    return ways.get(round(length, 6))


def _lden_fault(name: str, study: Study) -> str:
    if name != "noise_lden":
        return ""
    evening, night = _length(study.periods["evening"]), _length(study.periods["night"])
    if 2 <= evening <= 4 and 8 <= night <= 12 - evening:
        return ""
    return f"Lden has an evening of 2 to 4 hours and a night of about 8, but the study's last {evening:g} and {night:g}"


def _in_words(hours: Span | LocalHours) -> str:
    if isinstance(hours, tuple):
        return f"{hours[0]:g} to {hours[1]:g} h"
    length = f"{hours.lasts:g} hours that start" if hours.lasts else "hours that start"
    return "{} between {:g} and {:g} and end between {:g} and {:g}".format(length, *hours.starts, *hours.ends)


def _why_not(name: str, hours: Span | LocalHours | None) -> str:
    if name == "noise_lden":
        return "Lden needs the periods day, evening and night, for example [7, 19], [19, 23] and [23, 7]"
    if hours is not None and name.startswith(("noise_laeq", "vibration")):
        return f"the study has no period for {_in_words(hours)}. Add one under [periods]"
    return "the study has no such map"
