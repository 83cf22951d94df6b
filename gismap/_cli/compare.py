"""`gismap compare`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import Notes
from gismap._result_format import COMPARISON_RECORD
from gismap._terminal import Terminal, show

if TYPE_CHECKING:
    from gismap._publish.record import ComparisonRecord


def command(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="A result folder.", show_default=False)],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="Another, on the same grid.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the comparison.", show_default=False)],
) -> None:
    """Map the difference of two results, and count the homes that cross a limit."""
    from gismap._compare.checks import check_comparable
    from gismap._compare.result_folder import open_results
    from gismap._publish.comparison_files import write_comparison
    from gismap._publish.folder import staged
    from gismap._publish.present import present_comparison

    out = out.expanduser()
    old, new = open_results(before.expanduser()), open_results(after.expanduser())
    if out.resolve() in (old.path.resolve(), new.path.resolve()):
        raise InputError(Message("compare.out_is_a_result", folder=out))
    with Terminal(out / COMPARISON_RECORD) as terminal:
        notes = Notes(terminal.warn)
        check_comparable(old, new, notes)
        with staged(out, notes, COMPARISON_RECORD) as staging:
            record = write_comparison(old, new, staging, notes, terminal)
            if not record.tables:
                raise InputError(Message("compare.nothing_in_common"))
            present_comparison(staging, record, new.path)
    for line in (Message("compare.written_to", folder=out), *_levels_summary(record), *homes_summary(record)):
        show(line)


def homes_summary(record: "ComparisonRecord") -> Iterator[Message]:
    """One line, or none if no homes were compared."""
    homes = record.any_limit
    if homes is None:
        return
    if homes.by_limit_change:
        relieved = Message("compare.relieved_some_by_limit", count=homes.no_longer_over, by_limit=homes.by_limit_change)
    else:
        relieved = Message("compare.relieved", count=homes.no_longer_over)
    yield Message(
        "compare.dwellings_over",
        before=homes.over_before,
        after=homes.over_after,
        newly_over=homes.newly_over,
        relieved=relieved,
    )


def _levels_summary(record: "ComparisonRecord") -> Iterator[Message]:
    changed = {name: change for name, change in record.levels.items() if change.has_changed}
    for name, change in changed.items():
        yield Message(
            "compare.map_changed",
            map=name,
            louder_area=change.louder_area_m2,
            quieter_area=change.quieter_area_m2,
            rise=change.largest_rise,
            fall=change.largest_fall,
        )
    if record.levels and not changed:
        yield Message("compare.no_map_changed")
