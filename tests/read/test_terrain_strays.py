import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from tests import scenes
from tests.read.samples import X, Y, read


def line(y, z, west=0, east=400):
    x = np.linspace(west, east, 21)
    return LineString(np.column_stack([x, y + 5 * np.sin(x / 50), np.full(21, z)]))


def ring(radius, z, corners=6):
    return shapely.force_3d(Point(200, 100).buffer(radius, corners).exterior, z)


def contours(base=100, interval=1):
    return [line(25 * k, base + interval * k) for k in range(10)]


def spots(base=100):
    rng = np.random.default_rng(0)
    xy = 25 * np.argwhere(np.ones((16, 10))) + rng.uniform(-5, 5, (160, 2))
    return list(shapely.points(np.column_stack([xy, base + xy[:, 1] / 25])))


def at(shape, z):
    return shapely.force_3d(shapely.force_2d(shape), z)


def checked(shapes, **fields):
    """The numbers of the features that are left out, the warnings about the terrain, and the inputs."""
    moved = shapely.transform(np.array(shapes), lambda xyz: xyz + np.array([X, Y, 0]), include_z=True)
    inputs, warnings = read(terrain=scenes.layer(moved, **fields))
    gone = set(range(len(shapes))) - {int(label) - 1 for label in inputs.layers["terrain"]["feature"]}
    return sorted(gone), "\n".join(said for said in warnings.splitlines() if "terrain" in said), inputs


FRAME = at(shapely.box(-50, -50, 450, 300).exterior, 0)
STRAYS = {
    "frame": [FRAME],
    "labels": [Point(30 + 3 * k, 62, 0) for k in range(20)],
    "leader": [LineString([(100, 60, 0), (160, 140, 0)])],
    "frame and title block": [FRAME, Point(430, -40, 0), LineString([(380, -30, 0), (450, -30, 0)])],
    "a mark": [Point(200, 112, -99)],
    "a slipped point": [Point(200, 112, 1045)],
    "a point slipped down": [Point(200, 112, 10.45)],
}


@pytest.mark.parametrize("ground", [contours, spots])
@pytest.mark.parametrize("name", STRAYS)
def test_strays_are_left_out(ground, name):
    gone, said, inputs = checked(STRAYS[name] + ground())
    assert gone == list(range(len(STRAYS[name])))
    assert "left out" in said and "doubt:" not in said
    assert len(inputs.repairs) == len(gone)


@pytest.mark.parametrize(("rows", "z"), [([5], 0), ([3, 4], 0), ([5], 1050), ([5], 10.5), ([9], 1090)])
def test_wrong_contours_are_left_out(rows, z):
    gone, said, _ = checked([at(shape, z) if k in rows else shape for k, shape in enumerate(contours())])
    assert gone == rows and "doubt:" not in said


def test_many_spot_heights_left_at_zero_in_the_column():
    unset = np.random.default_rng(1).random(160) < 0.3
    shapes = spots()
    gone, _, _ = checked([at(spot, 0) for spot in shapes], elevation=np.where(unset, 0, shapely.get_z(shapes)))
    assert gone == np.flatnonzero(unset).tolist()


def test_a_break_line_loses_only_its_vertex_at_zero():
    gone, said, inputs = checked([LineString([(50, 60, 102.4), (90, 62, 0), (130, 60, 102.4)]), *spots()])
    assert not gone and "(-5910.0, -35938.0)" in said
    assert shapely.get_coordinates(inputs.layers["terrain"].geometry[0], include_z=True)[:, 2].tolist() == [102.4] * 2


DOUBTFUL = {
    "150 for 105": [*contours()[:5], line(125, 150), *contours()[6:]],
    "two slipped contours side by side": [*contours()[:4], line(100, 1040), line(125, 1050), *contours()[6:]],
    "a spot at 0 in lowland": [Point(200, 112, 0), *spots(5)],
    "a spike in a break line": [LineString([(50, 60, 102), (90, 62, 1020), (130, 60, 102)]), *spots()],
    "a sea cliff": [line(-10, 0), Point(100, -60, 0), Point(300, -60, 0), *contours(60)],
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_is_not_clear_is_doubted_and_kept(name):
    gone, said, _ = checked(DOUBTFUL[name])
    assert not gone and "doubt:" in said and "'where'" in said


REAL = {
    "contours": contours(),
    "a coast": contours(0, 10),
    "mountains by the sea": contours(0, 50),
    "a quay": [line(-1, 0), Point(200, -50, 0), *contours(4)],
    "a polder": [*(at(spot, -1) for spot in spots()[:80]), *(at(spot, 0) for spot in spots()[80:])],
    "a retaining wall": [line(-30, 88), line(-0.2, 88), *contours()],
    "a quarry": [ring(40, 65), ring(45, 100), ring(80, 101), ring(120, 102), ring(160, 103)],
    "a peak": [Point(200, 100, 1045), *(ring(30 * k, 1050 - 50 * k) for k in range(1, 7))],
    "an island": [ring(30 * k, 100 - 20 * k) for k in range(1, 6)],
    "a cutting": [line(-60, 8), line(-20, 8), line(-5, 0), line(5, 0), line(20, 8), line(60, 8)],
    "a hill of one point": [Point(200, 100, 30), *(Point(x, y, 0) for x in (0, 400) for y in (0, 200))],
}


@pytest.mark.parametrize("name", REAL)
def test_real_ground_is_silent_and_unchanged(name):
    assert checked(REAL[name])[:2] == ([], "")


def test_a_column_of_zeros():
    assert "Z is 0 everywhere" in checked([at(shape, 0) for shape in contours()], elevation=0)[1]


def test_shapes_without_length_or_area_do_not_stop_the_check():
    bow_tie = shapely.Polygon([(0, 0, 100), (9, 9, 100), (9, 0, 100), (0, 9, 100)])
    assert checked([FRAME, LineString([(5, 5, 100), (5, 5, 100)]), bow_tie, *contours()])[0] == [0]


def test_an_empty_nodata_keeps_every_height():
    shapes = shapely.transform(np.array([*spots(), Point(200, 112, 1045)]), lambda xyz: xyz + np.array([X, Y, 0]), True)
    for keys, highest in (({}, 110), ({"nodata": []}, 1045)):
        terrain = read(terrain={"data": scenes.layer(shapes), **keys})[0].layers["terrain"]
        assert terrain.geometry.z.max() == pytest.approx(highest, abs=1)


def test_a_plateau_at_0_above_a_deep_valley_stays():
    assert checked([line(0, 0), line(200, 0), line(1000, -370)])[0] == []
