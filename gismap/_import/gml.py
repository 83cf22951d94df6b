"""The geometry of Japan's GML, in which latitude comes first."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._errors import InputError
from gismap._import.harvest import Bounds
from gismap._import.xml_stream import Element, local_name
from gismap._message import Message
from gismap._read.placing.crs import WGS84

Face = list[np.ndarray]  # the outer ring and then the holes, each as rows of longitude, latitude and elevation

FACES = ("{*}Polygon", "{*}PolygonPatch", "{*}Triangle")
LINK = "{http://www.w3.org/1999/xlink}href"
JAPAN: Bounds = (122.0, 20.0, 155.0, 46.0)  # with every island
_IDS = ("{http://www.opengis.net/gml}id", "{http://www.opengis.net/gml/3.2}id")
_NO_AREA = 1e-14  # square degrees, about 1 cm²: a wall seen from above


def gml_id(element: Element) -> str:
    return element.get(_IDS[0]) or element.get(_IDS[1]) or ""


def numbers_in(text: str) -> np.ndarray:
    try:
        return np.array(text.replace(",", " ").split(), float)
    except ValueError:
        raise InputError(Message("gml.coordinates_damaged")) from None


def coordinates_text(element: Element) -> str:
    return " ".join([part.text or "" for part in element.iter("{*}posList", "{*}pos", "{*}coordinates")])


def points_in(text: str) -> np.ndarray:
    """Rows of longitude, latitude and elevation. In Japan the numbers themselves tell their order and dimension."""
    numbers = numbers_in(text)
    if len(numbers) < 4:
        return np.empty((0, 3))
    if not (is_in_japan(numbers[1], numbers[0]) or is_in_japan(numbers[0], numbers[1])):
        raise InputError(Message("gml.not_in_japan", first=numbers[0], second=numbers[1]))
    is_flat = abs(numbers[3] - numbers[1]) < abs(numbers[3] - numbers[0])
    dimension = 2 if is_flat else 3
    if len(numbers) % dimension or not np.isfinite(numbers).all():
        raise InputError(Message("gml.coordinates_damaged"))
    rows = numbers.reshape(-1, dimension)
    if is_flat:
        rows = np.column_stack([rows, np.zeros(len(rows))])
    return rows[:, (1, 0, 2)] if numbers[0] < numbers[1] else rows


def is_in_japan(lon: Any, lat: Any) -> Any:
    west, south, east, north = JAPAN
    return (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)


def face_of(polygon: Element, text_of: Callable[[Element], str] = coordinates_text) -> Face:
    """Empty if it has no outer ring."""
    outer: Face = []
    holes: Face = []
    for boundary in polygon:
        if len(ring := points_in(text_of(boundary))) >= 3:
            (outer if local_name(boundary) in ("exterior", "outerBoundaryIs") else holes).append(ring)
    return [outer[0], *holes] if outer else []


def faces_in(element: Element) -> list[Face]:
    return [face for polygon in element.iter(*FACES) if (face := face_of(polygon))]


def outline_of(faces: Iterable[Face]) -> shapely.Geometry | None:
    """What they cover, seen from above; None if nothing."""
    shapes = []
    for outer, *holes in faces:
        shape = shapely.polygons(outer[:, :2], [shapely.linearrings(hole[:, :2]) for hole in holes] or None)
        if not shape.is_valid:
            shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        if shape.area > _NO_AREA:
            shapes.append(shape)
    if len(shapes) > 1:
        return shapely.union_all(shapes)
    return shapes[0] if shapes else None


def meet(one: Sequence[float], other: Sequence[float] | None) -> bool:
    """Whether two boxes do. None is everywhere."""
    return other is None or (one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3])


class Rows:
    """A layer as it is read. Of the features beyond the bounds only one is kept, to show that there were any."""

    def __init__(self, bounds: Bounds | None) -> None:
        self._bounds = bounds
        self._rows: list[Any] = []

    def add(self, row: Any) -> bool:
        """`row` is a named tuple with a `geometry`. Returns whether it is within the bounds."""
        box = row.geometry.bounds
        if not (is_in_japan(*box[:2]) and is_in_japan(*box[2:])):
            raise InputError(Message("gml.coordinates_damaged"))
        is_within = meet(box, self._bounds)
        if is_within or not self._rows:
            self._rows.append(row)
        return is_within

    def as_layers(self, name: str) -> dict[str, GeoDataFrame]:
        """Japan's datums are all taken as WGS 84, as PROJ takes them."""
        return {name: GeoDataFrame(self._rows, geometry="geometry", crs=WGS84)} if self._rows else {}
