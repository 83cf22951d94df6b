"""An embankment over a dip, or a cutting through a knoll: the road runs straight, and its `height` is not constant."""

import numpy as np

from gismap._scene.alignment.stations import Stations
from gismap._scene.dimensions import RAMP_GRADE, SURVEY_SLACK
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import runs_of

# All ours.
_FULLEST = 0.4  # of the height: a dip that is shallower on average is a ditch under a bank of its own
_ROUGHLY = 0.1  # of the height, as people round it
_STEEP_DIP = RAMP_GRADE / 2  # its depth over half its length: a road may well follow a flatter one


def straight_over_dips(stations: Stations, ground_line: np.ndarray, by_height: np.ndarray, log: GuessLog) -> np.ndarray:
    """The level of each earthwork `by_height` that runs straight between two roads at grade; else NaN.

    It does so wherever that explains the number, as anything from the mean to the greatest height.
    """
    level = np.full(len(stations), np.nan)
    heights, is_bank = stations["height"], stations.structure == "embankment"
    is_at_grade = (stations.structure == "ground") & (np.nan_to_num(stations["layer"]) == 0)
    straight, sagging, depths = [], [], []
    for run in runs_of(by_height, 2 * stations.route + is_bank):
        if not all(end is not None and is_at_grade[end] for end in stations.next_to(run)):
            continue
        along, height = stations.along[run], heights[run]
        chord = np.interp(along, along[[0, -1]], ground_line[run][[0, -1]])
        gap = (chord - ground_line[run]) * (1 if is_bank[run.start] else -1)
        mean = np.trapezoid(gap, along) / np.ptp(along)
        if gap.min() < -SURVEY_SLACK or mean < max(_FULLEST * height.mean(), SURVEY_SLACK):
            continue
        parts = runs_of(np.ones(len(gap), bool), height)
        if all(_explains(gap[part], height[part.start]) for part in parts):
            level[run] = chord
            straight.append(run.start + gap.round(2).argmax())
        elif (beyond := gap - height).max() > SURVEY_SLACK and gap.max() > _STEEP_DIP * np.ptp(along) / 2:
            sagging.append(run.start + beyond.round(2).argmax())
            depths.append(beyond.max())
    places, structure = stations.roads.places, stations.structure
    log.default("scene.earthworks_run_straight", at=places(stations.along[straight]), structure=structure[straight])
    log.doubt("scene.earthworks_follow_ground", at=places(stations.along[sagging]), off=np.array(depths))
    return level


def _explains(gap: np.ndarray, height: float) -> bool:
    slack = max(SURVEY_SLACK, _ROUGHLY * height)
    return bool(min(gap.mean(), np.median(gap)) - slack <= height <= gap.max() + slack)
