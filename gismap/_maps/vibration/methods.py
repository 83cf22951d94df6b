"""The three methods, as the map uses them: a level at the reference point, a loss with distance, and their ranges."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gismap._maps.vibration.fields import Traffic, by_period, section
from gismap._message import Message
from gismap._study.study import Study
from gismap.models import _vibration_laws as laws
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_traffic import Simulator, even_lanes

_ROUNDING = 1e-9  # a value that is meant to lie exactly at a limit is within it
_HALF_SPEED_CLASS = 5  # km/h: the simulation's highest speed stands for so much more

Ranges = dict[Message, np.ndarray]  # for each range of a method, where it is left


class Method(ABC):
    """Every array has the shape (segments, periods)."""

    slow = False  # its levels take so long that they wait for the first tile

    def __init__(self, study: Study, tables: Coefficients) -> None:
        self.periods = list(study.periods)
        self.tables = tables

    @property
    @abstractmethod
    def fitted_distance(self) -> float:
        """How far from the road the loss was measured, m."""

    @abstractmethod
    def terms(self, segments: pd.DataFrame, traffic: Traffic) -> laws.Terms:
        """They add up to the level at the reference point."""

    @abstractmethod
    def loss(self, level: np.ndarray, road: laws.Section) -> np.ndarray:
        """In dB per doubling of distance, for this level at the reference point."""

    @abstractmethod
    def outside_range(self, road: laws.Section) -> Ranges: ...

    def background(self, terms: laws.Terms) -> np.ndarray:
        """The share of the energy that does not come from the traffic."""
        return np.zeros_like(terms["traffic"])


class Original(Method):
    """The paper's formula."""

    @property
    def fitted_distance(self) -> float:
        return float(self.tables["original_range"]["distance"])

    def terms(self, segments: pd.DataFrame, traffic: Traffic) -> laws.Terms:
        road = section(segments, self.periods, traffic)
        return laws.original_terms(laws.original_traffic(road, self.tables), road, self.tables)

    def loss(self, level: np.ndarray, road: laws.Section) -> np.ndarray:
        return laws.original_loss(level, road, self.tables)

    def outside_range(self, road: laws.Section) -> Ranges:
        table = self.tables["original"]
        fitted = self.tables["original_range"]
        heavy_pct = 100 * road.heavy / np.maximum(road.light + road.heavy, 1e-9)
        return {
            **_outside("vehicles", road.per_lane(1), fitted["vehicles"]),
            **_outside("heavy_pct", heavy_pct, fitted["heavy_pct"]),
            **_outside("speed_held", road.speed, table["speeds"]),
            **_outside("lanes_held", road.lanes, table["lanes"]),
            **_outside("roughness", road.roughness, self.tables["roughness_range"]["original"]),
            **_light_traffic(road.per_lane(table["heavy_factor"])),
        }


class Simulation(Original):
    """The paper's Monte Carlo of single vehicles, in place of its formula's term for the traffic."""

    slow = True

    def __init__(self, study: Study, tables: Coefficients) -> None:
        super().__init__(study, tables)
        self._simulator = Simulator.from_tables(tables, study.vibration.seed, study.vibration.samples)

    def terms(self, segments: pd.DataFrame, traffic: Traffic) -> laws.Terms:
        """Segments and periods with the same traffic share one simulation."""
        road = section(segments, self.periods, traffic)
        speeds = [np.nan_to_num(by_period(segments, name, self.periods)) for name in ("speed", "speed_heavy")]
        small_trucks = segments[["small_truck_pct"]].to_numpy(float)
        inputs = np.stack(np.broadcast_arrays(*traffic, road.lanes, small_trucks, *speeds), axis=-1)
        cases, case = np.unique(inputs.reshape(-1, inputs.shape[-1]), axis=0, return_inverse=True)
        l10 = [
            self._simulator.l10(even_lanes(light, heavy, round(lanes), small_truck_pct), speed, speed_heavy)
            for light, heavy, lanes, small_truck_pct, speed, speed_heavy in cases
        ]
        return laws.original_terms(np.array(l10)[case].reshape(road.light.shape), road, self.tables)

    def background(self, terms: laws.Terms) -> np.ndarray:
        return 10 ** (np.minimum(self._simulator.background - terms["traffic"], 0) / 10)

    def outside_range(self, road: laws.Section) -> Ranges:
        _, most_vehicles = self.tables["original_range"]["vehicles"]
        return {
            **_outside("vehicles", road.per_lane(1), [0, most_vehicles]),
            **_outside("lanes", road.lanes, [1, len(self._simulator.lane_loss)]),
            **_outside("speed_held", road.speed, [0, self._simulator.speeds[-1] + _HALF_SPEED_CLASS]),
            **_outside("roughness", road.roughness, self.tables["roughness_range"]["original"]),
        }


class Formula2012(Method):
    """The institute's formula of 2012, which knows structures."""

    @property
    def fitted_distance(self) -> float:
        return float(self.tables["range_2012"]["distance"])

    def terms(self, segments: pd.DataFrame, traffic: Traffic) -> laws.Terms:
        return laws.terms_2012(section(segments, self.periods, traffic), self.tables)

    def loss(self, level: np.ndarray, road: laws.Section) -> np.ndarray:
        return laws.loss_2012(level, road, self.tables)

    def outside_range(self, road: laws.Section) -> Ranges:
        """A structure's table is read only if a road has that structure, since reading reports it."""
        fitted = self.tables["range_2012"]
        viaduct = road.structure == "viaduct"
        per_lane = laws.equivalent_traffic_2012(road, self.tables)
        ranges = {
            **_outside("equivalent_traffic", per_lane, fitted["equivalent_traffic"], per_lane >= laws.LIGHT_TRAFFIC),
            **_light_traffic(per_lane),
            **_outside("speed", road.speed, fitted["speed"]),
            **_outside("lanes", road.lanes, fitted["lanes"], ~viaduct),
            **_outside("roughness", road.roughness, fitted["roughness"], ~viaduct),
        }
        for earthwork in laws.EARTHWORKS:
            if (here := road.structure == earthwork).any():
                ranges |= _outside(earthwork, road.height, self.tables[f"{earthwork}_2012"]["heights"], here)
        if viaduct.any():
            fitted = self.tables["viaduct_2012"]
            ranges |= _outside("viaduct_lanes", road.lanes, fitted["lanes"], viaduct)
            ranges |= _outside("joint_step", road.joint_step, [0, fitted["largest_step"]], viaduct)
        level = laws.level_of(laws.terms_2012(road, self.tables))
        ranges[Message("vibration.range_falling_levels")] = self.loss(level, road) == 0
        return ranges


METHODS: dict[str, type[Method]] = {"pwri-original": Original, "simulation": Simulation, "pwri-2012": Formula2012}


def _outside(quantity: str, values: np.ndarray, limits: Sequence[float], applies: np.ndarray | bool = True) -> Ranges:
    """Where `values` lie below the first of `limits` or above the last."""
    low, high = limits[0], limits[-1]
    names = {
        "vehicles": Message("vibration.range_vehicles", low=low, high=high),
        "equivalent_traffic": Message("vibration.range_equivalent_traffic", low=low, high=high),
        "heavy_pct": Message("vibration.range_heavy", low=low, high=high),
        "speed": Message("vibration.range_speed", low=low, high=high),
        "speed_held": Message("vibration.range_speed_held", low=low, high=high),
        "lanes": Message("vibration.range_lanes", low=low, high=high),
        "lanes_held": Message("vibration.range_lanes_held", low=low, high=high),
        "viaduct_lanes": Message("vibration.range_viaduct_lanes", low=low, high=high),
        "roughness": Message("vibration.range_roughness", low=low, high=high),
        "joint_step": Message("vibration.range_joint_step", low=low, high=high),
        "embankment": Message("vibration.range_embankment", low=low, high=high),
        "cutting": Message("vibration.range_cutting", low=low, high=high),
        "trench": Message("vibration.range_trench", low=low, high=high),
    }
    return {names[quantity]: applies & ((values < low - _ROUNDING) | (values > high + _ROUNDING))}


def _light_traffic(per_lane: np.ndarray) -> Ranges:
    return {Message("vibration.range_light_traffic", low=laws.LIGHT_TRAFFIC): per_lane < laws.LIGHT_TRAFFIC}
