"""Which of a drawing's entities are the layer: a DXF file, or what was converted from one."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import shapely

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.cells.names import normal
from gismap._read.cells.values import distinct_texts
from gismap._read.choosing.likeness import clearly_names, hints_at
from gismap._read.raw import RawLayer
from gismap._read.shapes.parts import DIMENSIONS, POINT, POLYGON

_CAD_COLUMNS = {"subclasses", "entityhandle", "entityhand", "linetype", "paperspace"}  # as GDAL and ArcGIS write them
_ANNOTATION = re.compile(r"AcDb(M?Text|Attribute|Dimension|M?Leader|Wipeout|Table|Fcf)")


def _texts(raw: RawLayer, name: str) -> np.ndarray:
    """A column by its normalised name; blank if there is none."""
    for own, column in zip(raw.names, raw.columns, strict=True):
        if normal(own) == name:
            codes, texts = distinct_texts(column)
            return np.array(texts, object)[codes]
    return np.full(len(raw.numbers), "", object)


def layer_column(raw: RawLayer) -> np.ndarray | None:
    """Each feature's CAD layer, or the layer that QGIS merged it from. None if `layer` is a road's level."""
    names = _texts(raw, "layer")
    has_cad_columns = bool(_CAD_COLUMNS & set(map(normal, raw.names)))
    has_words = any(re.search(r"[^\W\d]", name) for name in set(names))
    return names if raw.geometry is not None and names.any() and (has_cad_columns or has_words) else None


def is_drawing(raw: RawLayer) -> bool:
    """QGIS writes "layer" in small letters into what it merges, and those layers were chosen already."""
    marked = bool({"Layer", "LAYER"} & set(raw.names)) or bool(_CAD_COLUMNS & set(map(normal, raw.names)))
    return marked and layer_column(raw) is not None


def take_cad_layers(raw: RawLayer, wanted: list[str]) -> dict[str, InputError]:
    """Keeps these layers, in any letter case as in CAD. Returns an error for each that is not there."""
    cad_layers = _texts(raw, "layer")
    present = list(dict.fromkeys(cad_layers))
    taken: list[str] = []
    missing = {}
    for name in wanted:
        alike = [name] if name in present else [own for own in present if normal(own) == normal(name)]
        taken += alike
        if not alike:
            missing[name] = InputError(Message("files.no_such_layer", wanted=name, names=present))
    raw.keep(np.isin(cad_layers, taken))
    return missing


def drop_annotation(raw: RawLayer, kind: str, quoted: Collection[str], notes: LayerNotes) -> None:
    """Text stays where the study speaks of it, as when spot heights are written out."""
    classes = _texts(raw, "subclasses")
    is_point = shapely.get_dimensions(raw.geometry) == POINT
    is_text = is_point & ((_texts(raw, "text") != "") | np.array(["Text" in name for name in classes], bool))
    dropped = np.array([bool(_ANNOTATION.search(name)) for name in classes], bool) | is_text
    if "text" in quoted or (kind == "point" and not (is_point & ~is_text).any()):
        dropped &= ~is_text
    if kind != "polygon":
        dropped |= _hatches(raw)
    dropped |= np.isin(_texts(raw, "paperspace"), ["1", "True"])
    if "subclasses" in quoted or not dropped.any():
        return
    if dropped.all():
        raise InputError(Message("drawing.only_annotation"))
    notes.repair("drawing.annotation", count=dropped.sum())
    raw.keep(~dropped)


def _hatches(raw: RawLayer) -> np.ndarray:
    return np.array(["AcDbHatch" in name for name in _texts(raw, "subclasses")], bool)


def drop_fillings(raw: RawLayer) -> None:
    """A hatch is a footprint only where its own CAD layer has no outline round it."""
    assert raw.geometry is not None
    hatches = _hatches(raw)
    rows = np.flatnonzero(hatches)
    outlines = np.flatnonzero(~hatches & (shapely.get_dimensions(raw.geometry) == POLYGON))
    inner_points = shapely.point_on_surface(raw.geometry[rows])
    hatch, outline = shapely.STRtree(raw.geometry[outlines]).query(inner_points, "within")
    cad_layers = _texts(raw, "layer")
    filling = rows[hatch][cad_layers[rows[hatch]] == cad_layers[outlines[outline]]]
    raw.keep(~np.isin(np.arange(len(hatches)), filling))


def choose_cad_layers(raw: RawLayer, kind: str, notes: LayerNotes) -> None:
    """For a drawing whose layers the study does not name."""
    cad_layers = _texts(raw, "layer")
    ours = notes.where.layer
    every = list(dict.fromkeys(cad_layers))
    usable = Counter(cad_layers[_usable(raw, kind, ours)])
    hinting = [name for name in every if hints_at(name, ours)]
    if not usable or len(every) == 1:
        return
    alike = [name for name in hinting if name in usable]
    # Terrain is made of all its kinds of line and point. Elsewhere ROAD_EDGE beside ROAD leaves the choice open.
    if alike and (ours == "terrain" or all(clearly_names(name, ours) for name in alike)):
        taken = alike
    elif not alike and any(clearly_names(name, ours) for name in hinting):
        taken = hinting  # what is wrong with its geometry is said later; another layer must not stand in for it
    else:
        taken = list(usable)
        if len(taken) > 1:
            counted = [Message("drawing.counted", name=name, count=count) for name, count in usable.most_common()]
            notes.doubt("drawing.several_layers", layers=counted, example=(alike or taken)[0])
    if others := [name for name in every if name not in taken]:
        notes.default("drawing.layers_chosen", names=taken, others=others)
        raw.keep(np.isin(cad_layers, taken))


def _usable(raw: RawLayer, kind: str, ours: str) -> np.ndarray:
    dimensions = shapely.get_dimensions(raw.geometry)
    if kind not in DIMENSIONS:
        return dimensions >= POINT
    return (dimensions == DIMENSIONS[kind]) | ((dimensions == POLYGON) & (ours == "walls"))


def drop_other_geometry(raw: RawLayer, kind: str, notes: LayerNotes) -> None:
    """Such as the survey points on a wall's CAD layer. The open lines of a polygon layer have their own message."""
    usable = _usable(raw, kind, notes.where.layer)
    if kind == "polygon":
        usable = shapely.get_dimensions(raw.geometry) > POINT
    if usable.any():
        notes.repair("drawing.other_geometry", features=raw.numbers[~usable])
        raw.keep(usable)
