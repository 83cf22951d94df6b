"""`gismap compare`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from gismap._terminal import Terminal, printable


def command(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="A result folder.", show_default=False)],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="Another, on the same grid.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the comparison.", show_default=False)],
) -> None:
    """Map the difference of two results, and count the homes that cross a limit."""
    from gismap._compare.comparison import RECORD, check_comparable, write_comparison
    from gismap._compare.result_folder import open_results
    from gismap._errors import InputError
    from gismap._notes import Notes
    from gismap._publish.folder import staged
    from gismap._publish.present import present_comparison

    terminal, out = Terminal(), out.expanduser()
    notes = Notes(terminal.warn)
    old, new = open_results(before.expanduser()), open_results(after.expanduser())
    if out.resolve() in (old.path.resolve(), new.path.resolve()):
        raise InputError(f"{out} is one of the results. Give the comparison a folder of its own")
    check_comparable(old, new, notes)
    with staged(out, notes, RECORD) as staging:
        record = write_comparison(old, new, staging, notes, terminal)
        if not record["tables"]:
            raise InputError("the results have no map, receiver level or assessed building in common")
        present_comparison(staging, record, new.path)
    for line in (f"Comparison: {out}", *summary(record["levels"], record["homes"])):
        print(printable(line))


def summary(levels: dict[str, Any], homes: dict[str, Any]) -> Iterator[str]:
    for name, change in levels.items():
        if change["largest_rise"] or change["largest_fall"]:
            # The areas come first, since one stray cell can set an extreme.
            yield (
                f"{name}: {change['louder_area_m2']:,.0f} m2 louder and {change['quieter_area_m2']:,.0f} m2 quieter "
                f"by 1 dB. Largest rise {change['largest_rise']:.1f} dB, largest fall {change['largest_fall']:.1f} dB"
            )
    if levels and not any(change["largest_rise"] or change["largest_fall"] for change in levels.values()):
        yield "No cell's level has changed."
    if count := homes.get("any"):
        yield (
            f"Dwellings over a limit: {count['over_before']:,.0f} before, {count['over_after']:,.0f} after. "
            f"Newly over: {count['newly_over']:,.0f}. No longer over: {count['no_longer_over']:,.0f}"
            + f", {count['by_limit_change']:,.0f} of them only by a relaxed limit" * bool(count["by_limit_change"])
            + "."
        )
