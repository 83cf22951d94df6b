import dataclasses
import os
import pickle

import numpy as np
import pytest

import gismap
from gismap._maps.model import Levels
from gismap._maps.tiling import cache
from gismap._maps.tiling.cache import code_stamp
from gismap._scene.points import Points
from tests import scenes
from tests.pipeline import analytic
from tests.pipeline.helpers import SOURCES, assert_same, record, study

pytestmark = pytest.mark.usefixtures("tones")
POINTS = Points(*np.arange(8.0).reshape(4, 2))


def run(scene, out, **options):
    results = gismap.run(scene, out, **options)
    assert_same(results, gismap.run(scene))
    counts = record(out)["tiles"]["tones"]
    assert counts.pop("rescaled") == 0
    return counts


def test_a_second_run_reuses_every_tile(tmp_path):
    first = run(study(), tmp_path)
    assert first["reused"] == 0
    assert run(study(), tmp_path) == {"computed": 0, "reused": first["computed"]}
    assert run(study(), tmp_path, cache=False) == first


def test_only_tiles_within_reach_of_an_edit_are_computed_again(tmp_path):
    # 320 m tiles, five by two. The second source's 150 m reach two by two of them, and a group of receivers.
    bounds = (-640, -320, 960, 320)
    total = run(study(bounds=bounds), tmp_path)["computed"]
    assert run(study([SOURCES[0], (402, 111, 96)], bounds=bounds), tmp_path) == {"computed": 5, "reused": total - 5}


@pytest.mark.parametrize(
    "other",
    [
        lambda: study(height=7),
        lambda: study(cell_size=5.001),
        lambda: study(more={"buildings": scenes.boxes((41, 21, 69, 39), height=6.0)}),
        lambda: study([(13, 7.001, 100), SOURCES[1]]),
    ],
)
def test_a_change_that_matters_is_never_served_from_the_cache(tmp_path, other):
    run(study(), tmp_path)
    assert run(other(), tmp_path)["computed"] > 0


def test_other_code_reuses_nothing(tmp_path, monkeypatch):
    run(study(), tmp_path)
    monkeypatch.setattr(cache, "code_stamp", lambda: "edited")
    assert run(study(), tmp_path)["reused"] == 0


def test_the_code_stamp_follows_kernels_and_coefficients(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "PACKAGE", tmp_path)
    stamps = {code_stamp.__wrapped__()}
    for name in ("_paths/sweep.py", "models/data/asj.toml", "_maps/noise/job.py", "_jit.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        for content in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
            (tmp_path / name).write_bytes(content)
            stamps.add(code_stamp.__wrapped__())
    assert len(stamps) == 1 + 4 * 2


def test_damaged_tiles_are_computed_again(tmp_path, tile_folder):
    run(study(), tmp_path)
    for number, path in enumerate(tile_folder.iterdir()):
        content = bytearray(path.read_bytes())
        content[content.index(b"}") + 70] ^= 1  # in the first array's data
        path.write_bytes([content, content[:100], b""][number % 3])
    assert run(study(), tmp_path)["reused"] == 0


def test_the_cap_drops_what_was_used_longest_ago(tile_folder, monkeypatch):
    monkeypatch.setenv("GISMAP_CACHE_MB", "0.035")
    tiles, levels = cache.TileCache(), Levels({"tone": np.zeros(1000)}, np.zeros(1000, np.uint8))  # 9.5 kB
    for age, key in enumerate("abc"):
        tiles.put(key, levels)
        os.utime(tile_folder / f"{key}.npz", (age, age))
    assert tiles.get("a")
    tiles.put("d", levels)
    assert sorted(path.stem for path in tile_folder.iterdir()) == ["a", "c", "d"]
    monkeypatch.setenv("GISMAP_CACHE_MB", "2 GB")
    with pytest.raises(gismap.InputError, match="megabytes"):
        cache.TileCache()


def test_keys_tell_values_apart():
    values = [
        1,
        1.0,
        "1",
        True,
        None,
        (1,),
        ((1,),),
        (1, 2),
        (12,),
        ((1,), 2),
        ((1, 2),),
        {"a": 1},
        {"b": 1},
        1 + 1e-15,
    ]
    values += [
        np.zeros(4),
        np.zeros((2, 2)),
        np.zeros(4, int),
        np.zeros((0, 2)),
        np.array(["a"], object),
        np.float32(1),
    ]
    keys = [cache.tile_key(analytic.Job(value, 1), POINTS) for value in values]
    keys += [
        cache.tile_key(analytic.Job(1, 1), dataclasses.replace(POINTS, **{name: np.ones(2)})) for name in vars(POINTS)
    ]
    assert len(set(keys)) == len(keys)


def test_keys_ignore_how_a_value_lies_in_memory():
    job = analytic.Job(np.arange(6.0).reshape(2, 3), 1)
    same = [pickle.loads(pickle.dumps(job)), analytic.Job(np.asfortranarray(job.sources), 1)]
    assert {cache.tile_key(other, POINTS) for other in same} == {cache.tile_key(job, POINTS)}
    with pytest.raises(TypeError, match="cannot hold a function"):
        cache.tile_key(analytic.Job(run, 1), POINTS)
