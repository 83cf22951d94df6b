"""Which of the features that were read are the layer."""

from gismap._notes import LayerNotes
from gismap._read.cells.names import normal
from gismap._read.choosing import drawings, where
from gismap._read.choosing.mixed_kinds import doubt_mixed_kinds
from gismap._read.choosing.outlines import close_outlines, finish_outlines
from gismap._read.choosing.tags import drop_underground, unpack_tags
from gismap._read.raw import RawLayer
from gismap._study.layer import LayerSource


def asked_columns(source: LayerSource) -> set[str]:
    """The normalised names of those in `where`."""
    condition = _condition(source)
    return set(map(normal, condition.columns)) if condition else set()


def _condition(source: LayerSource) -> where.Condition | None:
    return where.parse(source.where) if source.where and source.where.strip() else None


def choose_features(raw: RawLayer, source: LayerSource, kind: str, named_cad_layers: bool, notes: LayerNotes) -> None:
    """Drops the others from `raw`. `kind` is the geometry that the layer needs."""
    asked = asked_columns(source)
    named = asked | set(map(normal, source.fields.values()))
    unpack_tags(raw, named, notes)
    if condition := _condition(source):
        where.select(raw, condition, source.decimal, notes)
    if notes.where.layer == "buildings" and "location" not in asked:
        drop_underground(raw, notes)
    doubt_mixed_kinds(raw, source.where, asked, notes)
    if raw.geometry is None or kind == "none":
        return
    is_drawing = drawings.is_drawing(raw)
    if is_drawing:
        drawings.drop_annotation(raw, kind, named, notes)
    closed = close_outlines(raw, drawings.layer_column(raw) if is_drawing else None) if kind == "polygon" else set()
    if is_drawing:
        if not named_cad_layers and "layer" not in asked:
            drawings.choose_cad_layers(raw, kind, notes)
        drawings.drop_other_geometry(raw, kind, notes)
    if kind == "polygon":
        if is_drawing:
            drawings.drop_fillings(raw)
        finish_outlines(raw, closed, is_drawing, notes)
