"""A layer's vertices on their way into the working CRS."""

from dataclasses import dataclass, field

import numpy as np
from pyproj import CRS

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.raw import DrawingUnit

_WIDEST_IN_DEGREES = 0.5  # no site is wider in degrees, and no layer of lines or polygons is as small in metres


@dataclass(frozen=True)
class Units:
    """What is said of the coordinates' units, besides what the CRS says."""

    xy: float | None = None  # m, by the study
    z: float | None = None  # m, by the study
    drawing: DrawingUnit | None = None
    z_like_xy: bool = False  # a drawing has one unit for all three axes
    z_counts: bool = False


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
    degrees_by_default: bool = False  # it is GeoJSON that names no CRS, and the study gives it none
    units: Units = field(default_factory=Units)
    z_in_metres: bool = False  # Z has been converted from a stated unit
    assumptions: list[Message] = field(default_factory=list)  # how it was read, for an error about its place to tell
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


def told(assumptions: list[Message]) -> Message | None:
    """Sentences for the end of an error."""
    return Message("crs.assumptions", assumptions=assumptions) if assumptions else None
