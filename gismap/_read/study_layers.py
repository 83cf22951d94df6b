"""All the layers of a study, read and checked together."""

import hashlib
import tempfile
from pathlib import Path

import pandas as pd
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._errors import InputError, messages_of
from gismap._folders import cache_folder
from gismap._message import Message, Where
from gismap._notes import Notes
from gismap._read.cells.names import did_you_mean
from gismap._read.counts.join import join_traffic
from gismap._read.dem.terrain_raster import terrain_raster
from gismap._read.inputs import Inputs
from gismap._read.one_layer import open_layer
from gismap._read.opened import OpenLayer
from gismap._read.placing.crs import WGS84, parse_crs
from gismap._read.placing.site import Reach, place_layers
from gismap._read.reporting import errors_as_problems
from gismap._read.rules import finish_fields
from gismap._read.schema import layer_specs
from gismap._read.shapes.crossings import check_roads_in_buildings
from gismap._read.shapes.geometry import repair_geometry
from gismap._read.shapes.repairs import repair_points
from gismap._read.shapes.taking import placed_geometry
from gismap._read.shapes.terrain_features import without_strays
from gismap._study.study import Study

_WITH_Z = ("roads", "bridges", "walls", "buildings", "receivers", "noise_sources", "lowfreq_sources")
_HOSTS = {"traffic": "roads", "deck_vibration": "bridges"}  # the layer that each table tells more about

Opened = dict[str, OpenLayer]
Layers = dict[str, GeoDataFrame]


def read_inputs(study: Study, notes: Notes) -> Inputs:
    """Every problem goes to `notes`, and a layer that has one is left out: call `notes.raise_problems()` next."""
    with tempfile.TemporaryDirectory(dir=cache_folder("unpacked"), ignore_cleanup_errors=True) as scratch:
        opened = _open_all(study, Path(scratch), notes)
        working = _place(opened, study, notes)
        _check_hosts(opened, study, notes)
        _join_traffic(opened, study)
        layers = _finish_all(opened, study, working)
        systems = [layer.shapes.placement.crs for layer in opened.values() if layer.shapes]
        dem = terrain_raster(opened.get("terrain"), layers, study, working, list(filter(None, systems)))
    _check_together(layers, opened, notes)
    return Inputs(
        crs=working or WGS84,
        layers=layers,
        z_meaning={name: z for name in layers if name in _WITH_Z and (z := study.layers[name].z)},
        dem=dem,
        files={name: layer.file for name, layer in opened.items()},
        repairs=repair_points({name: layer.repairs for name, layer in opened.items()}, layers, working),
        terrain_accuracy=(study.layers["terrain"].accuracy or 0.0) if "terrain" in study.layers else 0.0,
    )


def _open_all(study: Study, scratch: Path, notes: Notes) -> Opened:
    """The sources come first. A layer that cannot be opened is left out."""
    specs = layer_specs()
    for name in study.layers:
        if name not in specs:
            hint = did_you_mean(name, specs) or Message("files.known_layers", names=list(specs))
            notes.problem("files.unknown_layer", name=name, hint=hint)
    opened = {}
    for name, spec in specs.items():
        source = study.layers.get(name)
        if source is None:
            continue
        layer_notes = notes.about(Where(name, source._written_path))
        if source.z and name not in _WITH_Z and (name, source.z) != ("terrain", "elevation"):
            layer_notes.problem("geometry.z_meaningless", meaning=source.z)
        if source.accuracy is not None and name != "terrain":
            layer_notes.problem("terrain.accuracy_elsewhere")
        (scratch / name).mkdir()
        with errors_as_problems(layer_notes):
            opened[name] = open_layer(study, spec, scratch / name, layer_notes)
    return opened


def _study_crs(study: Study) -> CRS | None:
    return None if study.crs is None else parse_crs(study.crs)


def _place(opened: Opened, study: Study, notes: Notes) -> CRS | None:
    """Returns the working CRS, if there is one."""
    try:
        study_crs = _study_crs(study)
    except InputError as error:
        for message in messages_of(error):
            notes.problem("crs.of_the_study", problem=message)
        return None  # layers that lean on it would only add misleading messages
    placements = {name: layer.shapes.placement for name, layer in opened.items() if layer.shapes}
    tonal_reach = study.lowfreq.max_distance if "lowfreq_sources" in placements else 0.0
    return place_layers(list(placements.values()), study_crs, Reach(study.noise._near_reach, tonal_reach), notes)


def _check_hosts(opened: Opened, study: Study, notes: Notes) -> None:
    for table, host in _HOSTS.items():
        is_empty = table in opened and not opened[table].given
        if table in study.layers and host not in study.layers and not is_empty:
            notes.problem("files.table_without_host", table=table, host=host)


def _join_traffic(opened: Opened, study: Study) -> None:
    roads = opened["roads"].given if "roads" in opened else None
    if roads is None or "traffic" not in study.layers:
        return
    if "traffic" not in opened:
        roads.unreadable.update(layer_specs()["traffic"].fields)
    elif table := opened["traffic"].given:
        join_traffic(roads, table, study.periods, opened["roads"].shapes, opened["traffic"].marks)


def _finish_all(opened: Opened, study: Study, working: CRS | None) -> Layers:
    layers = {}
    for name, layer in opened.items():
        if name == "traffic":  # it has become part of the roads
            continue
        with errors_as_problems(layer.notes):
            frame = _finish(layer, study, working)
            if frame is not None and len(frame):
                layers[name] = frame
    return layers


def _finish(layer: OpenLayer, study: Study, working: CRS | None) -> GeoDataFrame | None:
    """Completes the fields and repairs the geometry. None if the layer has no features, or a problem."""
    if layer.given is None:
        return None
    notes = layer.notes
    shapes = layer.shapes
    columns = finish_fields(layer.given, study.periods, shapes)
    if notes.failed or (shapes and not shapes.placement.placed):
        return None
    if shapes is None:
        frame = GeoDataFrame(columns, geometry=[None] * len(columns["feature"]), crs=working)
    else:
        geometry = placed_geometry(shapes, layer.source.z, columns, layer.log)
        frame = GeoDataFrame(columns, geometry=geometry, crs=working)
        frame = repair_geometry(frame, layer.given.spec.geometry, layer.log)
        if notes.where.layer == "terrain" and layer.source.nodata != []:  # [] says that every value is a height
            frame = without_strays(frame, layer.log)
        if not len(frame) and not notes.failed:
            notes.problem("geometry.nothing_left")
    if layer.file.sha256 is None:
        layer.file.sha256 = _hash_of(frame)
    return None if notes.failed else frame


def _hash_of(frame: GeoDataFrame) -> str:
    """For a layer that has no file."""
    table = pd.DataFrame(frame.to_wkb(hex=True)).astype(str)
    return hashlib.sha256(pd.util.hash_pandas_object(table).to_numpy().tobytes()).hexdigest()


def _check_together(layers: Layers, opened: Opened, notes: Notes) -> None:
    empty = [name for name, layer in opened.items() if not (layer.given or layer.rasters or layer.notes.failed)]
    if empty and layers:
        notes.doubt("files.empty_layers", names=empty)
    if notes.problems:
        return
    if not layers:
        notes.problem("files.all_layers_empty")
    elif "roads" in layers and "buildings" in layers:
        roads = opened["roads"]
        roads.repairs += check_roads_in_buildings(
            layers["roads"], layers["buildings"], layers.get("bridges"), roads.notes
        )
