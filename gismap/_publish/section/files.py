"""The folder of `gismap section`: the picture, the table of levels, and section.json."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pandas import DataFrame

from gismap._maps.section.air import Air
from gismap._maps.section.cut import Place
from gismap._maps.section.shapes import Section
from gismap._notes import Note, Notes
from gismap._publish.folder import staged
from gismap._publish.record import CrsEntry, Stamped
from gismap._publish.record_file import write_record
from gismap._publish.section.picture import write_picture
from gismap._publish.tables import write_csv
from gismap._result_format import SECTION_RECORD
from gismap._scene.site import Site

_PICTURE, _TABLE = "section.png", "section.csv"


@dataclass(frozen=True, kw_only=True)
class SectionRecord(Stamped):
    """section.json. Each field is a key of the file."""

    name: str
    crs: CrsEntry
    start: Place
    end: Place
    warnings: list[str]  # `notes`, in English
    notes: list[Note]  # weightiest first


def write_section(site: Site, section: Section, air: Air, out: Path, notes: Notes) -> None:
    record = SectionRecord(
        name=site.study.name,
        crs=CrsEntry.of(site.inputs.crs),
        start=section.cut.start,
        end=section.cut.end,
        warnings=notes.warnings,
        notes=notes.found,
    )
    with staged(out, notes, SECTION_RECORD, expected=(_PICTURE, _TABLE)) as staging:
        write_csv(_table(air), staging / _TABLE)
        write_picture(site.study.name, section, air, staging / _PICTURE)
        write_record(record, staging / SECTION_RECORD)


def _table(air: Air) -> DataFrame:
    columns = {
        "distance": np.repeat(air.distances, len(air.elevations)),
        "x": air.points.x,
        "y": air.points.y,
        "elevation": np.tile(air.elevations, len(air.distances)),
        "height": air.points.height,
        "inside": air.inside,
    }
    return DataFrame(columns | air.levels.values | ({"noise_flags": air.levels.flags} if air.maps else {}))
