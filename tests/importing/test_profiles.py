"""The profiles that spread `aadt`."""

import math

import pytest
import shapely
from geopandas import GeoDataFrame

from gismap import Study
from gismap._notes import Notes
from gismap._read.study_layers import read_inputs


def read(defaults=None, **fields):
    """The day's and the night's vehicles, and the warnings."""
    columns = {name: [value] for name, value in ({"aadt": 10_000, "heavy_pct": 20, "speed": 50} | fields).items()}
    roads = GeoDataFrame(columns, geometry=[shapely.LineString([(0, 0), (100, 0)])], crs=6677)
    notes = Notes()
    inputs = read_inputs(Study(layers={"roads": {"data": roads, "defaults": defaults or {}}}), notes)
    road = inputs.layers["roads"].iloc[0]
    day, night = ([hours * road[f"{kind}_{period}"] for kind in ("light", "heavy")] for period, hours in HOURS.items())
    return day, night, "\n".join(notes.warnings)


HOURS = {"day": 16, "night": 8}


def test_the_generic_profile_has_a_tenth_at_night():
    day, night, said = read(profile="generic")
    assert (*day, *night) == pytest.approx((7200, 1800, 800, 200))
    assert "13 to 17%" in said


@pytest.mark.parametrize("fields", [{}, {"profile": "RQ 10.5"}])
def test_a_road_of_no_known_kind_has_a_night_like_those_of_the_census(fields):
    day, night, said = read(**fields)
    assert sum(day) + sum(night) == pytest.approx(10_000)
    assert 1300 < sum(night) < 1700
    assert "by the profile mixed" in said
    assert ("RQ 10.5" in said) == bool(fields)


# Medians over Tokyo's whole table of 2021, of which the profiles have seen a part: the night's share, and heavy
# vehicles' per cent by day and by night.
@pytest.mark.parametrize(
    ("profile", "share", "by_day", "by_night"),
    [
        ("expressway", 0.135, 21, 29),
        ("urban_expressway", 0.143, 13, 30),
        ("national", 0.173, 16, 24),
        ("local", 0.127, 12, 20),
    ],
)
def test_the_census_profiles(profile, share, by_day, by_night):
    heavy_pct = share * by_night + (1 - share) * by_day
    day, night, said = read({"profile": profile}, heavy_pct=heavy_pct)
    assert (day[0] + night[0], day[1] + night[1]) == pytest.approx((10_000 - 100 * heavy_pct, 100 * heavy_pct))
    assert sum(night) / 10_000 == pytest.approx(share, abs=0.015)
    assert night[1] / sum(night) > 1.25 * day[1] / sum(day)
    as_counted = 10_000 * share * (1 + 3.5 * by_night / 100)  # a heavy vehicle is as loud as 4.5 light ones
    assert abs(10 * math.log10((night[0] + 4.5 * night[1]) / as_counted)) < 1
    assert f"by the profile {profile}" in said
    assert "set profile" not in said


def test_a_periods_own_heavy_pct_stands():
    day, night, _ = read(profile="National", heavy_pct_night=40)
    assert (day[1] / sum(day), night[1] / sum(night)) == pytest.approx((0.2, 0.4))
    assert sum(day) + sum(night) == pytest.approx(10_000)
    assert sum(night) > 1500
