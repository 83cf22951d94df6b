"""Sections to report.html."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cache
from itertools import count
from pathlib import Path

import jinja2

from gismap._catalogue import phrase, words
from gismap._message import Message
from gismap._publish.provenance import joined
from gismap._publish.record import Record, RunRecord
from gismap._publish.report.atlas import Atlas
from gismap._publish.report.blocks import Block, Items, Pictures, Table, Text
from gismap._publish.report.frame import WIDTH
from gismap._publish.report.labels import SIZE, ems

FILE = "report.html"
_UNBROKEN = 19  # ems: a longer cell of a table may wrap
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def write_page(
    folder: Path, title: str, subtitle: str, record: Record, sections: Mapping[Message, Iterable[Block]], atlas: Atlas
) -> None:
    """Blocks and sections that have nothing to show are left out."""
    filled = {words(name): [block for block in blocks if _has_content(block)] for name, blocks in sections.items()}
    text = _template().render(
        title=title,
        subtitle=subtitle,
        facts=_facts(record),
        screening=phrase("assumed.screening") if record.provenance.screening else "",
        credit=_credit(record),
        sections={name: blocks for name, blocks in filled.items() if blocks},
        frame=atlas.frame,
        backdrops=atlas.backdrops,
        **_lettering(),
    )
    (folder / FILE).write_text(_UNPRINTABLE.sub("?", text), encoding="utf-8", newline="\n")


def _facts(record: Record) -> list[str]:
    """The line under the title."""
    crs, grid = record.crs, record.grid
    has_code = re.fullmatch(r"\w+:\w+", crs.definition)
    facts = [
        f"{datetime.fromisoformat(record.created):%Y-%m-%d %H:%M} UTC",
        f"gismap {record.version}",
        f"{crs.name} ({crs.definition})" if has_code else crs.name,
    ]
    if grid:
        facts.append(phrase("report.grid", columns=grid.columns, rows=grid.rows, cell_size=grid.cell_size))
    return facts


def _credit(record: Record) -> str:
    """Of the scenarios too, whose maps are in the study's report."""
    scenarios = record.scenarios if isinstance(record, RunRecord) and record.scenarios else {}
    files = [file for entry in scenarios.values() for file in entry.record.inputs.values()]
    own = record.provenance.credit
    credit = joined([own, *(file.credit for file in files)])
    return phrase("assumed.credit", credit=credit) if credit else ""


def _lettering() -> dict[str, object]:
    """The templates have no words of their own."""
    figures, tables = count(1), count(1)
    return {
        "language": phrase("report.language"),
        "next_figure": lambda: phrase("report.figure_number", number=next(figures)),
        "next_table": lambda: phrase("report.table_number", number=next(tables)),
        "as_caption": lambda title: phrase("report.figure_caption", title=title),
        "north": phrase("report.north"),
        "measured_axis": phrase("report.measured_axis"),
        "predicted_axis": phrase("report.predicted_axis"),
    }


def _has_content(block: Block) -> bool:
    match block:
        case Items(items=content) | Table(rows=content) | Pictures(pictures=content) | Text(text=content):
            return len(content) > 0
    return True


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(WIDTH=WIDTH, LABEL_SIZE=SIZE, is_long=lambda text: ems(text) > _UNBROKEN)
    environment.filters["words"] = words
    return environment.get_template("page.html")
