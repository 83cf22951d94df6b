"""Messages about one layer, and the record of its repairs."""

import numpy as np
import shapely

from gismap import _notes
from gismap._message import Where
from gismap._notes import Notes, name_features


class LayerNotes(_notes.LayerNotes):  # TRANSITION
    def __init__(self, notes: Notes, name: str, where: str) -> None:
        super().__init__(notes, Where("", str(where)))
        self.name = name
        self.repairs: list[tuple[np.ndarray, str, np.ndarray]] = []  # features, what, x and y

    def repaired(self, features: np.ndarray, geometry: np.ndarray, what: str) -> None:
        """Report a change of geometry, and keep its places (in the working CRS) for the layer of repairs."""
        if len(features):
            self.repair(f"{what}: {name_features(features)}")
            with np.errstate(invalid="ignore"):
                box = shapely.bounds(geometry)
            coordinates, owner = shapely.get_coordinates(geometry, return_index=True)
            places = (box[:, :2] + box[:, 2:]) / 2
            # The middle of a bent line's box may be far from the line.
            owners, first = np.unique(owner, return_index=True)
            lines = shapely.get_dimensions(geometry[owners]) == 1
            places[owners[lines]] = coordinates[first[lines]]
            self.repairs.append((np.asarray(features), what, places))


def quote(value: object, longest: int = 40) -> str:
    """A user's value for a message: short, on one line, with no control characters."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    text = "".join(letter if letter.isprintable() else " " for letter in text[: longest + 1])
    return f'"{text[:longest]}..."' if len(text) > longest else f'"{text}"'


def quote_all(values: list, most: int = 20) -> str:
    return ", ".join(quote(value) for value in values[:most]) + (", ..." if len(values) > most else "")
