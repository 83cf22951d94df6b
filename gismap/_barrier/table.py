"""From a wall on the map to its section, and from a section to its table of insertion losses, cached on disk."""

import hashlib
import math
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gismap._barrier.section import SOUND_SPEED, Section, uniform_lining
from gismap._barrier.section_file import read_section
from gismap._barrier.solve_table import MOST_NODES, ROAD_BANDS, solve_table, solved_frequencies
from gismap._errors import InputError
from gismap._folders import cache_folder
from gismap._jit import source_stamp
from gismap._notes import Notes
from gismap.models._bem_outline import THINNEST, outline_problems
from gismap.models._coefficients import Coefficients
from gismap.models.asj import spectrum

OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
THICKNESS = 0.12  # m, where a wall gives none: that of the paper's barrier
_NEEDED = 1400.0  # Hz: the end of the road spectrum's loudest octave
_WANTED = 5400.0  # Hz: the last frequency within the road spectrum
_HEIGHT_TOLERANCE = 0.05
_UPRIGHT = 0.5  # m: a wider section is no longer an upright face


def wall_section(row: Mapping[str, Any], folder: Path, where: str, notes: Notes) -> Section | None:
    """The section of a wall with `model = "bem"`, or None after noting a problem. No table is solved."""
    try:
        section = _from_file(row, folder, where, notes) if row["section"] else _upright(row, where, notes)
        highest = solved_frequencies(section, SOUND_SPEED).max(initial=0)
        if highest < _NEEDED:
            raise InputError(
                f"the section is too large for the map: {_NEEDED:g} Hz would need a mesh of more than {MOST_NODES}"
                ' nodes. Check that it is in metres; else simplify it, draw it as terrain, or use model = "edge"'
            )
    except InputError as error:
        for problem in error.problems:
            notes.problem(f"{where}: {problem}")
        return None
    if highest < _WANTED:
        notes.out_of_range(
            f"{where}: the section is solved only up to {highest:.0f} Hz. Higher frequencies take the loss of the"
            " highest solved octave"
        )
    return section


def section_table(
    section: Section,
    sound_speed: float,
    notes: Notes,
    on_build: Callable[[str], None] | None = None,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """The table that `lookup` reads. `on_build` is told before a solve; `coefficients` are the study's for "asj"."""
    road_levels = spectrum(ROAD_BANDS, coefficients)
    sound_speed = float(round(sound_speed))  # a shift of 0.15 % in frequency is not worth another table
    recipe = (section, sound_speed, road_levels.round(4).tolist(), source_stamp(solve_table.__module__))
    path = cache_folder("barriers") / f"{hashlib.sha256(repr(recipe).encode()).hexdigest()[:32]}.npz"
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return stored["table"]
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        pass  # absent, or damaged: the archive has a checksum
    if on_build:
        on_build(f"Solving the section of a {section.height:g} m barrier. Later runs reuse the result")
    table = solve_table(section, sound_speed, road_levels)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            np.savez(Path(scratch) / path.name, table=table)
            (Path(scratch) / path.name).replace(path)
    except OSError as error:
        notes.doubt(f"a barrier's table could not be kept in the cache ({error.strerror}), so each run solves it anew")
    return table


def _from_file(row: Mapping[str, Any], folder: Path, where: str, notes: Notes) -> Section:
    section = read_section(folder / row["section"].replace("\\", "/"), notes).section
    left, right = section.extent
    if not left <= 0 <= right:
        raise InputError(
            f"{row['section']}: the outline lies from x = {left:g} to {right:g}, but the wall's line is x = 0."
            " Move the outline onto it"
        )
    if abs(row["height"] - section.height) > _HEIGHT_TOLERANCE:
        raise InputError(
            f"height is {row['height']:g} m, but the outline in {row['section']} is {section.height:g} m high."
            " Make them agree"
        )
    lined = any(alpha > 0 for lining in section.linings for _, alpha in lining)
    if right - left > _UPRIGHT or lined != any(row[f"absorption_{hz}"] > 0 for hz in OCTAVES):
        notes.default(
            f"{where}: {row['section']} sets only what passes the wall. It reflects as an upright face on its line, "
            "with the layer's `absorption`"
        )
    if _mirrored(section) not in (section, _reversed(section)):
        notes.default(
            f"{where}: negative x in {row['section']} is on the left of the direction in which the line is drawn."
            " Reverse the line to turn the barrier round"
        )
    return section


def _upright(row: Mapping[str, Any], where: str, notes: Notes) -> Section:
    height, thickness = round(float(row["height"]), 2), float(row["thickness"])
    if math.isnan(height):
        raise InputError('model = "bem" solves one section, so it needs `height` as well as Z. Give the usual height')
    if math.isnan(thickness):
        thickness = THICKNESS
        notes.default(f"{where}: no `thickness`, so {THICKNESS} m is taken")
    if thickness < THINNEST:
        raise InputError(f"thickness is {thickness:g} m. Give {THINNEST} m or more")
    if not height >= 0.1:
        raise InputError(f'height is {row["height"]:g} m. Give 0.1 m or more, or use model = "edge"')
    lining = tuple((float(hz), float(row[f"absorption_{hz}"])) for hz in OCTAVES)
    for hz, alpha in lining:
        if not 0 <= alpha <= 1:
            raise InputError(f"absorption at {hz:g} Hz is {alpha:g}. Give a value from 0 to 1")
    half = round(thickness / 2, 4)
    outline = ((-half, 0.0), (-half, height), (half, height), (half, 0.0))
    if problems := outline_problems(outline):
        raise InputError(*problems)
    return Section(outline, (lining, uniform_lining(0.0), lining))


def _mirrored(section: Section) -> Section:
    return Section(tuple((-x, height) for x, height in section.outline), section.linings)


def _reversed(section: Section) -> Section:
    return Section(section.outline[::-1], section.linings[::-1])
