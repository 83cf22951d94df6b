"""Small studies built from shapely geometry. Coordinates are metres in EPSG:6677."""

import geopandas
import numpy as np
import shapely

import gismap

CRS = "EPSG:6677"
REACH = 500.0  # m: of noise, unless a test says otherwise. Expected values are integrated as far


def layer(geometry, **fields):
    geometry = [geometry] if isinstance(geometry, shapely.Geometry) else list(geometry)
    return geopandas.GeoDataFrame(fields, index=range(len(geometry)), geometry=geometry, crs=CRS)


def lines(*coordinates, **fields):
    return layer([shapely.LineString(line) for line in coordinates], **fields)


def points(*coordinates, **fields):
    return layer([shapely.Point(point) for point in coordinates], **fields)


def boxes(*bounds, **fields):
    return layer([shapely.box(*box) for box in bounds], **fields)


def roads(*coordinates, **fields):
    """One lane of 1000 light and 200 heavy vehicles at 60 km/h; by default 4 km long, on the x axis."""
    fields = {"light": 1000.0, "heavy": 200.0, "speed": 60.0, "lanes": 1, "flow": "steady", **fields}
    return lines(*coordinates or [[(-2000, 0), (2000, 0)]], **fields)


def study(layers, **settings):
    """Receivers only, unless a grid is given."""
    return gismap.Study(layers=layers, **{"grid": {"enabled": False}, **settings})


def noise(layers, at, height=1.2, column="noise_laeq_day", settings=None, **options):
    """The levels of one map at some points. `options` are keys of [noise], `settings` the other tables."""
    layers = {**layers, "receivers": points(*at, height=height)}
    others = {"vibration": {"enabled": False}, "lowfreq": {"enabled": False}, **(settings or {})}
    options = {"max_distance": REACH, **options}
    return gismap.run(study(layers, noise=options, **others), threads=1).receivers[column].to_numpy()


def decibels(energy):
    return 10 * np.log10(energy)


def energy(level):
    return 10 ** (np.asarray(level) / 10)
