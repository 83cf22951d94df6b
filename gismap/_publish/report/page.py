"""Sections to report.html."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import count
from pathlib import Path

import jinja2

from gismap._publish.records import Record
from gismap._publish.report.atlas import Atlas
from gismap._publish.report.blocks import Block, Items, Pictures, Table, Text
from gismap._publish.report.frame import WIDTH
from gismap._publish.report.labels import SIZE, ems

FILE = "report.html"
_UNBROKEN = 19  # ems: a longer cell of a table may wrap
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def write_page(
    folder: Path, title: str, subtitle: str, record: Record, sections: Mapping[str, Iterable[Block]], atlas: Atlas
) -> None:
    """Blocks and sections that have nothing to show are left out."""
    filled = {name: [block for block in blocks if _has_content(block)] for name, blocks in sections.items()}
    crs, grid = record["crs"], record["grid"]
    code = f" ({crs['definition']})" if re.fullmatch(r"\w+:\w+", crs["definition"]) else ""
    facts = [f"{record['created'][:16].replace('T', ' ')} UTC", f"gismap {record['version']}", crs["name"] + code]
    facts += [f"{grid['columns']:,} × {grid['rows']:,} cells of {grid['cell_size']:g} m"] if grid else []
    text = _template().render(
        title=title,
        subtitle=subtitle,
        facts=facts,
        sections={name: blocks for name, blocks in filled.items() if blocks},
        frame=atlas.frame,
        backdrops=atlas.backdrops,
        next_figure=count(1).__next__,
        next_table=count(1).__next__,
    )
    (folder / FILE).write_text(_UNPRINTABLE.sub("?", text), encoding="utf-8", newline="\n")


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
    return environment.get_template("page.html")
