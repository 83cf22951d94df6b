"""Importing OpenStreetMap: a city, and a small site out of a large extract."""

import subprocess
import sys
import tempfile
from pathlib import Path

import osmium
from osmium.osm import mutable

from benchmarks.harness import SHARED, Row, best_seconds

GENEVA = SHARED / "data" / "open-data" / "osm" / "geneva.osm.pbf"
HOUSES_ACROSS = 500
PLOT = 0.0005  # degrees
CORNERS = ((0, 0), (0.4, 0), (0.4, 0.3), (0, 0.3))  # of a house, in plots


def write_region(path: Path) -> None:
    """Houses on a grid, and a street along each row."""
    houses = range(HOUSES_ACROSS**2)
    with osmium.SimpleWriter(str(path)) as writer:
        for house in houses:
            row, column = divmod(house, HOUSES_ACROSS)
            for corner, (x, y) in enumerate(CORNERS, 1):
                place = (9 + (column + x) * PLOT, 50 + (row + y) * PLOT)
                writer.add_node(mutable.Node(id=4 * house + corner, location=place))
        for house in houses:
            nodes = [4 * house + corner for corner in (1, 2, 3, 4, 1)]
            writer.add_way(mutable.Way(id=house + 1, nodes=nodes, tags={"building": "house"}))
        for first in houses[::HOUSES_ACROSS]:
            nodes = [4 * first + 1, 4 * (first + HOUSES_ACROSS) - 2]
            writer.add_way(mutable.Way(id=len(houses) + first + 1, nodes=nodes, tags={"highway": "residential"}))
        writer.add_relation(mutable.Relation(id=1, members=[("w", 1, "")], tags={"type": "site"}))


def seconds_to_import(source: Path, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gismap", "import", str(source), "--out", folder, *options]
        return best_seconds(lambda: subprocess.run(command, check=True, capture_output=True), passes=1)


def measure() -> list[Row]:
    rows = [Row("Geneva, the whole command", f"{seconds_to_import(GENEVA):.1f} s")] if GENEVA.exists() else []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "region.osm.pbf"
        write_region(path)
        seconds = seconds_to_import(path, "--bounds", "9.1", "50.1", "9.11", "50.11")
    return [*rows, Row(f"A site of 1 km out of {HOUSES_ACROSS**2:,} buildings", f"{seconds:.1f} s")]
