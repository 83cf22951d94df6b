"""A level measured beside a road takes the place of that road's prediction."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gismap._maps.vibration.fields import Traffic, by_period, flows, section
from gismap._maps.vibration.methods import Method
from gismap._notes import LayerNotes
from gismap.models._vibration_laws import Section, doublings, level_of

_SUSPICIOUS = 10.0  # dB between measurement and prediction. The paper's formula is mostly within 4
_ROUNDS = 60  # of the search for the reference level. Our choice: they are cheap, and it mostly settles in a few


class Anchoring(NamedTuple):
    """By segment and period."""

    correction: np.ndarray  # dB, to the level at the reference point
    loss: np.ndarray  # dB per doubling of distance, with which the corrected level meets the measurement


class _Measurement(NamedTuple):
    """By segment and period."""

    level: np.ndarray  # NaN for none
    distance: np.ndarray  # (n, 1), from where the segment's distances start
    traffic_assumed: np.ndarray  # the road's own traffic stands for that during the measurement
    predicted: np.ndarray  # at the reference point, for the traffic during the measurement


def anchored(segments: pd.DataFrame, periods: list[str]) -> np.ndarray:
    return np.isfinite(by_period(segments, "measured_l10", periods)).any(axis=1)


def anchor(segments: pd.DataFrame, level: np.ndarray, method: Method, notes: LayerNotes) -> Anchoring:
    """For anchored segments, whose predicted level at the reference point is `level`.

    At the measured distance, a road is to give the measured level plus the predicted change from the traffic during
    the measurement to the road's own. A period without a measurement takes the mean correction of the others.
    """
    measured = _measurement(segments, method)
    road = section(segments, method.periods)
    usable = np.isfinite(measured.level) & np.isfinite(measured.predicted) & np.isfinite(measured.distance)
    has_traffic = np.isfinite(level)
    with np.errstate(invalid="ignore"):
        target = np.where(usable & has_traffic, measured.level + level - measured.predicted, measured.level)
    reference, loss = _back_to_reference(np.nan_to_num(target), np.nan_to_num(measured.distance), road, method)
    correction = np.where(usable, reference - np.where(has_traffic, level, measured.predicted), 0)
    mean = correction.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1, keepdims=True), 1)
    correction = np.where(usable, correction, mean)
    _report(segments, measured, correction, method, notes)
    return Anchoring(correction, np.where(usable, loss, method.loss(level + correction, road)))


def _measurement(segments: pd.DataFrame, method: Method) -> _Measurement:
    own = flows(segments, method.periods)
    light = by_period(segments, "measured_light", method.periods)
    heavy = by_period(segments, "measured_heavy", method.periods)
    traffic = Traffic(np.where(np.isnan(light), own.light, light), np.where(np.isnan(heavy), own.heavy, heavy))
    return _Measurement(
        level=by_period(segments, "measured_l10", method.periods),
        distance=(segments["measured_distance"] - segments["offset"]).to_numpy(float)[:, None],
        traffic_assumed=np.isnan(light) | np.isnan(heavy),
        predicted=level_of(method.terms(segments, traffic)),
    )


def _back_to_reference(
    target: np.ndarray, distance: np.ndarray, road: Section, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """The level L at the reference point and its loss, such that L - loss(L) log2(distance / 5 m) = target.

    The loss grows with the level, so this climbs to the lowest level that arrives as the target.
    """
    steps = doublings(distance)
    reference = target
    for _ in range(_ROUNDS):
        loss = method.loss(reference, road)
        reference = target + loss * steps
    return reference, loss


def _report(
    segments: pd.DataFrame, measured: _Measurement, correction: np.ndarray, method: Method, notes: LayerNotes
) -> None:
    def in_any_period(mask: np.ndarray) -> pd.Series:
        return segments["feature"][mask.any(axis=1)]

    def varies(values: np.ndarray) -> np.ndarray:
        return (values != values[:, :1]).any(axis=1)

    given = np.isfinite(measured.level)
    no_traffic = ~np.isfinite(measured.predicted)
    notes.problem("vibration.anchor_needs_distance", features=in_any_period(np.isnan(measured.distance)))
    notes.problem("vibration.anchor_without_traffic", features=in_any_period(given & no_traffic))
    too_far = measured.distance > method.fitted_distance
    notes.out_of_range("vibration.anchor_too_far", features=in_any_period(too_far), distance=method.fitted_distance)
    notes.default("vibration.anchor_own_traffic", features=in_any_period(given & measured.traffic_assumed))
    notes.default("vibration.anchored", features=in_any_period(given))
    notes.default("vibration.anchor_mean_correction", features=in_any_period(~given))
    one_for_all = ~varies(measured.level) & varies(measured.predicted)
    notes.doubt("vibration.anchor_for_all_periods", features=segments["feature"][one_for_all])
    largest = abs(correction).max()
    suspicious = in_any_period(abs(correction) > _SUSPICIOUS)
    notes.doubt("vibration.anchor_differs", features=suspicious, difference=largest, effect=largest)
