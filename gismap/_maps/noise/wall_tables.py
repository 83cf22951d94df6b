"""The tables of insertion loss for the walls with `model = "bem"`."""

import threading

import numpy as np

from gismap._barrier.lookup import NO_TABLES
from gismap._barrier.section import Section
from gismap._barrier.table import section_table, wall_section
from gismap._notes import Notes
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients


class WallTables:
    """Walls of equal section share a table. Solving one is slow, so that waits until a tile needs it."""

    def __init__(self, site: Site, notes: Notes) -> None:
        self._study = site.study
        self._notes = notes
        # `number_of_wall` is each wall's table, or -1.
        self._sections, self.number_of_wall = _distinct_sections(site, notes)
        self._solved: dict[int, np.ndarray] = {}
        self._lock = threading.Lock()  # tiles are cut on several threads, and a section is solved once

    def stacked(self, numbers: np.ndarray) -> np.ndarray:
        """The tables with these numbers, as one array for the kernels."""
        return np.stack([self._table(number) for number in numbers]) if len(numbers) else NO_TABLES

    def _table(self, number: int) -> np.ndarray:
        with self._lock:
            if number not in self._solved:
                spectrum = Coefficients("asj", self._study.coefficients.get("asj"), self._notes)
                self._solved[number] = section_table(
                    self._sections[number], self._study.site._sound_speed(), self._notes, coefficients=spectrum
                )
        return self._solved[number]


def _distinct_sections(site: Site, notes: Notes) -> tuple[list[Section], np.ndarray]:
    """Each section once, and each wall's place in that list, or -1."""
    walls = site.walls
    if walls is None:
        return [], np.zeros(0, int)
    about_walls = notes.about(site.inputs.where("walls"), walls["feature"])
    about_walls.doubt("noise.section_without_bem", (walls["model"] != "bem") & (walls["section"] != ""))
    sections: dict[Section, int] = {}
    numbers = np.full(len(walls), -1)
    for row in np.flatnonzero(walls["model"] == "bem"):
        if section := wall_section(walls.iloc[row], site.study.folder, about_walls):
            numbers[row] = sections.setdefault(section, len(sections))
    return list(sections), numbers
