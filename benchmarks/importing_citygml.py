"""`gismap import` of CityGML files of 100 MB and 1 GB, made by repeating PLATEAU's files side by side."""

import gzip
import re
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import SHARED, Row
from benchmarks.pipeline import command

FOLDER = SHARED / "data" / "open-data" / "plateau"
SAMPLES = {"buildings": "53375768_bldg_6697_op.gml.gz", "terrain": "523965_dem_6697_05_op.gml"}
MEGABYTES = (100, 1000)
STEP = 0.014  # degrees between copies: more than either sample is wide
IN_A_ROW = 45


def write_repeated(sample: Path, path: Path, megabytes: int) -> None:
    with (gzip.open if sample.suffix == ".gz" else open)(sample, "rt", encoding="utf-8-sig") as stream:
        text = re.sub(r"<gml:boundedBy>.*?</gml:boundedBy>", "", stream.read(), count=1, flags=re.DOTALL)
    start, end = text.index("<core:cityObjectMember>"), text.rindex("</core:CityModel>")
    parts = re.split(r"(?<=<gml:posList>)([^<]*)", text[start:end])
    rings = [np.array(ring.split(), float).reshape(-1, 3) for ring in parts[1::2]]
    with path.open("wb") as file:
        file.write(text[:start].encode())
        copy = 0
        while file.tell() < megabytes * 1e6:
            shift = STEP * np.array([*divmod(copy, IN_A_ROW), 0])
            parts[1::2] = [" ".join(map(str, (ring + shift).ravel().tolist())) for ring in rings]
            file.write("".join(parts).replace('gml:id="', f'gml:id="c{copy}_').encode())
            copy += 1
        file.write(text[end:].encode())


def measure() -> list[Row]:
    rows = []
    for theme, name in SAMPLES.items():
        for megabytes in MEGABYTES:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "city.gml"
                write_repeated(FOLDER / name, path, megabytes)
                usage = command("import", path, "--out", Path(folder) / "study")
            rows.append(Row(f"CityGML of {megabytes:,} MB, {theme}", str(usage)))
    return rows
