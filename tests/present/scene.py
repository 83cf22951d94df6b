"""A small study with every kind of result, whose names try to be markup and formulas."""

from tests import scenes

TITLE = "架空 <script>alert(1)</script> & {{ 7 * 7 }} 町"
ROAD, ZONE, RECEIVER, SCENARIO = "<b>本町</b> & 通り", "=1+1", '="<img src=x>"', "</svg><script>2</script>"
BOUNDS = (-100, -40, 100, 110)


def layers():
    return {
        "roads": scenes.roads([(-150, 0), (150, 0)], name=ROAD, lanes=2, light_night=100.0, heavy_night=10.0),
        "buildings": scenes.boxes((-60, 10, -50, 20), (40, 90, 50, 100), height=6.0, dwellings=[3, 5]),
        "walls": scenes.lines([(20, 8), (80, 8)], height=3.0),
        "zones": scenes.boxes((-100, -40, 100, 110), id=ZONE, area_type="C"),
        "receivers": scenes.points(
            (0, 15), (0, 50), (60, 30), id=[RECEIVER, "測点2", "c"], height=1.2, measured_noise_laeq_day=[70, 60, 55]
        ),
    }


def hostile_study():
    scenarios = {"quiet": {"title": SCENARIO, "traffic": 0.05}}
    return scenes.study(layers(), name=TITLE, grid={"bounds": BOUNDS, "cell_size": 5}, scenarios=scenarios)
