"""The three methods, as the map uses them: a level at the reference point, a loss with distance, and their ranges."""

import numpy as np
import pandas as pd

from gismap._maps.vibration.fields import by_period, section
from gismap._study.study import Study
from gismap.models import _vibration_laws as laws
from gismap.models._coefficients import Coefficients
from gismap.models._vibration_traffic import Simulator, even_lanes

Traffic = tuple[np.ndarray, np.ndarray]


def _outside(values: np.ndarray, limits: list[float], what: str) -> dict[str, np.ndarray]:
    return {what.format(f"{limits[0]:g} to {limits[-1]:g}"): (values < limits[0] - 1e-9) | (values > limits[-1] + 1e-9)}


class Original:
    """Every array has the shape (segments, periods)."""

    slow = False

    def __init__(self, study: Study, tables: Coefficients) -> None:
        self.periods, self.tables = list(study.periods), tables

    @property
    def fitted_distance(self) -> float:
        return float(self.tables["original_range"]["distance"])

    def terms(self, segments: pd.DataFrame, traffic: Traffic) -> laws.Terms:
        road = section(segments, self.periods, traffic)
        return laws.original_terms(laws.original_traffic(road, self.tables), road, self.tables)

    def loss(self, level: np.ndarray, road: laws.Section) -> np.ndarray:
        return laws.original_loss(level, road, self.tables)

    def background(self, terms: laws.Terms) -> np.ndarray:
        """The share of the energy that does not come from the traffic."""
        return np.zeros_like(terms["traffic"])

    def outside_range(self, road: laws.Section) -> dict[str, np.ndarray]:
        """For each range of the method, where it is left."""
        table, fitted = self.tables["original"], self.tables["original_range"]
        heavy_pct = 100 * road.heavy / np.maximum(road.light + road.heavy, 1e-9)
        return {
            **_outside(road.per_lane(1), fitted["vehicles"], "{} vehicles per 500 s and lane"),
            **_outside(heavy_pct, fitted["heavy_pct"], "{} % heavy vehicles"),
            **_outside(road.speed, table["speeds"], "{} km/h (the nearest is used)"),
            **_outside(road.lanes, table["lanes"], "{} lanes (the nearest is used)"),
            **self._rough(road),
            **self._light(road.per_lane(table["heavy_factor"])),
        }

    def _rough(self, road: laws.Section) -> dict[str, np.ndarray]:
        return _outside(road.roughness, self.tables["roughness_range"]["original"], "a roughness of {} mm")

    def _light(self, per_lane: np.ndarray) -> dict[str, np.ndarray]:
        text = (
            f"Q* of {laws.LIGHT_TRAFFIC:g} or more (below it we take the energy in proportion to the traffic; "
            'the method "simulation" is made for light traffic)'
        )
        return {text: per_lane < laws.LIGHT_TRAFFIC}


class Simulation(Original):
    slow = True

    def __init__(self, study: Study, tables: Coefficients) -> None:
        super().__init__(study, tables)
        self._simulator = Simulator.from_tables(tables, study.vibration.seed, study.vibration.samples)

    def terms(self, segments: pd.DataFrame, traffic: Traffic) -> laws.Terms:
        road = section(segments, self.periods, traffic)
        speeds = [np.nan_to_num(by_period(segments, name, self.periods)) for name in ("speed", "speed_heavy")]
        small_trucks = segments[["small_truck_pct"]].to_numpy(float)
        columns = np.stack(np.broadcast_arrays(*traffic, road.lanes, small_trucks, *speeds), axis=-1)
        cases, case = np.unique(columns.reshape(-1, 6), axis=0, return_inverse=True)
        near = [
            self._simulator.l10(even_lanes(light, heavy, round(lanes), pct), speed, speed_heavy)
            for light, heavy, lanes, pct, speed, speed_heavy in cases
        ]
        return laws.original_terms(np.array(near)[case].reshape(road.light.shape), road, self.tables)

    def background(self, terms: laws.Terms) -> np.ndarray:
        return 10 ** (np.minimum(self._simulator.background - terms["traffic"], 0) / 10)

    def outside_range(self, road: laws.Section) -> dict[str, np.ndarray]:
        most = self.tables["original_range"]["vehicles"][1]
        return {
            **_outside(road.per_lane(1), [0, most], "{} vehicles per 500 s and lane"),
            **_outside(road.lanes, [1, len(self._simulator.lane_loss)], "{} lanes"),
            **_outside(road.speed, [0, self._simulator.speeds[-1] + 5], "{} km/h (the nearest is used)"),
            **self._rough(road),
        }


class Formula2012(Original):
    @property
    def fitted_distance(self) -> float:
        return float(self.tables["range_2012"]["distance"])

    def terms(self, segments: pd.DataFrame, traffic: Traffic) -> laws.Terms:
        return laws.terms_2012(section(segments, self.periods, traffic), self.tables)

    def loss(self, level: np.ndarray, road: laws.Section) -> np.ndarray:
        return laws.loss_2012(level, road, self.tables)

    def outside_range(self, road: laws.Section) -> dict[str, np.ndarray]:
        table, viaduct = self.tables["range_2012"], road.structure == "viaduct"
        per_lane = laws.equivalent_traffic_2012(road, self.tables)

        def only(here: np.ndarray, values: np.ndarray) -> np.ndarray:
            return np.where(here, values, np.nan)

        ranges = {
            **_outside(only(per_lane >= laws.LIGHT_TRAFFIC, per_lane), table["equivalent_traffic"], "Q* of {}"),
            **self._light(per_lane),
            **_outside(road.speed, table["speed"], "{} km/h"),
            **_outside(only(~viaduct, road.lanes), table["lanes"], "{} lanes"),
            **_outside(only(~viaduct, road.roughness), table["roughness"], "a roughness of {} mm"),
        }
        for name in laws.EARTHWORKS:
            if (here := road.structure == name).any():
                ranges |= _outside(only(here, road.height), self.tables[f"{name}_2012"]["heights"], f"{{}} m of {name}")
        if viaduct.any():
            table = self.tables["viaduct_2012"]
            ranges |= _outside(only(viaduct, road.lanes), table["lanes"], "{} lanes on a viaduct")
            ranges |= _outside(only(viaduct, road.joint_step), [0, table["largest_step"]], "a joint step of {} mm")
        level = laws.level_of(laws.terms_2012(road, self.tables))
        ranges["levels high enough to fall with distance (the level is held instead of rising)"] = (
            self.loss(level, road) == 0
        )
        return ranges


METHODS = {"pwri-original": Original, "simulation": Simulation, "pwri-2012": Formula2012}
