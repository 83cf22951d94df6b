import base64
import csv
import io
import json
import math
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image
from pyproj import CRS

import gismap
from gismap._catalogue import english
from gismap._cli import main
from gismap._legends import load_style
from gismap._publish.input_looks import LOOKS
from gismap._publish.report import blocks, drawing
from gismap._publish.report.frame import frame_around
from tests import scenes
from tests.present import scene
from tests.present.conftest import absent

NAMES = scene.TITLE, scene.ROAD, scene.ZONE, scene.RECEIVER, scene.SCENARIO
ONLY_VIBRATION = {"noise": {"enabled": False}}


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.builder = TreeBuilder()
        self.feed(text)
        self.root = self.builder.close()
        self.text = words(self.root.find("body"))

    def handle_starttag(self, tag, attributes):
        self.builder.start(tag, dict(attributes))
        if tag in ("meta", "link"):
            self.builder.end(tag)

    def handle_endtag(self, tag):
        self.builder.end(tag)

    def handle_data(self, data):
        self.builder.data(data)

    def table(self, caption):
        table = next(table for table in self.root.iter("table") if caption in words(table.find("caption")))
        header, *rows = ([words(cell) for cell in row] for row in table.iter("tr"))
        return [dict(zip(header, row, strict=True)) for row in rows]

    def figure(self, caption):
        return next(figure for figure in self.root.iter("figure") if caption in words(figure.find("figcaption")))


def words(element):
    return " ".join("".join(element.itertext()).split())


def read(folder):
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def decoded(uri):
    return Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2])))


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def page(results):
    return read(results)


def test_findings_come_first(page, results):
    titles = [words(title) for title in page.root.iter("h2")]
    assert titles[0] == "1 Findings" and titles[-1].endswith("Assumptions and warnings")
    buildings = json.loads((results / "buildings.geojson").read_text(encoding="utf-8"))["features"]
    over = sum(one["properties"]["dwellings"] for one in buildings if one["properties"]["status"] == "over")
    assert over and f"Over a limit: {over:.0f} of 8 assessed dwellings ({12.5 * over:.1f} %)" in page.text


def test_every_warning_and_unverified_constant_is_shown(page, record):
    messages = [warning.partition(": ")[2] for warning in record["warnings"]] + record["unverified_constants"]
    messages += record["assessment"]["homes"]["estimation"]
    assert len(messages) > 5 and all(" ".join(message.split()) in page.text for message in messages)


def test_receivers_and_residuals_are_those_of_the_table(page, results):
    receivers = rows_of(results / "receivers.csv")
    shown, residuals = page.table("Noise at the receivers"), page.table("Residuals")
    for row, cells, residual, measured in zip(receivers, shown, residuals, (70, 60, 55), strict=True):
        level = float(row["noise_laeq_day"])
        assert float(cells["Noise LAeq, day, dB(A)"]) == pytest.approx(level, abs=0.056)
        assert float(residual["Residual"].replace("−", "-")) == pytest.approx(level - measured, abs=0.056)


def test_the_plot_reads_true_against_its_own_axis(page, record):
    plot = page.root.find(".//svg[@class='plot']")
    ticks = [(float(text.get("x")), float(text.text)) for text in plot.iter("text") if text.get("y") == "16"]
    places = [(float(dot.get("cx")), -float(dot.get("cy"))) for dot in plot.iter("circle")]
    points = record["measured"]["noise_laeq_day"]["points"]
    expected = sorted((point["measured"], point["predicted"]) for point in points)
    np.testing.assert_allclose(np.interp(sorted(places), *zip(*ticks, strict=True)), expected, atol=0.02)


def test_each_cell_has_the_colour_that_the_legend_gives_it(page, results):
    figure = page.figure("Noise LAeq, day")
    with rasterio.open(results / "noise_laeq_day.tif") as raster:
        levels = raster.read(1)
    picture = decoded(figure.find(".//image").get("href")).convert("RGB")
    drawn = np.asarray(picture.resize(levels.shape[::-1], Image.Resampling.NEAREST))
    explained = np.zeros(levels.shape, int)
    for key in figure.find(".//ul"):
        label = words(key)
        numbers = [float(number) for number in re.findall(r"\d+", label)]
        low, high = (-np.inf, *numbers) if "≤" in label else [*numbers, np.inf, np.inf][:2]
        cells = np.isnan(levels) if label == "no value" else (levels > low) & (levels <= high)
        assert (drawn[cells] == list(bytes.fromhex(key.find(".//path").get("fill")[1:]))).all(), label
        explained += cells
    assert (explained == 1).all() and np.isnan(levels).any()


def test_a_level_on_a_break_is_in_the_lower_class():
    style = load_style("excess")
    at, over = drawing.classes(np.array([0, 0.01], "float32"), style)
    assert "at the limit" in english(style.labels[at]) and english(style.labels[over]) == "up to 5 dB over"


def test_every_map_has_a_legend_a_true_scale_bar_and_north(page):
    maps = page.root.findall(".//div[@class='map']")
    assert len(maps) > 10
    for drawn in maps:
        scale = drawn.find(".//g[@class='scale']")
        assert words(scale.findall("text")[-1]) == "50 m"
        assert float(scale.find("rect[@class='bar']").get("width")) == 250  # 1000 units show 200 m
        assert drawn.find(".//g[@class='north']") is not None and drawn.findall(".//li")
    # The wall runs from (20, 8) to (80, 8), and the upper left corner is (-100, 110).
    assert "M600 510 900 510" in [path.get("d") for path in page.root.iter("path")]


def test_north_is_true_north():
    """East of the central meridian, meridians lean west by about the difference in longitude times sin(latitude)."""
    frame = frame_around((639_000, 6_652_000, 640_000, 6_653_000), CRS("EPSG:32632"))  # 11.5° E, 60° N
    assert frame.north == pytest.approx(-2.5 * math.sin(math.radians(60)), abs=0.1)


def test_names_stay_text(page, results):
    assert all(name in page.text for name in NAMES)
    for path in results.rglob("report.html"):
        elements = list(read(path.parent).root.iter())
        assert not {element.tag for element in elements} & {"script", "img", "iframe", "object"}
        links = [value for element in elements for key, value in element.items() if key in ("href", "src")]
        assert links and all(link.startswith(("data:", "#")) for link in links)
    assert rows_of(results / "zones.csv")[0]["zone"] == f"'{scene.ZONE}"
    assert rows_of(results / "receivers.csv")[0]["id"] == f"'{scene.RECEIVER}"
    cells = [cell for path in results.rglob("*.csv") for row in rows_of(path) for cell in row.values()]
    assert not any(cell.startswith("=") for cell in cells)


def printed_text(pdf, *options):
    """Without white space, since lines break anywhere."""
    if not shutil.which("pdftotext"):
        absent("poppler-utils is not installed")
    command = ["pdftotext", "-raw", *options, pdf, "-"]
    return "".join(subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.split())


def first_page_warnings(page):
    return [words(line) for line in page.root.findall(".//section[@id='section1']/div[@class='box']//li")]


def test_chromium_prints_it_and_asks_for_nothing(chromium, results, tmp_path):
    alone = shutil.copy(results / "report.html", tmp_path / "alone.html")
    ran = chromium(
        alone,
        f"--print-to-pdf={tmp_path / 'report.pdf'}",
        f"--log-net-log={tmp_path / 'net.json'}",
        "--enable-logging=stderr",
    )
    assert "CONSOLE" not in ran.stderr  # where a load that the page's policy refused would show
    events = json.loads((tmp_path / "net.json").read_text())["events"]
    # A file's requests have the initiator "null", and the browser's own "not an origin".
    assert events and not [event for event in events if event.get("params", {}).get("initiator") == "null"]
    printed = printed_text(tmp_path / "report.pdf")
    assert all(name.replace(" ", "") in printed for name in NAMES) and "測点2" in printed


def test_the_warnings_are_printed_on_the_first_page_however_many_maps_there_are(chromium, tmp_path):
    periods = {f"hour{start}": (start, start + 1) for start in range(24)}
    study = scenes.study(scene.layers(), periods=periods, grid={"bounds": scene.BOUNDS, "cell_size": 25})
    results = tmp_path / "out"
    gismap.run(study, results, threads=1, cache=False)
    chromium(results / "report.html", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    printed = printed_text(tmp_path / "report.pdf", "-l", "1")
    lines = first_page_warnings(read(results))
    assert len(lines) == 10
    assert [line for line in lines if "".join(line.split()) not in printed] == []


def test_compare_writes_a_report_and_a_project(results, tmp_path):
    with pytest.raises(SystemExit) as ending:
        main(["compare", str(results), str(results / "scenarios" / "quiet"), "--out", str(tmp_path)])
    assert ending.value.code == 0 and (tmp_path / "project.qgz").is_file()
    page = read(tmp_path)
    # A twentieth of the traffic is 13.0 dB less, everywhere.
    assert page.table("Change of the maps")[0]["Largest fall, dB"] == "13.0"
    assert page.table("Change at the receivers")[0]["Change"] == "−13.0"
    assert page.table("Change at the receivers")[0]["Receiver"] == scene.RECEIVER
    legend = words(page.figure("Buildings that cross a limit"))
    assert "no longer over" in legend and "Roads" in legend


def test_the_first_page_of_a_comparison_has_ten_lines_of_warnings_at_most(results, tmp_path):
    changed = shutil.copytree(results, tmp_path / "before")
    record = json.loads((changed / "run.json").read_text(encoding="utf-8"))
    record["assessment"]["limits"]["title"] = "Other limits"
    for folder, hours in ((changed, [0, 12]), (shutil.copytree(results, tmp_path / "after"), [12, 24])):
        record["settings"]["periods"] = {f"period{number}": hours for number in range(12)}
        (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
        record["assessment"]["limits"]["title"] = "Yet other limits"
    with pytest.raises(SystemExit) as ending:
        main(["compare", str(changed), str(tmp_path / "after"), "--out", str(tmp_path / "change")])
    assert ending.value.code == 0
    page = read(tmp_path / "change")
    lines = first_page_warnings(page)
    assert len(lines) == 10 and lines[0].startswith("the limits differ") and "4 more warnings" in lines[-1]
    assert all(f"the period period{number} has" in page.text for number in range(12))


def test_limits_that_were_not_compared_are_on_the_first_page(tmp_path):
    study = scenes.study(scene.layers(), name="bell\a and \ud800", **ONLY_VIBRATION)
    gismap.run(study, tmp_path, threads=1, cache=False)
    findings = words(read(tmp_path).root.find(".//section"))
    assert "No dwelling is over a limit, of 8 assessed. Some limits were not compared." in findings
    assert "noise_laeq_day and noise_laeq_night are not compared: noise is not computed" in findings
    assert "On the map" not in findings


def test_other_hours_than_the_limits_are_on_the_first_page(tmp_path):
    periods = {"day": (7, 19), "night": (19, 7)}
    gismap.run(scenes.study(scene.layers(), periods=periods), tmp_path, threads=1, cache=False)
    criteria = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["assessment"]["criteria"]
    notes = [entry["note"].rstrip(".") for entry in criteria.values() if not entry["hours_match"]]
    assert notes and all(note in words(read(tmp_path).root.find(".//section")) for note in notes)


def test_a_map_with_no_level_and_many_receivers(tmp_path):
    receivers = scenes.points(*((0, 500 - 5 * n) for n in range(99)), height=1.2)
    grid = {"bounds": (0, 5000, 2000, 5010), "cell_size": 10}
    study = scenes.study({"roads": scenes.roads(), "receivers": receivers}, grid=grid, **ONLY_VIBRATION)
    gismap.run(study, tmp_path, threads=1, cache=False)
    page = read(tmp_path)
    assert page.table("Highest levels")[0]["On the map"] == "–" and "not compared with any limit" in page.text
    assert page.table("at the receivers")[0]["Receiver"] == rows_of(tmp_path / "receivers.csv")[-1]["id"]
    assert "the loudest 60 of 99" in page.text


def test_setbacks_are_the_greater_side_rounded_up(page, results):
    shown = page.table("Noise LAeq, day: setback")[0]
    rows = [row for row in rows_of(results / "setbacks.csv") if row["criterion"] == "noise_laeq_day"]
    assert shown["Road"] == scene.ROAD and len(rows) > 2
    for row in rows:
        cell = shown[f"{float(row['limit']):g} dB"]
        if row["note"]:
            assert cell.startswith(">")
        else:
            assert 0 <= float(cell) - max(float(row["left_m"]), float(row["right_m"])) < 1


def test_many_buildings_become_a_bitmap_in_the_same_place():
    x, y = np.meshgrid(np.arange(0, 1000, 10.0), np.arange(0, 1000, 10.0))
    frame = frame_around((0, 0, 2000, 2000), CRS(scenes.CRS))
    drawn = drawing.shapes(shapely.box(x, y, x + 5, y + 5).ravel(), LOOKS["buildings"], frame)
    cover = np.asarray(decoded(drawn.image).convert("RGBA"))[..., 3] / 255
    half = len(cover) // 2
    assert not drawn.path and cover[half:, :half].mean() == pytest.approx(0.25, abs=0.07)
    assert not cover[: half - 2].any() and not cover[:, half + 2 :].any()


def test_a_large_map_is_thinned_out(tmp_path):
    levels = np.tile(np.float32([40, 80]).repeat(1500), (1, 30, 1))
    place = {"crs": scenes.CRS, "transform": rasterio.Affine(5, 0, 0, 0, -5, 0)}
    with rasterio.open(tmp_path / "map.tif", "w", "GTiff", 3000, 30, 1, dtype="float32", **place) as raster:
        raster.write(levels)
    cells, thinned = drawing.read_cells(tmp_path / "map.tif")
    assert thinned and cells.shape == (14, 1400) and set(np.unique(cells)) == {40, 80}


def test_rounding_hides_no_excess():
    assert [blocks.signed(value) for value in (0.04, 0, -0.001, -1.26, None)] == ["+0.04", "0.0", "0.0", "−1.3", "–"]
    assert [blocks.share(part, 10_000) for part in (0, 1, 9999, 10_000)] == ["0.0 %", "< 0.1 %", "> 99.9 %", "100.0 %"]
    assert blocks.count_over(0.3) == ("< 1", True) and blocks.hectares(25) == "< 0.01"
