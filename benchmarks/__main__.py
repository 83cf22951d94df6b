"""`python -m benchmarks [NAME...] [--write]` prints the tables of docs/methods/performance.md, or puts them there."""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.harness import SHARED, measure_with_memory

PAGE = Path(__file__).parents[1] / "docs" / "methods" / "performance.md"
NAMES = (
    "noise",
    "percentiles",
    "vibration",
    "lowfreq",
    "barrier",
    "pipeline",
    "city",
    "reading",
    "importing_osm",
    "importing_citygml",
    "assessment",
    "report",
    "scene",
    "redrawing",
)


def _yardstick() -> dict[str, float]:
    return json.loads(subprocess.run([sys.executable, SHARED / "yardstick.py"], capture_output=True, check=True).stdout)


def table(name: str) -> str:
    before = _yardstick() if name == "noise" else {}
    with ProcessPoolExecutor(1, get_context("spawn")) as own_process:
        rows, megabytes = own_process.submit(measure_with_memory, name).result()
    # The quicker of two yardsticks gives the lower ratio.
    peer = max(before, _yardstick(), key=lambda run: run["yardstick"]) if before else {}
    columns = {
        "Case": [row.case for row in rows],
        "Result": [row.result for row in rows],
        "Times the peer (estimate)": [
            f"{row.rate / peer[row.peer_case]:.1f}" if row.rate and peer else "" for row in rows
        ],
        "Error": [row.error for row in rows],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    lines = [list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    footnote = f"Peak memory: {megabytes:,.0f} MB."
    if peer:
        footnote += (
            f" The yardstick did {peer['yardstick']:,} receivers a second, which puts the peer at"
            f" {peer['flat_order0']:.0f} without reflections and {peer['flat_order1']:.0f} with them."
        )
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{footnote}\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(NAMES)}")
    parser.add_argument("--write", action="store_true", help="replace those tables in docs/methods/performance.md")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"unknown: {', '.join(unknown)}. Choose from {', '.join(NAMES)}")
    for name in options.names or NAMES:
        text = table(name)
        print(f"{name}\n\n{text}", flush=True)
        if options.write:
            head, rest = PAGE.read_text(encoding="utf-8").split(f"<!-- {name} -->\n")
            PAGE.write_text(f"{head}<!-- {name} -->\n{text}{rest[rest.index('<!-- end') :]}", encoding="utf-8")


if __name__ == "__main__":
    main()
