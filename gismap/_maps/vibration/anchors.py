"""A level measured beside a road takes the place of that road's prediction."""

import numpy as np
import pandas as pd

from gismap._maps.vibration.fields import RoadNotes, by_period, flows, section
from gismap._maps.vibration.methods import Original
from gismap.models._vibration_laws import doublings, level_of

_SUSPICIOUS = 10.0  # dB between measurement and prediction


def anchored(segments: pd.DataFrame, periods: list[str]) -> np.ndarray:
    return np.isfinite(by_period(segments, "measured_l10", periods)).any(axis=1)


def anchor(
    segments: pd.DataFrame, level: np.ndarray, method: Original, notes: RoadNotes
) -> tuple[np.ndarray, np.ndarray]:
    """For anchored segments: the correction to `level`, and the loss with distance that meets the measurement."""
    periods = method.periods
    measured, now = by_period(segments, "measured_l10", periods), flows(segments, periods)
    light, heavy = (by_period(segments, name, periods) for name in ("measured_light", "measured_heavy"))
    then = np.where(np.isnan(light), now[0], light), np.where(np.isnan(heavy), now[1], heavy)
    distance = (segments["measured_distance"] - segments["offset"]).to_numpy(float)[:, None]
    level_then = level_of(method.terms(segments, then))
    given, road = np.isfinite(measured), section(segments, periods)
    usable = given & np.isfinite(level_then) & np.isfinite(distance)

    with np.errstate(invalid="ignore"):
        target = np.where(usable & np.isfinite(level), measured + level - level_then, measured)
    steps, reference = doublings(np.nan_to_num(distance)), np.nan_to_num(target)
    # The loss grows with the level, so this climbs to the lowest level that arrives as the target.
    for _ in range(60):
        loss = method.loss(reference, road)
        reference = np.nan_to_num(target) + loss * steps
    correction = np.where(usable, reference - np.where(np.isfinite(level), level, level_then), 0)
    mean = correction.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1, keepdims=True), 1)
    correction = np.where(usable, correction, mean)

    def say(kind: str, rows: np.ndarray, message: str) -> None:
        notes.say(kind, segments, rows, message)

    say("problem", np.isnan(distance), "'measured_l10' needs 'measured_distance', in metres from the road's axis")
    say(
        "problem",
        given & ~np.isfinite(level_then),
        "'measured_l10' is given for a period with no traffic. Give it by period, as in 'measured_l10_day', "
        "or give 'measured_light' and 'measured_heavy'",
    )
    say(
        "out_of_range",
        distance > method.fitted_distance,
        f"vibration was measured over {method.fitted_distance:g} m away",
    )
    say(
        "default",
        given & (np.isnan(light) | np.isnan(heavy)),
        "'measured_l10' is taken to belong to the road's own traffic, so a change of traffic will not change it. "
        "Give 'measured_light' and 'measured_heavy' to study a change",
    )
    say(
        "default",
        given,
        "vibration is anchored to 'measured_l10' along the whole feature; its speed and roughness do not change that",
    )
    say("default", ~given, "a period without 'measured_l10' takes the mean correction of the measured periods")
    same_level = (measured == measured[:, :1]).all(axis=1)
    say(
        "doubt",
        same_level & (level_then != level_then[:, :1]).any(axis=1),
        "one 'measured_l10' serves periods with different traffic. Give it by period, as in 'measured_l10_day'",
    )
    say(
        "doubt",
        abs(correction) > _SUSPICIOUS,
        f"'measured_l10' differs from the prediction by up to {abs(correction).max():.0f} dB. "
        "Check its distance, and that it is in dB re 1e-5 m/s²",
    )
    return correction, np.where(usable, loss, method.loss(level + correction, road))
