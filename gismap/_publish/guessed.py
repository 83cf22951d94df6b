"""The shares of guessed traffic in words, alike in the report and at the end of a run."""

from gismap._assess.findings import GuessedShares, GuessedTraffic
from gismap._message import Message

_PLACES = {
    "dwellings": Message("assumed.dwellings"),
    "receivers": Message("assumed.receivers"),
    "cells": Message("assumed.cells"),
}


def guessed_lines(guessed: GuessedTraffic) -> list[Message]:
    """Homes first. Where there are none, the first kind of place that there is gets the full account."""
    kinds = {kind: shares for kind in _PLACES if (shares := getattr(guessed, kind))}
    if not kinds:
        return [Message("assumed.share_unknown")]
    lines: list[Message] = []
    for kind, shares in kinds.items():
        sample = Message("assumed.from_sample", count=shares.sample) if shares.sample else None
        mean = _by_period({period: share.mean for period, share in shares.periods.items()})
        energy = Message("assumed.energy", places=_PLACES[kind], shares=mean, sample=sample)
        lines += [energy] if lines else [energy, _mostly(kind, shares)]
    return lines


def headline(guessed: GuessedTraffic) -> Message:
    return Message("assumed.is_screening" if guessed.screening else "assumed.matters_little")


def _mostly(kind: str, shares: GuessedShares) -> Message:
    of_all = _by_period({period: share.mostly for period, share in shares.periods.items()})
    of_over = _by_period({period: share.mostly_over_limit for period, share in shares.periods.items()})
    over = Message("assumed.mostly_over_limit", shares=of_over) if of_over else None
    return Message("assumed.mostly", places=_PLACES[kind], shares=of_all, over=over)


def _by_period(shares: dict[str, float | None]) -> list[Message]:
    return [
        Message("assumed.in_period", period=period, percent=_percent(share))
        for period, share in shares.items()
        if share is not None
    ]


def _percent(share: float) -> str:
    """Never 0 for some, nor 100 for less than all."""
    percent = round(100 * share)
    if percent == 0 and share > 0:
        return "< 1"
    return "> 99" if percent == 100 and share < 1 else str(percent)
