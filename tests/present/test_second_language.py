"""gismap is ready for a second language: what people read follows the catalogue, and what programs read does not.

The language here is English in full-width letters. So any word in ASCII has gone round the catalogue.
"""

import json
import re
import string
import tomllib
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pandas import DataFrame
from pyproj import CRS

import gismap
from gismap._catalogue import speaking
from gismap._catalogue.entries import Catalogue
from gismap._folders import shipped
from gismap.models.weighting import BAND_NAMES
from tests import scenes
from tests.present.test_report import read

PACKAGE = Path(gismap.__file__).parent
FULL_WIDTH = {ord(letter): ord(letter) + 0xFEE0 for letter in string.ascii_letters}


def translated(entry):
    """The placeholders stay, but for the singular and plural words within them."""
    parts = []
    for literal, name, spec, conversion in string.Formatter().parse(entry):
        parts.append(literal.translate(FULL_WIDTH).replace("{", "{{").replace("}", "}}"))
        if name is not None:
            own_spec = spec.translate(FULL_WIDTH) if "|" in spec else spec
            parts.append(f"{{{name}{f'!{conversion}' if conversion else ''}:{own_spec}}}")
    return "".join(parts)


def pseudo_catalogue(folder):
    for path in (PACKAGE / "_catalogue" / "en").glob("*.toml"):
        entries = tomllib.loads(path.read_text(encoding="utf-8"))
        lines = [f"{key} = {json.dumps(translated(entry), ensure_ascii=False)}\n" for key, entry in entries.items()]
        (folder / path.name).write_text("".join(lines), encoding="utf-8")
    return Catalogue(folder)


def study():
    """Every model and every section of the report. The user's own names have no ASCII letter."""
    layers = {
        "roads": scenes.roads([(-150, 0), (150, 0)], name="本町通り", lanes=2, light_night=100.0, heavy_night=10.0),
        "bridges": scenes.lines([(-90, 70), (-30, 70)], id="橋", width=9.0, clearance=6.0, type="SC"),
        "deck_vibration": DataFrame([{"bridge": "橋", "position": "span", **dict.fromkeys(BAND_NAMES, 70.0)}]),
        "lowfreq_sources": scenes.points((90, 60), id="船", frequency=20.0, power=110.0, height=3.0),
        "buildings": scenes.boxes((-60, 10, -50, 20), (40, 90, 50, 100), height=6.0, dwellings=[3, 5]),
        "walls": scenes.lines([(20, 8), (80, 8)], height=3.0),
        "zones": scenes.boxes((-100, -40, 100, 110), id="地区", area_type="C"),
        "receivers": scenes.points(
            (0, 15), (0, 50), (-55, 15), id=["甲", "乙", "丙"], height=1.2, measured_noise_laeq_day=[70, 60, 55]
        ),
    }
    return scenes.study(
        layers,
        name="架空町",
        grid={"bounds": (-100, -40, 100, 110), "cell_size": 10},
        noise={"percentiles": [50]},
        scenarios={"1": {"title": "減車", "traffic": 0.05}},
    )


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The same study in English, and in the other language."""
    english, other = tmp_path_factory.mktemp("english"), tmp_path_factory.mktemp("other")
    gismap.run(study(), english, threads=2, cache=False)
    with speaking(pseudo_catalogue(tmp_path_factory.mktemp("catalogue"))):
        gismap.run(study(), other, threads=2, cache=False)
    return english, other


def files(folder, *suffixes):
    return {path.relative_to(folder): path.read_bytes() for suffix in suffixes for path in folder.rglob(f"*{suffix}")}


def test_tables_layers_and_rasters_are_as_in_english(folders):
    english, other = (files(folder, ".csv", ".geojson", ".tif") for folder in folders)
    assert len(english) > 100 and english.keys() == other.keys()
    assert not [name for name in english if english[name] != other[name]]


def test_the_records_are_as_in_english(folders):
    english, other = (files(folder, ".json") for folder in folders)
    assert len(english) == 3
    for name in english:
        records = [json.loads(texts[name]) for texts in (english, other)]
        for record in records:
            for key in ("created", "seconds", "tiles", "files"):  # whether a tile is kept depends on its seconds
                record.pop(key, None)
        assert records[0] == records[1], name


def wording(texts):
    """Phrases and capitalised words in ASCII. A lone word in lower case is a key, a value or a unit."""
    return {found for text in texts for found in re.findall(r"[A-Za-z]{2,}(?: [a-z]{2,})+|[A-Z][a-z]{3,}", text)}


def report_texts(folder):
    return [text for path in folder.rglob("report.html") for text in read(path.parent).root.find("body").itertext()]


def project_texts(folder):
    for path in folder.rglob("project.qgz"):
        with zipfile.ZipFile(path) as project:
            for element in ElementTree.fromstring(project.read("project.qgs")).iter():
                yield element.get("label", "")
                yield element.get("name", "") if element.tag.startswith("layer-tree") else ""


@pytest.mark.parametrize("texts", [report_texts, project_texts])
def test_what_people_read_has_no_english_but_that_of_data_files(folders, texts):
    data_files = [*(PACKAGE / "models" / "data").glob("*.toml"), *(shipped("layers") / "limits").glob("*.toml")]
    data = " ".join([CRS(scenes.CRS).name, *(path.read_text(encoding="utf-8") for path in data_files)])
    english, other = ({found for found in wording(texts(folder)) if found not in data} for folder in folders)
    assert len(english) > 20 and not other
