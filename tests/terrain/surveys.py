"""Surveys of known ground beside a road of 200 m on the x axis, and the levels on them."""

import numpy as np
import rasterio
import shapely
from scipy import ndimage

from tests import scenes

PLACES = [(0, 20), (0, 40), (0, 80), (30, -25), (-30, -50)]
# Cross-sections, as y and z.
FLAT = [0, 1], [0, 0]
BERM = [7, 9, 12, 14], [0, 1.2, 1.2, 0]
EMBANKMENT = [-9, -5, 5, 9], [0, 2, 2, 0]
CUTTING = [-9, -7, 7, 9], [0, -1.5, -1.5, 0]


def kerbs(height, at=3.75):
    return [-at - 0.05, -at, at, at + 0.05], [height, 0, 0, height]


def across(section):
    return lambda x, y: np.interp(y, *section)


def rolling(x, y):
    return 0.02 * y + 1.2 * np.sin(x / 41) * np.cos(y / 33 + 1)


def break_lines(section):
    y, z = section
    return scenes.lines(*[[(-600, b, c), (600, b, c)] for b, c in zip([-200, *y, 200], [z[0], *z, z[-1]], strict=True)])


def cells(ground, error=0.0, cell=1.0, seed=0, alike=0.0):
    """x, y and z. The error is blurred by a Gaussian of `alike` m."""
    x, y = np.meshgrid(np.arange(-120, 120, cell), np.arange(100, -100, -cell))
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=x.shape), alike / cell, mode="wrap")
    return x, y, ground(x, y) + error * noise / noise.std()


def raster(folder, x, y, z):
    cell, path = x[0, 1] - x[0, 0], folder / "dem.tif"
    corner = rasterio.Affine(cell, 0, x[0, 0] - cell / 2, 0, -cell, y[0, 0] + cell / 2)
    options = {"count": 1, "dtype": "float32", "crs": scenes.CRS, "transform": corner, "nodata": np.nan}
    with rasterio.open(path, "w", "GTiff", z.shape[1], z.shape[0], **options) as file:
        file.write(z.astype("float32"), 1)
    return path


def spots(ground, error, spacing, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-115, 115, (2, round((230 / spacing) ** 2)))
    return scenes.layer(shapely.points(x, y, ground(x, y) + rng.normal(0, error, len(x))))


def layers(terrain, **road):
    roads = scenes.roads([(-100, 0), (100, 0)], lanes=2, gradient=0.0, **road)
    return {"roads": roads} if terrain is None else {"roads": roads, "terrain": terrain}


def levels(terrain, method, ground="paved"):
    return scenes.noise(layers(terrain), PLACES, method=method, settings={"site": {"ground": ground}})
