"""The XML files of 基盤地図情報. Elevations and the outlines of buildings are taken."""

from collections import Counter
from typing import NamedTuple

import shapely

from gismap._errors import InputError
from gismap._import.gml import Rows, faces_in, gml_id, outline_of
from gismap._import.gsi.elevations import JGD2011, grid_of
from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.sources import SourceFile
from gismap._import.xml_stream import child_text, head_text, local_name, pieces, root_name
from gismap._message import Message
from gismap._notes import Notes

_NAMESPACE = "fgd.gsi.go.jp/spec"
_TAKEN = ("DEM", "BldA")
_NO_FEATURES = ("description", "name", "boundedBy")


class Outline(NamedTuple):
    id: str
    name: str
    kind: str
    geometry: shapely.Geometry


def is_base_map(file: SourceFile) -> bool:
    return root_name(file) == "Dataset" and _NAMESPACE in head_text(file)


def is_metadata(file: SourceFile) -> bool:
    return root_name(file) == "MD_Metadata" and "fmdid" in file.place.name.lower() + head_text(file)


def read_metadata(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    harvest = Harvest(Origin.GSI)
    harvest.tally.default("gsi.metadata_not_taken", count=1)
    return harvest


def read_base_map(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    harvest = Harvest(Origin.GSI)
    outlines = Rows(bounds)
    others: Counter[str] = Counter()
    datums = set()
    for feature, piece in pieces(file, _TAKEN):
        name = local_name(feature)
        if piece is not feature or name in _NO_FEATURES:
            continue
        if name not in _TAKEN:
            others[name] += 1
            continue
        datums |= {shape.get("srsName", "").lower() for shape in feature.iter("{*}Envelope", "{*}Surface")}
        if name == "DEM":
            harvest.grids.append(grid_of(feature, file.place.name, bounds))
        elif (outline := outline_of(faces_in(feature))) is None:
            harvest.tally.doubt("gsi.no_outline", features=[gml_id(feature)])
        else:
            outlines.add(Outline(gml_id(feature), child_text(feature, "name"), child_text(feature, "type"), outline))
    harvest.layers = outlines.as_layers("buildings")
    _check_datums(datums, notes)
    for name, count in others.items():
        harvest.tally.default("gsi.not_taken", count=count, what=_title(name))
    return harvest


def _check_datums(datums: set[str], notes: Notes) -> None:
    """JGD2024 has the longitudes and latitudes of JGD2011."""
    for datum in sorted(datums):
        if "jgd2000" in datum:
            notes.default("gsi.old_datum")
        elif datum and "jgd" not in datum and not datum.endswith(str(JGD2011)):
            raise InputError(Message("gsi.datum_unknown", name=datum))


def _title(name: str) -> Message:
    titles = {
        "RdEdg": Message("gsi.road_edges"),
        "Cntr": Message("gsi.contours"),
        "ElevPt": Message("gsi.spot_heights"),
        "BldL": Message("gsi.building_lines"),
    }
    return titles.get(name) or Message("gsi.other_features", name=name)
