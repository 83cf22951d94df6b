"""The roads layer as the emission formulas read it, and what they give back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, factorize

CLASSES = ("light", "heavy", "medium", "motorcycles", "mopeds")
_ALWAYS_COUNTED = ("light", "heavy")


class VehiclePower(NamedTuple):
    """What a method makes of the traffic."""

    power: np.ndarray  # (roads, periods, classes, bands) of one vehicle; 0 where there is none
    outside_range: np.ndarray  # (roads,) a formula was used beyond its range
    c_spec: np.ndarray  # (roads,) ASJ's factor on path differences, which stands for the surface's spectrum
    porous: np.ndarray  # (roads,) ASJ counts the carriageway as hard ground, not as paved


class RoadTraffic:
    """The flow and the speed of each class of vehicle, as arrays (roads, periods, classes), and the roads' fields.

    Unless `classes` are given, they are "light", "heavy", and those others that have traffic on some road.
    """

    def __init__(self, roads: DataFrame, periods: list[str], classes: tuple[str, ...] | None = None) -> None:
        self._roads = roads
        self._periods = periods
        self.classes = classes or tuple(
            name for name in CLASSES if name in _ALWAYS_COUNTED or (self._by_period(name) > 0).any()
        )
        self.flow = np.nan_to_num(np.stack([self._by_period(name) for name in self.classes], axis=-1))  # per hour
        self.road_speed = self._by_period("speed")  # (roads, periods) km/h, for a class with no speed of its own
        class_speed = np.stack([self._by_period(f"speed_{name}") for name in self.classes], axis=-1)
        self.speed = np.where(np.isnan(class_speed), self.road_speed[..., None], class_speed)
        self.moving = (self.flow > 0) & (self.speed > 0)

    def __len__(self) -> int:
        return len(self._roads)

    def _by_period(self, field: str) -> np.ndarray:
        return np.stack([self.numbers(f"{field}_{period}") for period in self._periods], axis=-1)

    def numbers(self, field: str) -> np.ndarray:
        """(roads,): a field of numbers, with NaN where it is not given."""
        return self._roads[field].to_numpy(dtype=float) if field in self._roads else np.full(len(self), np.nan)

    def groups(self, field: str) -> Iterator[tuple[str, np.ndarray]]:
        """Each value of a text field, with a mask of its roads. "" stands for not given."""
        texts = self._roads[field].fillna("") if field in self._roads else np.full(len(self), "")
        codes, values = factorize(texts)
        for code, value in enumerate(values):
            yield value, codes == code

    def of_classes(self, *names: str) -> np.ndarray:
        """A mask (roads, periods, classes): where vehicles of these classes move."""
        return self.moving & np.isin(self.classes, names)

    def roads_with(self, name: str) -> np.ndarray:
        """A mask of the roads on which a class moves in some period."""
        return by_road(self.of_classes(name))

    def density(self) -> np.ndarray:
        """Vehicles per metre: Q / (1000 V), with Q per hour and V in km/h."""
        return np.divide(self.flow, 1000 * self.speed, out=np.zeros(self.flow.shape), where=self.moving)


def by_road(mask: np.ndarray) -> np.ndarray:
    """The roads for which a mask (roads, periods, ...) is set anywhere."""
    return np.asarray(mask.any(axis=tuple(range(1, mask.ndim))))
