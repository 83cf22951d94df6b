"""What the tests of terrain rasters share. The road of `samples` runs from (X, Y) 300 m to the east."""

import numpy as np
import rasterio
from rasterio.transform import from_origin

from tests.read.samples import X, Y, read

WEST, NORTH = X - 100, Y + 200
ROWS, COLUMNS = 80, 100  # of 5 m


def centres(shape=(ROWS, COLUMNS), corner=(WEST, NORTH), cell=5):
    return from_origin(*corner, cell, cell) * np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)


def plane(x, y):
    return 100 + 0.01 * (x - X) + 0.02 * (y - Y)


def hills(base=100.0):
    x, y = centres()
    return (base + 2 * np.sin(x / 40) + np.cos(y / 30)).astype("float32")


def tif(path, z, corner=(WEST, NORTH), cell=5, crs="EPSG:6677", unit=None, tags=None, **options):
    profile = {"width": z.shape[1], "height": z.shape[0], "count": 1, "dtype": "float32", **options}
    with rasterio.open(path, "w", crs=crs, transform=from_origin(*corner, cell, cell), **profile) as file:
        file.write(z.astype(profile["dtype"]), 1)
        file.update_tags(**tags or {})
        if unit:
            file.units = [unit]
    return path


def piece(path, z, rows, columns, **options):
    """A tile cut from `z`. `rows` and `columns` are its first and its end."""
    corner = (WEST + 5 * columns[0], NORTH - 5 * rows[0])
    return tif(path, z[slice(*rows), slice(*columns)], corner, **options)


def terrain(path, settings=None, others=None, **keys):
    """The raster as it is read, and the warnings about it."""
    inputs, warnings = read(settings, terrain={"path": path, **keys}, **others or {})
    return inputs.dem, "\n".join(line for line in warnings.splitlines() if "terrain (" in line)
