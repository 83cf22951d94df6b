"""What must not change a level, and the numerical error of maps."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from shapely import affinity

import gismap
from gismap._maps.noise import sweeper
from gismap._maps.tiling import tiles
from tests.noise.helpers import METHODS, at_cells, noise_study
from tests.noise.towns import town
from tests.scenes import lines, noise, points, roads

pytestmark = pytest.mark.parametrize("method", METHODS)


def hilly_town():
    """With a viaduct, an embankment and a cutting, and gradients from the ground."""
    layers, at = town(5, hills=True, decks=True, count=40)
    fields = {"structure": ["embankment", "cutting", "ground"], "height": [3.0, 4.0, np.nan], "lanes": 2}
    layers["roads"] = layers["roads"].drop(columns="gradient").assign(**fields)
    layers["noise_sources"] = points((3, -9), lwa=100.0, height=15.0)
    return layers, at


def in_pieces(layer):
    rows, pieces = [], []
    for row, line in enumerate(layer.geometry):
        xy = shapely.get_coordinates(line.segmentize(23))
        rows += [row] * (len(xy) - 1)
        pieces += [shapely.LineString(xy[n : n + 2][:: 1 if n % 3 else -1]) for n in range(len(xy) - 1)]
    return layer.iloc[rows].reset_index(drop=True).set_geometry(pieces, crs=layer.crs).sample(frac=1, random_state=1)


def shifted(layers, *offset):
    return {
        name: data.set_geometry([affinity.translate(shape, *offset) for shape in data.geometry], crs=data.crs)
        for name, data in layers.items()
    }


def test_how_and_where_a_town_is_drawn_changes_nothing(method):
    layers, at = hilly_town()
    expected = noise(layers, at, 2, method=method)
    variants = {
        "split": {**layers, "roads": in_pieces(layers["roads"]), "walls": in_pieces(layers["walls"])},
        "reversed": layers
        | {name: layers[name].set_geometry(layers[name].reverse()) for name in ("roads", "bridges", "walls")},
        "reordered": {name: data if name == "ground" else data[::-1] for name, data in layers.items()},
        "raised": shifted(layers, 0, 0, 100),
    }
    for name, variant in variants.items():
        assert_allclose(noise(variant, at, 2, method=method), expected, atol=0.1, err_msg=name)
    offset = np.array([-41234.567, 93210.123])
    assert_allclose(noise(shifted(layers, *offset), at + offset, 2, method=method), expected, atol=0.1)


@pytest.mark.parametrize("structure", ["embankment", "cutting", "viaduct"])
def test_level_ground_at_100_m_is_like_none(method, structure):
    layers = {"roads": roads([(-300, 0), (300, 20)], structure=structure, height=4.0)}
    plateau, at = (
        lines(*([(-400, y, 100), (400, y, 100)] for y in (-200, 200))),
        [(0, 12), (5, 20), (290, 60), (320, 20)],
    )
    assert_allclose(
        noise({**layers, "terrain": plateau}, at, method=method), noise(layers, at, method=method), atol=0.1
    )


def test_doubling_the_traffic_adds_3_01_db(method):
    layers, at = town(2, hills=True, decks=True)
    doubled = {**layers, "roads": layers["roads"].assign(light=lambda roads: 2 * roads["light"], heavy=400.0)}
    assert_allclose(noise(doubled, at, method=method) - noise(layers, at, method=method), 3.0103, atol=0.001)


def day_map(layers, threads=1, **options):
    study = noise_study(layers, {"grid": {"bounds": (-90, -90, 90, 90), "cell_size": 5, "height": 2}}, **options)
    return gismap.run(study, threads=threads).rasters["noise_laeq_day"]


def test_a_map_is_the_same_in_any_tiles_and_close_to_its_cells_as_receivers(method, monkeypatch):
    layers, _ = hilly_town()
    whole = day_map(layers, method=method)
    xy, mapped = at_cells(whole)
    errors = np.abs(mapped[::4] - noise(layers, xy[::4], 2, method=method))
    assert np.percentile(errors, 95) < 0.5 and np.percentile(errors, 99) < 1.5
    monkeypatch.setattr(tiles, "TILE_CELLS", 16)
    assert_array_equal(day_map(layers, threads=2, method=method).array, whole.array)


BUFFERS = {
    "workspace": ("opening", "profile", "hits", "samples"),
    "lane_workspace": ("vertices", "stretches"),
    "fan_workspace": ("outward", "onward", "crossings"),
}


@pytest.mark.parametrize(("maker", "buffer"), [(maker, name) for maker, names in BUFFERS.items() for name in names])
def test_a_buffer_that_is_too_small_grows(method, maker, buffer, monkeypatch):
    layers, at = town(5, decks=True)
    layers["noise_sources"] = points((3, -9), lwa=100.0, height=15.0)
    at = np.vstack([at[:1], (0, -9)])
    expected, make, sizes = noise(layers, at, method=method), getattr(sweeper, maker), []

    def cramped(size, *others):
        sizes.append(size)
        work = make(size, *others)
        whole = getattr(work, buffer)
        return work._replace(**{buffer: whole[: max(len(whole) // (8 if buffer == "opening" else 128), 1)]})

    monkeypatch.setattr(sweeper, maker, cramped)
    assert_array_equal(noise(layers, at, method=method), expected)
    assert max(sizes) > 1
