import numpy as np
import pytest
import shapely
from pyproj import CRS

from tests import scenes
from tests.read.rasters import centres, plane, terrain
from tests.read.samples import X, Y, problems, read, written

GRID = centres((16, 20), cell=25)
ROWS = np.column_stack([along.ravel() for along in (*GRID, plane(*GRID))])


def text(rows=ROWS, form="{x:.2f} {y:.2f} {z:.3f}\n", head=""):
    return head + "".join(form.format(n=n + 1, x=x, y=y, z=z) for n, (x, y, z) in enumerate(rows))


def is_the_grid(dem):
    return np.allclose([dem.x, dem.y, dem.z], [*GRID, plane(*GRID)], rtol=0, atol=1e-3)


FILES = {
    "plain": text(),
    "columns": text(form="  {x:12.2f}\t{y:12.2f}  {z:8.3f} \r\n") + "\r\n\x1a",
    "commas": text(form="{x}, {y}, {z}\n", head="X,Y,Z\n"),
    "decimal comma": text(form="{x};{y};{z};\n").replace(".", ","),
    "decimal comma and spaces": text().replace(".", ","),
    "quoted decimal comma": text(form='"{x}","{y}","{z}"\n').replace(".", ","),
    "numbered": text(form="{n} {x} {y} {z}\n"),
    "named, with a code": text(form="P{n},{x},{y},{z},GND\n"),
    "with intensity": text(form="{x} {y} {z} 17\n"),
    "title": text(head="Blatt 12 2020 05\n\n# Höhen\n") + "# end of 320 points\nEND\n",
    "northing by name": text(form="{n} {y} {x} {z}\n", head="Nr Hochwert Rechtswert Höhe\n"),
    "shuffled": text(np.random.default_rng(0).permutation(ROWS)),
    "repeated": text(np.r_[ROWS, ROWS[:30]]),
    "feet": text(ROWS / [1, 1, 0.3048], head="x y z (ft)\n"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_grid_however_it_is_written(tmp_path, name):
    dem, said = terrain(written(tmp_path / "a.xyz", FILES[name]), crs=6677)
    assert is_the_grid(dem) and "doubt:" not in said


@pytest.mark.parametrize("suffix", ["txt", "csv", "asc", "dat"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_bare_numbers_under_another_suffix(tmp_path, suffix, encoding):
    dem, said = terrain(written(tmp_path / f"a.{suffix}", text(form="{x},{y},{z}\n"), encoding))
    assert is_the_grid(dem) and "that of the other layers is assumed: EPSG:6677" in said


def test_holes(tmp_path):
    rows = text(ROWS[5:]).splitlines()
    rows[30:33] = [f"{x} {y} {z}" for (x, y, _), z in zip(ROWS[35:38], ("", "NaN", "-9999"), strict=True)]
    dem, _ = terrain(written(tmp_path / "a.xyz", "\n".join(rows)), crs=6677)
    assert np.flatnonzero(np.isnan(dem.z)).tolist() == [0, 1, 2, 3, 4, 35, 36, 37]


def test_tiles_with_a_prj(tmp_path):
    for name in "ab":
        written(tmp_path / f"{name}.prj", CRS(6677).to_wkt("WKT1_ESRI"))
    dem, said = terrain([written(tmp_path / "a.xyz", text(ROWS[:100])), written(tmp_path / "b.xyz", text(ROWS[100:]))])
    assert is_the_grid(dem) and not said


def test_scattered_points_stay_points(tmp_path):
    rows = (ROWS + np.random.default_rng(0).uniform(-5, 5, ROWS.shape) * [1, 1, 0]).round(2)
    inputs, _ = read(terrain=written(tmp_path / "a.xyz", text(rows)))
    assert shapely.get_coordinates(inputs.layers["terrain"].geometry, include_z=True) == pytest.approx(rows)


def test_the_northing_first(tmp_path):
    path = written(tmp_path / "a.xyz", text(ROWS[:, [1, 0, 2]]))
    dem, said = terrain(path, crs=6677)
    assert dem.z == pytest.approx(plane(dem.x, dem.y), abs=1e-3) and "x and y are swapped" in said
    dem, said = terrain(path, crs=6677, swap_xy=True)
    assert dem.z == pytest.approx(plane(dem.x, dem.y), abs=1e-3) and not said
    assert "does not overlap" in problems(terrain={"path": path, "crs": 6677, "swap_xy": False})


def test_the_northing_first_where_both_ways_overlap(tmp_path):
    path = written(tmp_path / "a.xyz", text((ROWS - [X, Y, 0])[:, [1, 0, 2]]))
    for end, words in ((390, "would cover more of the site"), (100, "also fit the other way round")):
        near_origin = {"roads": scenes.roads([(0, 0), (end, 0)])}
        assert words in terrain(path, others=near_origin, crs=6677)[1]
        assert not terrain(path, others=near_origin, crs=6677, swap_xy=True)[1]


def test_files_that_cannot_be_used(tmp_path):
    for content, words in [
        ("no numbers\n1 2\n", "has no rows of x, y and z"),
        (text(ROWS[:4]) + "1 2 1O3.5\n", "line 5 does not have three numbers"),
        (text(ROWS[:4], head="x y z\n") + "\n17\n", "line 7 does not have three numbers"),
        (text(ROWS + np.array([9e4, 0, 0])), "It has no CRS, and EPSG:6677 was assumed"),
    ]:
        assert words in problems(terrain=written(tmp_path / "a.xyz", content))
