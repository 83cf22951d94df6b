"""From a wall on the map to its section, and from a section to its table of insertion losses, cached on disk."""

import hashlib
import math
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gismap._barrier.section import SOUND_SPEED, Section, uniform_lining
from gismap._barrier.section_file import read_section
from gismap._barrier.solve_table import MOST_NODES, ROAD_BANDS, solve_table, solved_frequencies
from gismap._errors import InputError, messages_of
from gismap._folders import cache_folder
from gismap._jit import source_stamp
from gismap._message import Message
from gismap._notes import LayerNotes, Notes
from gismap.models._bem_outline import THINNEST, outline_problems
from gismap.models._coefficients import Coefficients
from gismap.models.asj import spectrum

OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
THICKNESS = 0.12  # m, where a wall gives none: that of the paper's barrier
_NEEDED = 1400.0  # Hz: the end of the road spectrum's loudest octave
_WANTED = 5400.0  # Hz: the last frequency within the road spectrum
_HEIGHT_TOLERANCE = 0.05  # m: a height that was rounded to decimetres still agrees
_LOWEST = 0.1  # m
_UPRIGHT = 0.5  # m: a wider section is no longer an upright face


def wall_section(row: Mapping[str, Any], folder: Path, notes: LayerNotes) -> Section | None:
    """The section of a wall with `model = "bem"`, or None after noting a problem. No table is solved."""
    wall = [row["feature"]]
    try:
        section = _from_file(row, folder, notes) if row["section"] else _upright(row, notes)
        highest = solved_frequencies(section, SOUND_SPEED).max(initial=0)
        if highest < _NEEDED:
            raise InputError(Message("barrier.too_large_for_map", frequency=_NEEDED, nodes=MOST_NODES))
    except InputError as error:
        for problem in messages_of(error):
            notes.problem(problem, features=wall)
        return None
    if highest < _WANTED:
        notes.out_of_range("barrier.solved_below_spectrum", features=wall, frequency=highest)
    return section


def section_table(
    section: Section,
    sound_speed: float,
    notes: Notes,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """The table that `lookup` reads. `coefficients` are the study's for "asj"."""
    road_levels = spectrum(ROAD_BANDS, coefficients)
    sound_speed = float(round(sound_speed))  # a shift of 0.15 % in frequency is not worth another table
    recipe = (section, sound_speed, road_levels.round(4).tolist(), source_stamp("gismap._barrier.solve_table"))
    path = cache_folder("barriers") / f"{hashlib.sha256(repr(recipe).encode()).hexdigest()[:32]}.npz"
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return stored["table"]
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        pass  # absent, or damaged: the archive has a checksum
    table = solve_table(section, sound_speed, road_levels)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            np.savez(Path(scratch) / path.name, table=table)
            (Path(scratch) / path.name).replace(path)
    except OSError as error:
        notes.doubt("barrier.table_not_kept", reason=error.strerror)
    return table


def _from_file(row: Mapping[str, Any], folder: Path, notes: LayerNotes) -> Section:
    file = row["section"]
    section = read_section(folder / file.replace("\\", "/"), notes.notes).section
    left, right = section.extent
    if not left <= 0 <= right:
        raise InputError(Message("barrier.outline_off_line", file=file, left=left, right=right))
    if abs(row["height"] - section.height) > _HEIGHT_TOLERANCE:
        raise InputError(Message("barrier.heights_differ", height=row["height"], file=file, outline=section.height))
    lined_in_file = any(alpha > 0 for lining in section.linings for _, alpha in lining)
    lined_in_layer = any(row[f"absorption_{hz}"] > 0 for hz in OCTAVES)
    if right - left > _UPRIGHT or lined_in_file != lined_in_layer:
        notes.default("barrier.reflects_upright", features=[row["feature"]], file=file)
    if _mirrored(section) not in (section, _reversed(section)):
        notes.default("barrier.side_by_direction", features=[row["feature"]], file=file)
    return section


def _upright(row: Mapping[str, Any], notes: LayerNotes) -> Section:
    """A rectangle from the wall's fields, lined on both faces and rigid on top."""
    height = round(float(row["height"]), 2)
    thickness = float(row["thickness"])
    if math.isnan(height):
        raise InputError(Message("barrier.no_height"))
    if math.isnan(thickness):
        thickness = THICKNESS
        notes.default("barrier.default_thickness", features=[row["feature"]], thickness=THICKNESS)
    if thickness < THINNEST:
        raise InputError(Message("barrier.too_thin", thickness=thickness, least=THINNEST))
    if height < _LOWEST:
        raise InputError(Message("barrier.too_low", height=row["height"], least=_LOWEST))
    lining = tuple((float(hz), float(row[f"absorption_{hz}"])) for hz in OCTAVES)
    for hz, alpha in lining:
        if not 0 <= alpha <= 1:
            raise InputError(Message("barrier.wall_absorption", frequency=hz, absorption=alpha))
    half = round(thickness / 2, 4)
    outline = ((-half, 0.0), (-half, height), (half, height), (half, 0.0))
    if problems := outline_problems(outline):
        raise InputError(*problems)
    return Section(outline, (lining, uniform_lining(0.0), lining))


def _mirrored(section: Section) -> Section:
    return Section(tuple((-x, height) for x, height in section.outline), section.linings)


def _reversed(section: Section) -> Section:
    return Section(section.outline[::-1], section.linings[::-1])
