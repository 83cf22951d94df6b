"""GeoJSON by RFC 7946, written as it comes."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS, Transformer

from gismap._publish.contours import Band
from gismap._publish.tables import as_written

_DECIMALS = 7  # of a degree: about 1 cm
_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def write_layer(features: GeoDataFrame, path: Path) -> None:
    geometries = _in_degrees(features.geometry.to_numpy(), _to_degrees(features.crs))
    table = as_written(features.drop(columns=features.geometry.name))
    rows = table.astype(object).where(table.notna(), None).to_numpy()
    properties = (_json(dict(zip(table.columns, row, strict=True))) for row in rows)
    _write(zip(properties, shapely.to_geojson(geometries), strict=True), path)


def write_bands(bands: Iterable[Band], crs: CRS, path: Path) -> None:
    transformer = _to_degrees(crs)

    def features() -> Iterator[tuple[str, str]]:
        for low, high, polygons in bands:
            parts = shapely.get_parts(_in_degrees(polygons, transformer))
            properties = _json({"low": low, "high": high})
            yield from ((properties, text) for text in shapely.to_geojson(parts[~shapely.is_empty(parts)]))

    _write(features(), path)


def _to_degrees(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)


def _in_degrees(geometries: np.ndarray, transformer: Transformer) -> np.ndarray:
    """Rounded longitude and latitude, with polygons that are valid after the rounding and wound by the right hand."""

    def convert(xy: np.ndarray) -> np.ndarray:
        # Lists, since pyproj takes an array of one point for a number.
        x, y = xy.T.tolist() if len(xy) == 1 else xy.T
        return np.column_stack(transformer.transform(x, y, errcheck=True)).round(_DECIMALS)

    result = shapely.transform(geometries, convert)
    broken = np.isin(shapely.get_type_id(result), _POLYGONS) & ~shapely.is_valid(result)
    result[broken] = shapely.make_valid(result[broken], method="structure", keep_collapsed=False)
    return shapely.orient_polygons(result)


def _write(features: Iterable[tuple[str, str | None]], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for number, (properties, geometry) in enumerate(features):
            file.write(",\n" if number else "\n")
            file.write(f'{{"type":"Feature","properties":{properties},"geometry":{geometry or "null"}}}')
        file.write("\n]}\n")


def _json(properties: dict[str, Any]) -> str:
    return json.dumps(properties, ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_plain)


def _plain(value: Any) -> Any:
    """For `json.dumps`: numpy's values as Python's, and anything else as text."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
