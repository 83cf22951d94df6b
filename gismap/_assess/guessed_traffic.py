"""How much of the noise comes from roads whose traffic is a guess.

The noise model is run twice more at a sample of places: with the guessed traffic alone, and with all other sources.
A place's share is the first energy over the sum of both, so numerical errors cannot take it beyond 0 or 1.
"""

from dataclasses import replace

import numpy as np

from gismap._assess.buildings import AssessedHomes
from gismap._assess.findings import GuessedShare, GuessedShares, GuessedTraffic
from gismap._assess.samples import Sample, sample_of_cells, sample_of_dwellings, sample_of_receivers
from gismap._maps import noise
from gismap._maps.calculation import Calculation
from gismap._maps.guesses import flows, guessed_flows
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.schema import VEHICLES
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap._study.load import changed

# Our choice: with a tenth of the energy from guesses that are five times too low, a level is 1.5 dB too low.
_NOTABLE = 0.1
_MOSTLY = 0.5
_DECIMALS = 3
# A share is wanted to a point or two, and needs neither percentiles nor bands.
_LEAN = {"noise.quality": "draft", "noise.percentiles": [], "noise.bands": False}


def guessed_traffic(calculation: Calculation, homes: AssessedHomes | None) -> GuessedTraffic | None:
    """None if no traffic is guessed."""
    site = calculation.plan.site
    periods = list(site.study.periods)
    if site.roads is None or not any(guessed_flows(site.roads, period).any() for period in periods):
        return None
    samples = {}
    if "noise" in calculation.plan.models:
        samples = {
            "dwellings": sample_of_dwellings(homes, periods) if homes else None,
            "receivers": sample_of_receivers(calculation, periods),
            "cells": sample_of_cells(calculation, periods),
        }
    split = _Split(calculation)
    found = {kind: split.summed_up(sample) for kind, sample in samples.items() if sample}
    shares = [share for kind in found.values() for share in kind.periods.values()]
    is_notable = any(max(share.mean, share.mostly, share.mostly_over_limit or 0) >= _NOTABLE for share in shares)
    # Without a noise level nothing shows that the guesses are harmless.
    return GuessedTraffic(screening=is_notable or not shares, **found)


class _Split:
    """The site's sources in two parts: the guessed traffic, and all else."""

    def __init__(self, calculation: Calculation) -> None:
        site = calculation.plan.site
        self._plain = {period: _plain_share(site, period) for period in site.study.periods}
        self._mixed = [period for period, share in self._plain.items() if share is None]
        self._models = [noise.build(_part(site, guessed), Notes()) for guessed in (True, False) if self._mixed]
        # Apart from the run's own: its counts of tiles, and what it has traced for scenarios, must stay as they are.
        self._calculation = Calculation(calculation.plan, replace(calculation.workers, transfers=None))

    def summed_up(self, sample: Sample) -> GuessedShares:
        shares = {period: np.full(len(sample.weight), share, float) for period, share in self._plain.items()}
        if self._mixed:
            shares |= self._computed({period: sample.points[period] for period in self._mixed})
        return GuessedShares(
            count=round(float(sample.weight.sum()), 2),
            sample=len(sample.weight) if self._mixed and not sample.is_all else None,
            periods={period: _summary(own, sample) for period, own in shares.items()},
        )

    def _computed(self, points: dict[str, Points]) -> dict[str, np.ndarray]:
        distinct, numbers = _distinct(list(points.values()))
        label = Message("assumed.sample")
        parts = [self._calculation.levels_at(model, distinct, label).values for model in self._models if model]
        shares = {}
        for period, own in zip(points, numbers, strict=True):
            guessed, other = (np.nan_to_num(10 ** (levels[f"noise_laeq_{period}"][own] / 10)) for levels in parts)
            shares[period] = np.divide(guessed, guessed + other, out=np.zeros(len(own)), where=guessed > 0)
        return shares


def _plain_share(site: Site, period: str) -> float | None:
    """0 or 1 if it is that everywhere. None if it has to be computed."""
    assert site.roads is not None
    guessed = guessed_flows(site.roads, period)
    if not guessed.any():
        return 0.0
    has_others = "noise_sources" in site.inputs.layers or flows(site.roads, period)[~guessed].any()
    return None if has_others else 1.0


def _part(site: Site, guessed: bool) -> Site:
    """All roads stay, silent or not, since their pavements and decks shape the sound of the others."""
    assert site.roads is not None
    roads = site.roads.copy()
    for period in site.study.periods:
        silenced = guessed_flows(site.roads, period) != guessed
        roads.loc[silenced, [f"{vehicle}_{period}" for vehicle in VEHICLES]] = 0.0
    layers = {name: layer for name, layer in site.inputs.layers.items() if name != "noise_sources" or not guessed}
    return replace(site, study=changed(site.study, _LEAN), roads=roads, inputs=replace(site.inputs, layers=layers))


def _distinct(sets: list[Points]) -> tuple[Points, np.ndarray]:
    """Each point of these equally long sets once, and for each set its points' numbers among them."""
    tables = [np.column_stack([own.x, own.y, own.ground, own.height, *_facade(own)]) for own in sets]
    rows, numbers = np.unique(np.vstack(tables), axis=0, return_inverse=True)
    x, y, ground, height, *facade = rows.T.copy()
    return Points(x, y, ground, height, np.column_stack(facade) if facade else None), numbers.reshape(len(sets), -1)


def _facade(points: Points) -> list[np.ndarray]:
    return [] if points.facade is None else [points.facade]


def _summary(shares: np.ndarray, sample: Sample) -> GuessedShare:
    def mean(values: np.ndarray, weights: np.ndarray) -> float:
        return round(float(np.average(values, weights=weights)), _DECIMALS)

    mostly = shares > _MOSTLY
    over_limit = mean(mostly, sample.weight * sample.over) if sample.over.any() else None
    return GuessedShare(mean(shares, sample.weight), mean(mostly, sample.weight), over_limit)
