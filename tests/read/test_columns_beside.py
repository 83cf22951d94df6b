"""Titles and unread columns that change the meaning of what is read."""

import pandas as pd
import pytest

from gismap._read.schema import OCTAVES
from tests import scenes
from tests.read.samples import X, Y, bare_road, house, read, written
from tests.read.test_unused_columns import doubts, street

LEVELS = (95, 92, 88, 85, 82, 78, 72, 65)  # they add up to 97.7 dB, and to 87.4 dB once A-weighted
FAN = {f"lw_{hz}": level for hz, level in zip(OCTAVES, LEVELS, strict=True)}


def titled(folder, title, foot="", **more):
    row = {"x": X, "y": Y + 30, **FAN, **more}
    lines = [title, ",".join(row), ",".join(map(str, row.values())), foot]
    return written(folder / "fans.csv", "\n".join(lines))


@pytest.mark.parametrize("title", ["オクターブバンド音響パワーレベル（A特性）", "Octave band sound power in dB(A)"])
def test_a_title_that_weights_the_bands(tmp_path, title):
    path = titled(tmp_path, title)
    assert read(noise_sources=path)[0].layers["noise_sources"]["weighting"][0] == "A"
    overruled = {"path": path, "defaults": {"weighting": "Z"}}
    assert read(noise_sources=overruled)[0].layers["noise_sources"]["weighting"][0] == "Z"


@pytest.mark.parametrize(
    ("title", "foot"), [("Fans in dBA", ""), ("Octave bands not A-weighted", ""), ("Fans", "All levels are A-weighted")]
)
def test_a_title_that_may_weight_the_bands(tmp_path, title, foot):
    path = titled(tmp_path, title, foot)
    assert 'defaults = { weighting = "A" }' in doubts(noise_sources=path)
    assert read(noise_sources=path)[0].layers["noise_sources"]["weighting"][0] == "Z"


def test_innocent_titles(tmp_path):
    assert not doubts(noise_sources=titled(tmp_path, "Octave bands of plant room A"))
    _, warnings = read(noise_sources=titled(tmp_path, "Octave bands and dB(A)", LwA=87.4))
    assert "weighted" not in warnings


def fan(**fields):
    return scenes.points((X, Y + 30), **FAN, **fields)


@pytest.mark.parametrize(
    ("name", "source", "column"),
    [
        ("noise_sources", {"data": fan(**{"Total dB(A)": 97.7})}, "Total dB(A)"),
        ("noise_sources", {"data": fan(Qty=4)}, "Qty"),
        ("noise_sources", {"data": fan(台数=2)}, "台数"),
        ("roads", {"data": street(LGVs=90)}, "LGVs"),
        ("roads", {"data": street(Busse=90)}, "Busse"),
        ("roads", {"data": street(buses=120)}, "buses"),  # as many as heavy_day and heavy_night
        ("roads", {"data": street(N_AB=900, N_BA=800), "fields": {"light_day": "N_AB"}}, "N_BA"),
        ("buildings", {"data": house(height=2, HEIGHTROOF=12, GROUNDELEV=0)}, "HEIGHTROOF"),
    ],
)
def test_doubted_until_it_is_ignored(name, source, column):
    assert f'"{column}"' in doubts(**{name: source})
    assert f'"{column}"' not in doubts(**{name: source | {"ignore": [column]}})


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("noise_sources", fan(**{"Total dB(A)": 87.4, "Total dB": 97.7, "Qty": 1, "Fan qty": 6, "No": 7})),
        ("noise_sources", fan(**{"Total dB(A)": 97.7, "weighting": "A"})),
        ("roads", street(trucks=100, buses=20)),
        ("buildings", house(height=7, roof_height=2, ridge_height=9.5)),
        ("buildings", house(height=10, HEIGHTROOF=32.8)),
        ("buildings", house(height=10, HEIGHTROOF=60, ground=50)),
    ],
)
def test_innocent_neighbours(name, source):
    assert not doubts(**{name: source})


def test_the_other_direction_in_a_table_of_counts():
    table = pd.DataFrame({"id": "a", "period": ["day", "night"], "KFZ_R1": [900, 90], "heavy": 9})
    source = {"fields": {"total": "KFZ_R1"}}
    roads = bare_road(id="a", speed=50)
    assert '"KFZ_R2" is not read beside' in doubts(roads=roads, traffic=source | {"data": table.assign(KFZ_R2=80)})
    assert not doubts(roads=roads, traffic=source | {"data": table.assign(KFZ_R2=0, KFZ_R2019=80)})


def test_a_base_height_may_be_the_underside():
    assert 'fields = { min_height = "BaseHeight" }' in doubts(buildings=house(height=8, BaseHeight=5))
    assert "min_height" not in doubts(buildings=house(height=8, GroundElev=5))
