"""Writes layers/import/prefectures.toml. Give it Natural Earth's ne_10m_admin_1_states_provinces_lakes.shp."""

import sys
from pathlib import Path

import pyogrio
import shapely

TABLE = Path(__file__).resolve().parents[2] / "layers" / "import" / "prefectures.toml"
TOLERANCE = 0.01  # degrees, about 1 km
HEAD = """# Rough outlines of Japan's prefectures, in degrees. They only tell whose traffic census a road belongs to.
# Source and status: Natural Earth 1:10m (public domain), simplified by us with docs/scripts/prefectures.py.
# They may be 3 km off, and lack small islands.
"""

areas = pyogrio.read_dataframe(sys.argv[1], where="iso_a2 = 'JP'").sort_values("iso_3166_2")
rows = [HEAD]
for area in areas.itertuples():
    outline = shapely.to_wkt(area.geometry.simplify(TOLERANCE), rounding_precision=2).replace(", ", ",")
    rows.append(f'[{int(area.iso_3166_2.removeprefix("JP-"))}] # {area.name}\noutline = "{outline}"\n')
TABLE.write_text("\n".join(rows), encoding="utf-8")
