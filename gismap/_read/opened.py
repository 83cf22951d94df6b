"""A layer between its file and the finished frame."""

from dataclasses import dataclass, field
from pathlib import Path

from gismap._notes import LayerNotes
from gismap._read.counts.cells import Marks
from gismap._read.given import Given
from gismap._read.inputs import InputFile
from gismap._read.raw import RawRaster
from gismap._read.shapes.repairs import Repair, RepairLog
from gismap._read.shapes.taking import Shapes
from gismap._study.layer import LayerSource


@dataclass
class OpenLayer:
    """A layer that is read, but not yet placed, completed or repaired."""

    notes: LayerNotes
    source: LayerSource
    file: InputFile
    folders: list[Path]  # where a file that a cell names is looked for
    rasters: list[RawRaster] = field(default_factory=list)  # the tiles of the terrain
    unhashed: dict[RawRaster, Path] = field(default_factory=dict)  # the files of tiles that its hash lacks as yet
    given: Given | None = None  # None for a raster, and for a layer without features
    shapes: Shapes | None = None  # None also for a layer that needs no geometry
    marks: Marks | None = None  # of the traffic table
    repairs: list[Repair] = field(default_factory=list)

    @property
    def log(self) -> RepairLog:
        return RepairLog(self.notes, self.repairs)
