"""Gives each segment every field that the methods need, and reports what had to be assumed."""

import unicodedata

import numpy as np
import pandas as pd
import shapely

from gismap._maps.vibration.chains import chain_numbers
from gismap._maps.vibration.segments import cut_at_outlines, explode, lines, middles
from gismap._notes import Notes, name_features
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_laws import Section
from gismap.models._vibration_traffic import SMALL_TRUCK_PCT

_CONCRETE = ("concrete", "コンクリート", "nl06", "nl07", "nl08")
_FROM_GROUND = ("soil", "ground_hz")


class RoadNotes:
    """Words a note about some rows of a table of segments."""

    def __init__(self, notes: Notes, where: str) -> None:
        self._notes, self._where = notes, where

    def say(self, kind: str, segments: pd.DataFrame, rows: np.ndarray | pd.Series, message: str) -> None:
        """`kind` is a method of `Notes`. `rows` may have a second axis, for the periods."""
        mask = np.column_stack([rows]).any(axis=1)
        if mask.any():
            named = name_features(segments["feature"][mask].unique())
            getattr(self._notes, kind)(f"{self._where}, {named}: {message}")


def by_period(segments: pd.DataFrame, field: str, periods: list[str]) -> np.ndarray:
    return segments[[f"{field}_{period}" for period in periods]].to_numpy(float)


def flows(segments: pd.DataFrame, periods: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Light and heavy vehicles, (n, periods). As in the traffic census, medium vehicles are heavy."""
    light, heavy, medium = (by_period(segments, name, periods) for name in ("light", "heavy", "medium"))
    return light, heavy + medium


def section(
    segments: pd.DataFrame, periods: list[str], traffic: tuple[np.ndarray, np.ndarray] | None = None
) -> Section:
    """Arrays of the shape (n, periods). The speed is the mean over all vehicles."""
    light, heavy = traffic or flows(segments, periods)
    speed, speed_heavy = (np.nan_to_num(by_period(segments, name, periods)) for name in ("speed", "speed_heavy"))
    given = {
        "light": light,
        "heavy": heavy,
        "speed": speed + (speed_heavy - speed) * heavy / np.maximum(light + heavy, 1e-9),
    }
    for name in Section.__dataclass_fields__.keys() - given.keys():
        column = segments[name].to_numpy(str if name in ("soil", "structure", "pavement") else float)
        given[name] = np.broadcast_to(column[:, None], light.shape)
    return Section(**given)


def road_segments(site: Site, tables: Coefficients, notes: RoadNotes) -> pd.DataFrame:
    """With `chain`, `pavement`, and `half_width` from the axis to the edge of the carriageway."""
    assert site.roads is not None
    periods, method = list(site.study.periods), site.study.vibration.method
    segments = explode(site.roads)
    if segments.empty:
        return segments
    segments["chain"] = chain_numbers(segments, np.hstack(flows(segments, periods)))
    segments = _with_ground(segments, site, notes)
    segments["half_width"] = (segments["lanes"] * segments["lane_width"] + segments["median"]) / 2
    concrete = [text for text in segments["surface"].unique() if _spelling(text) in _CONCRETE]
    segments["pavement"] = np.where(segments["surface"].isin(concrete), "concrete", "asphalt")

    def assume(field: str, needed: np.ndarray | bool, key: str, consequence: str) -> None:
        if (missing := segments[field].isna() & needed).any():
            value = tables["missing"][key]
            segments.loc[missing, field] = value
            notes.say("default", segments, missing, f"no '{field}' for vibration; {value:g} {consequence}")

    if method == "pwri-2012":
        _take_from_bridges(segments, site)
        viaduct = (segments["structure"] == "viaduct").to_numpy()
        assume("roughness", ~viaduct, "roughness_2012", "mm is used. Half of that gives 2.5 dB less")
        assume("joint_step", viaduct, "joint_step", "mm is used")
        assume("pier_columns", viaduct, "pier_columns", "is used")
    else:
        assume("roughness", True, "roughness_original", "mm, a smooth surface, is used. Each further mm adds 4 dB")
    if method == "simulation":
        missing = segments["small_truck_pct"].isna()
        segments.loc[missing, "small_truck_pct"] = SMALL_TRUCK_PCT
        notes.say("default", segments, missing, f"no 'small_truck_pct' for vibration; {SMALL_TRUCK_PCT:g} % is used")
    two_wheelers = by_period(segments, "motorcycles", periods) + by_period(segments, "mopeds", periods)
    notes.say("default", segments, two_wheelers > 0, "motorcycles and mopeds are left out of vibration")
    return segments


def _spelling(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def _given(column: pd.Series) -> np.ndarray:
    return (column.notna() & (column != "")).to_numpy()


def _with_ground(segments: pd.DataFrame, site: Site, notes: RoadNotes) -> pd.DataFrame:
    """The road's own value, else that of the first polygon under its axis that has one, else the setting."""
    ground = site.inputs.layers.get("ground")
    for field in _FROM_GROUND:
        if ground is not None and (known := _given(ground[field])).any():
            areas, values = ground.geometry.to_numpy()[known], ground[field].to_numpy()[known]
            tree = shapely.STRtree(areas)
            lacking = np.flatnonzero(~_given(segments[field]))
            row, area = tree.query(lines(segments)[lacking], "intersects")
            segments = cut_at_outlines(segments, lacking[row], areas[area])
            # The tolerance serves a road that is itself the border of two polygons.
            row, area = tree.query(middles(segments), "dwithin", distance=1e-4)
            first = np.full(len(segments), len(areas))
            np.minimum.at(first, row, area)
            found = ~_given(segments[field]) & (first < len(areas))
            segments.loc[found, field] = values[first[found]]
        missing, value = ~_given(segments[field]), getattr(site.study.vibration, field)
        segments.loc[missing, field] = value
        used = f"{value:g} Hz. Soft ground of 8 Hz gives about 5 dB more than 15 Hz" if field == "ground_hz" else value
        notes.say(
            "default",
            segments,
            missing,
            f"no '{field}' on the road or in a ground polygon under it; vibration.{field} is used: {used}",
        )
    return segments


def _take_from_bridges(segments: pd.DataFrame, site: Site) -> None:
    if (bridges := site.inputs.layers.get("bridges")) is not None:
        for field in ("joint_step", "pier_columns"):
            segments[field] = segments["deck"].map(bridges[field]).fillna(segments[field])
