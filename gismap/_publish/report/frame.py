"""The rectangle that all maps of a report show, with its scale bar and north."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyproj import CRS, Transformer

WIDTH = 1000  # drawing units
# Height over width.
_FLATTEST = 0.3  # leaves room for the scale bar and the north arrow
_TALLEST = 1.0  # leaves room on a page for the caption and a heading


@dataclass(frozen=True)
class Frame:
    bounds: tuple[float, float, float, float]  # west, south, east, north
    north: float  # degrees clockwise from the top of the page

    @property
    def units_per_metre(self) -> float:
        west, _, east, _ = self.bounds
        return WIDTH / (east - west)

    @property
    def height(self) -> float:
        _, south, _, north = self.bounds
        return round((north - south) * self.units_per_metre, 2)

    def to_page(self, xy: np.ndarray) -> np.ndarray:
        """Drawing units, right and down from the upper left corner."""
        west, _, _, north = self.bounds
        return (xy - (west, north)) * (self.units_per_metre, -self.units_per_metre)

    def place(self, bounds: Sequence[float]) -> dict[str, float]:
        """As the attributes of an SVG rectangle."""
        west, south, east, north = bounds
        (left, top), (right, bottom) = self.to_page(np.array([(west, north), (east, south)]))
        sides = {"x": left, "y": top, "width": right - left, "height": bottom - top}
        return {name: round(float(value), 2) + 0.0 for name, value in sides.items()}

    @property
    def scale_bar(self) -> tuple[float, str]:
        """Its length in drawing units, and its label: a round distance of up to a quarter of the width."""
        most = WIDTH / 4 / self.units_per_metre
        power = 10.0 ** math.floor(math.log10(most))
        metres = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
        return round(metres * self.units_per_metre, 2), f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"


def frame_around(bounds: Sequence[float], crs: CRS) -> Frame:
    """Widened where the map would be too flat for its scale bar, or too tall for a page."""
    west, south, east, north = bounds
    x, y = (west + east) / 2, (south + north) / 2
    width = max(east - west, (north - south) / _TALLEST)
    height = max(north - south, (east - west) * _FLATTEST)
    return Frame((x - width / 2, y - height / 2, x + width / 2, y + height / 2), _north(x, y, crs))


def _north(x: float, y: float, crs: CRS) -> float:
    """True north, which is degrees away from the grid's at the edge of a projection."""
    to_degrees = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    longitude, latitude = to_degrees.transform(x, y)
    east, north = to_degrees.transform(longitude, latitude + 1e-3, direction="INVERSE")
    angle = math.degrees(math.atan2(east - x, north - y))
    return round(angle, 1) + 0.0 if math.isfinite(angle) else 0.0
