"""Gives each segment every field that the methods need, and reports what had to be assumed."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._maps.vibration.segments import cut_at_outlines, explode, lines, middles
from gismap._notes import LayerNotes
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_laws import Section
from gismap.models._vibration_traffic import SMALL_TRUCK_PCT

_CONCRETE = ("concrete", "コンクリート", "nl06", "nl07", "nl08")
_TEXT_FIELDS = ("soil", "structure", "pavement")
_ON_BORDER = 1e-4  # m: a road that is itself the border of two polygons lies in both


class Traffic(NamedTuple):
    """Vehicles per hour, (segments, periods)."""

    light: np.ndarray
    heavy: np.ndarray


def by_period(segments: pd.DataFrame, field: str, periods: list[str]) -> np.ndarray:
    return segments[[f"{field}_{period}" for period in periods]].to_numpy(float)


def flows(segments: pd.DataFrame, periods: list[str]) -> Traffic:
    """As in the traffic census, medium vehicles are heavy."""
    light, heavy, medium = (by_period(segments, name, periods) for name in ("light", "heavy", "medium"))
    return Traffic(light, heavy + medium)


def section(segments: pd.DataFrame, periods: list[str], traffic: Traffic | None = None) -> Section:
    """Arrays of the shape (n, periods). The speed is the mean over all vehicles."""
    light, heavy = traffic or flows(segments, periods)
    speed, speed_heavy = (np.nan_to_num(by_period(segments, name, periods)) for name in ("speed", "speed_heavy"))
    given = {
        "light": light,
        "heavy": heavy,
        "speed": speed + (speed_heavy - speed) * heavy / np.maximum(light + heavy, 1e-9),
    }
    for name in Section.__dataclass_fields__.keys() - given.keys():
        column = segments[name].to_numpy(str if name in _TEXT_FIELDS else float)
        given[name] = np.broadcast_to(column[:, None], light.shape)
    return Section(**given)


def road_segments(site: Site, tables: Coefficients, notes: LayerNotes) -> pd.DataFrame:
    """Of the whole roads, with `pavement`. The formulas are for one endless road, so each `chain` counts once."""
    assert site.whole_roads is not None
    periods = list(site.study.periods)
    segments = explode(site.whole_roads).rename(columns={"road": "chain"})
    if segments.empty:
        return segments
    segments = _with_ground(segments, site, notes)
    concrete = [text for text in segments["surface"].unique() if _spelling(text) in _CONCRETE]
    segments["pavement"] = np.where(segments["surface"].isin(concrete), "concrete", "asphalt")
    _fill_for_method(segments, site, tables, notes)
    two_wheelers = by_period(segments, "motorcycles", periods) + by_period(segments, "mopeds", periods)
    notes.of(segments["feature"]).default("vibration.two_wheelers_left_out", two_wheelers > 0)
    return segments


def _fill_for_method(segments: pd.DataFrame, site: Site, tables: Coefficients, notes: LayerNotes) -> None:
    method = site.study.vibration.method
    notes = notes.of(segments["feature"])

    def assume(field: str, key: str, needed: np.ndarray | bool = True) -> tuple[pd.Series, float | None]:
        """The rows that were filled, and their value. The table is read only if needed, since reading reports it."""
        missing = segments[field].isna() & needed
        if not missing.any():
            return missing, None
        segments.loc[missing, field] = value = tables["missing"][key]
        return missing, value

    if method == "pwri-2012":
        _take_from_bridges(segments, site)
        viaduct = (segments["structure"] == "viaduct").to_numpy()
        rows, roughness = assume("roughness", "roughness_2012", ~viaduct)
        notes.default("vibration.no_roughness_2012", rows, roughness=roughness)
        rows, step = assume("joint_step", "joint_step", viaduct)
        notes.default("vibration.no_joint_step", rows, step=step)
        rows, columns = assume("pier_columns", "pier_columns", viaduct)
        notes.default("vibration.no_pier_columns", rows, columns=columns)
    else:
        rows, roughness = assume("roughness", "roughness_original")
        notes.default("vibration.no_roughness", rows, roughness=roughness)
    if method == "simulation":
        rows = segments["small_truck_pct"].isna()
        segments.loc[rows, "small_truck_pct"] = SMALL_TRUCK_PCT
        notes.default("vibration.no_small_trucks", rows, percent=SMALL_TRUCK_PCT)


def _take_from_bridges(segments: pd.DataFrame, site: Site) -> None:
    if (bridges := site.inputs.layers.get("bridges")) is not None:
        for field in ("joint_step", "pier_columns"):
            segments[field] = segments["deck"].map(bridges[field]).fillna(segments[field])


def _with_ground(segments: pd.DataFrame, site: Site, notes: LayerNotes) -> pd.DataFrame:
    """`soil` and `ground_hz`: the road's own value, else that of the ground layer, else the setting."""
    ground = site.inputs.layers.get("ground")
    settings = site.study.vibration
    features = {}
    for field in ("soil", "ground_hz"):
        if ground is not None:
            segments = _take_from_ground(segments, ground, field)
        missing = ~_given(segments[field])
        segments.loc[missing, field] = getattr(settings, field)
        features[field] = segments["feature"][missing]
    notes.default("vibration.no_soil", features=features["soil"], soil=settings.soil)
    notes.default("vibration.no_ground_hz", features=features["ground_hz"], frequency=settings.ground_hz)
    return segments


def _take_from_ground(segments: pd.DataFrame, ground: GeoDataFrame, field: str) -> pd.DataFrame:
    """Segments without `field` are cut at the polygons that have it, and take that of the first under their axis."""
    known = _given(ground[field])
    if not known.any():
        return segments
    areas = ground.geometry.to_numpy()[known]
    tree = shapely.STRtree(areas)
    lacking = np.flatnonzero(~_given(segments[field]))
    row, area = tree.query(lines(segments)[lacking], "intersects")
    segments = cut_at_outlines(segments, lacking[row], areas[area])

    row, area = tree.query(middles(segments), "dwithin", distance=_ON_BORDER)
    first = np.full(len(segments), len(areas))
    np.minimum.at(first, row, area)
    found = ~_given(segments[field]) & (first < len(areas))
    segments.loc[found, field] = ground[field].to_numpy()[known][first[found]]
    return segments


def _spelling(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def _given(column: pd.Series) -> np.ndarray:
    return (column.notna() & (column != "")).to_numpy()
