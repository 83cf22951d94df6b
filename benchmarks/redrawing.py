"""Levels and limits on generated sites, against the same sites drawn in other ways.

python -m benchmarks.redrawing --seeds 0-19 --redrawings split jitter --processes 2
python -m benchmarks.redrawing --seeds 7 --redrawings split --write FOLDER
"""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path

import pandas as pd

from benchmarks.harness import Row
from benchmarks.sites import REDRAWINGS, make_site, redraw, write_study
from benchmarks.sites.comparing import CLOSE, FAR, Comparison, compare, meets_bounds, shares, unequal

SITES = 200
SEEDS = range(1000, 1000 + SITES)  # the rules were developed on those below 200


def measure() -> list[Row]:
    comparison = compare(SEEDS, processes=2)
    rows = [Row(f"{SITES} sites redrawn, {name}", _in_words(part)) for name, part in comparison.levels.groupby("map")]
    return [*rows, Row(f"{SITES} sites redrawn, limits", _limits_in_words(comparison.limits))]


def report(comparison: Comparison, worst: int = 15) -> str:
    levels = comparison.levels
    lines = [f"{'all levels':14} {_in_words(levels)}"]
    for column in ("map", "redrawing"):
        lines += ["", *(f"{name:14} {_in_words(part)}" for name, part in levels.groupby(column, sort=False))]
    lines += ["", f"{'limits':14} {_limits_in_words(comparison.limits)}"]

    failed = [seed for seed, *_ in comparison.failures]
    sound, limits = (table[~table["seed"].isin(failed)] for table in (levels, comparison.limits))
    if failed and len(sound):
        lines += ["", f"Without the sites where a run failed: {_in_words(sound)}; limits: {_limits_in_words(limits)}"]
    apart = levels[levels["difference"] > CLOSE]
    for title, rows in (("Worst levels", apart), ("Unequal limits", unequal(comparison.limits))):
        lines += _cases(title, rows, comparison, worst)
    if comparison.failures:
        lines += ["", "Runs that failed; their levels count as missing:"]
        lines += [f"  seed {seed} {drawing}: {error.splitlines()[0]}" for seed, drawing, error in comparison.failures]
    seeds_by_code = defaultdict(list)
    for seed, codes in comparison.doubts.items():
        for code in codes:
            seeds_by_code[code].append(str(seed))
    lines += ["", f"Doubts about the base drawings:{'' if seeds_by_code else ' none'}"]
    lines += [f"  {code}: seeds {' '.join(seeds)}" for code, seeds in sorted(seeds_by_code.items())]
    return "\n".join(lines)


def _in_words(levels: pd.DataFrame) -> str:
    found = shares(levels)
    return (
        f"{100 * found['close']:.2f} % of {found['levels']:,} within {CLOSE:.0f} dB, "
        f"{found['far']:,} apart by {FAR:.0f} dB or more, at worst {found['worst']:.1f} dB"
    )


def _limits_in_words(limits: pd.DataFrame) -> str:
    return f"{len(unequal(limits)):,} of {len(limits):,} differ"


def _cases(title: str, rows: pd.DataFrame, comparison: Comparison, count: int) -> list[str]:
    """The worst of each site and redrawing, so that one fault does not fill the list."""
    failed = {(seed, drawing) for seed, drawing, _ in comparison.failures}
    rows = rows.sort_values("difference", ascending=False, kind="stable").drop_duplicates(["seed", "redrawing"])
    cases = [row for row in rows.itertuples() if not failed & {(row.seed, "base"), (row.seed, row.redrawing)}]
    by_site = defaultdict(list)
    for row in cases[:count]:
        by_site[f"  seed {row.seed}: {row.site}"].append(
            f"    {row.redrawing:9} {row.map:13} {row.receiver:3} at {row.x:.2f} {row.y:.2f}, {row.height:.1f} m high:"
            f" {row.base:.1f} dB, redrawn {row.redrawn:.1f}"
        )
    lines = [line for site, entries in by_site.items() for line in (site, *entries)]
    return ["", f"{title}:", *lines] if lines else []


def _seeds(text: str) -> range:
    first, _, last = text.partition("-")
    if not (seeds := range(int(first), int(last or first) + 1)):
        raise ValueError(text)
    return seeds


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.redrawing", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seeds", type=_seeds, nargs="+", default=[SEEDS], help="as in 3 7 10-19, inclusive")
    parser.add_argument("--redrawings", nargs="+", choices=REDRAWINGS, default=list(REDRAWINGS))
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--worst", type=int, default=15, help="how many cases to list")
    parser.add_argument("--csv", type=Path, help="write every pair of levels and of limits to this file")
    parser.add_argument("--list", action="store_true", help="only tell what each site holds, and its cuts")
    parser.add_argument("--plans", type=Path, help="only draw the sites in plan, to this picture")
    parser.add_argument("--write", type=Path, help="only write the studies, to WRITE/<seed>/<base or redrawing>")
    options = parser.parse_args()
    seeds = [seed for some in options.seeds for seed in some]
    if options.list or options.plans or options.write:
        _show(seeds, options)
        return
    started = time.perf_counter()
    comparison = compare(seeds, options.redrawings, options.processes)
    print(report(comparison, options.worst))
    print(f"\n{len(seeds)} sites in {time.perf_counter() - started:.0f} s")
    if options.csv:
        pd.concat([comparison.levels, comparison.limits]).to_csv(options.csv, index=False)
    sys.exit(0 if meets_bounds(comparison) else 1)


def _show(seeds: list[int], options: argparse.Namespace) -> None:
    sites = [make_site(seed) for seed in seeds]
    for site in sites:
        print(f"{site.seed}: {site.description}")
        for start, end in site.cuts:
            print(f"    --from {start[0]} {start[1]} --to {end[0]} {end[1]}")
        if options.write:
            drawings = {"base": site} | {name: redraw(site, name, site.seed) for name in options.redrawings}
            for name, drawing in drawings.items():
                write_study(drawing, options.write / str(site.seed) / name)
    if options.plans:
        from benchmarks.sites.plans import draw_plans

        draw_plans(sites, options.plans)


if __name__ == "__main__":
    main()
