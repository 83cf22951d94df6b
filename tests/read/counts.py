"""What the tests of traffic counts share."""

import openpyxl

import gismap
from gismap._notes import Kind, Notes
from gismap._read import read_inputs
from tests import scenes
from tests.read.samples import LINE, written

DAY = range(6, 22)


def csv(folder, header, rows):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    return written(folder / "counts.csv", "\n".join(lines) + "\n")


def sheet(folder, rows, merged=(), hidden=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for number in hidden:
        book.active.row_dimensions[number].hidden = True
    book.save(folder / "counts.xlsx")
    return folder / "counts.xlsx"


class Joined:
    """The roads with their counts, and the codes of what was said about the table."""

    def __init__(self, table, roads=None):
        roads = scenes.lines(LINE, id="A", speed=60) if roads is None else roads
        notes = Notes()
        inputs = read_inputs(gismap.Study(layers={"roads": roads, "traffic": table}), notes)
        notes.raise_problems()
        self.roads = inputs.layers["roads"]
        found = [note for note in notes.found if note.message.where and note.message.where.layer == "traffic"]
        self.codes = {note.message.code.partition(".")[2] for note in found}
        self.doubts = {note.message.code.partition(".")[2] for note in found if note.kind == Kind.DOUBT}
        self.text = "\n".join(notes.warnings)
        self.flows = self.roads[["light_day", "heavy_day", "light_night", "heavy_night"]].iloc[0].tolist()
