"""A layer's vertices on their way into the working CRS."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from gismap._notes import LayerNotes

_WIDEST_IN_DEGREES = 0.5  # no site is wider in degrees, and no layer of lines or polygons is as small in metres


@dataclass
class Placement:
    notes: LayerNotes  # its labels are `features`
    features: np.ndarray
    xyz: np.ndarray  # in `crs`; Z is NaN where there is none
    owner: np.ndarray  # the feature of each vertex
    crs: CRS | None
    from_table: bool
    swap_xy: bool | None  # as the study gives it
    points: bool  # it has no lines or polygons
    assumed: bool = False  # the file does not state its CRS
    placed: bool = False  # the vertices are in the working CRS, and at the site

    @property
    def xy(self) -> np.ndarray:
        return self.xyz[:, :2]

    def middle(self) -> np.ndarray:
        """A vertex in the thick of the layer, which a stray feature cannot drag away."""
        return self.xy[np.argmin(np.abs(self.xy - np.median(self.xy, axis=0)).sum(axis=1))]

    def extent(self) -> float:
        """The longer side of its box."""
        return np.ptp(self.xy, axis=0).max()

    def looks_like_degrees(self) -> bool:
        return not self.points and in_degree_range(self.xy) and 0 < self.extent() < _WIDEST_IN_DEGREES

    def swap(self) -> None:
        self.xyz = self.xyz[:, [1, 0, 2]]


def in_degree_range(xy: np.ndarray) -> bool:
    """Whether a point, or all of several, could be longitude and latitude."""
    return bool((np.abs(xy) <= (360, 90)).all())
