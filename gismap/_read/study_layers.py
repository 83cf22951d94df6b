"""All the layers of a study, read and checked together."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._errors import InputError
from gismap._folders import cache_folder
from gismap._notes import Notes, name_features
from gismap._read.crossings import check_roads_in_buildings
from gismap._read.crs import WGS84, describe, horizontal, parse_crs
from gismap._read.dem import read_dem
from gismap._read.geometry import repair_geometry
from gismap._read.inputs import Dem, Inputs
from gismap._read.join import join_traffic
from gismap._read.layer_notes import LayerNotes, quote
from gismap._read.names import nearest
from gismap._read.one_layer import OpenLayer, open_layer
from gismap._read.placing import Reach, place_layers
from gismap._read.rules import finish_fields
from gismap._read.schema import SOURCE_LAYERS, layer_specs
from gismap._study.study import Study

_TONAL_REACH = 2_000.0  # m; how far from a tonal source a hillside is still read
_WITH_Z = ("roads", "bridges", "walls", "buildings", "receivers", "noise_sources", "lowfreq_sources")


def read_inputs(study: Study, notes: Notes) -> Inputs:
    """Every problem goes to `notes`, and a layer that has one is left out: call `notes.raise_problems()` next."""
    with tempfile.TemporaryDirectory(dir=cache_folder("unpacked"), ignore_cleanup_errors=True) as scratch:
        opened = _open_all(study, Path(scratch), notes)
        chosen = None
        with _reporting(LayerNotes(notes, "", "the study")):
            chosen = parse_crs(study.crs) if study.crs is not None else None
        placements = [layer.placement for layer in opened.values() if layer.placement]
        # With an unusable `crs`, layers that lean on it would only add misleading messages.
        usable = chosen is not None or study.crs is None
        tonal = any(placement.notes.name == "lowfreq_sources" for placement in placements)
        reach = Reach(study.noise.max_distance, study.lowfreq.max_distance * tonal)
        working = place_layers(placements, chosen, reach, notes) if usable else None
        _join(opened, study, notes)
        layers = {}
        for name, layer in opened.items():
            with _reporting(layer.notes):
                if name != "traffic" and (frame := _finish(layer, study, working)) is not None and len(frame):
                    layers[name] = frame
        dem = _dem(opened.get("terrain"), layers, study, working, chosen)
    empty = [name for name, layer in opened.items() if not (layer.given or layer.raster or layer.notes.failed)]
    if empty and layers:
        notes.doubt(f"layers without features: {', '.join(empty)}")
    if not notes.problems and not layers:
        notes.problem("no layer has any features. Draw the roads or another source, and save the layer")
    if not notes.problems:
        _check_together(layers, opened)
    return Inputs(
        crs=working or WGS84,
        layers=layers,
        z_meaning={name: z for name in layers if name in _WITH_Z and (z := study.layers[name].z)},
        dem=dem,
        files={name: layer.record for name, layer in opened.items()},
        repairs=_repairs(opened, layers, working),
    )


@contextmanager
def _reporting(notes: LayerNotes) -> Iterator[None]:
    """What stops one layer must not hide the problems of the others."""
    try:
        yield
    except InputError as error:
        notes.problem(str(error))
    except OSError as error:
        notes.problem(f"cannot be read: {error.strerror or error}. Check that you may read it, and that it is closed")
    except shapely.errors.GEOSException as error:
        notes.problem(f"has geometry that cannot be mended ({quote(error, 120)}). Run Fix geometries in QGIS")


def _open_all(study: Study, scratch: Path, notes: Notes) -> dict[str, OpenLayer]:
    specs = layer_specs()
    for name in study.layers:
        if name not in specs:
            hint = nearest(name, specs) or f" The layers are {', '.join(specs)}"
            notes.problem(f"layers: {quote(name)} is not a layer that gismap knows.{hint}")
    opened = {}
    for name, spec in specs.items():
        if (source := study.layers.get(name)) is not None:
            layer_notes = LayerNotes(notes, name, f"{name} ({source.path})" if source.path else name)
            if source.z and name not in _WITH_Z and (name, source.z) != ("terrain", "elevation"):
                layer_notes.problem(f'z = "{source.z}" has no meaning for this layer. Remove it')
            (scratch / name).mkdir()
            with _reporting(layer_notes):
                opened[name] = open_layer(study, spec, scratch / name, layer_notes)
    return opened


def _join(opened: dict[str, OpenLayer], study: Study, notes: Notes) -> None:
    for table, host in (("traffic", "roads"), ("deck_vibration", "bridges")):
        if table in study.layers and host not in study.layers and (table not in opened or opened[table].given):
            notes.problem(f"layers: {table} needs the layer {host}. Add it, or remove {table}")
    roads = opened["roads"].given if "roads" in opened else None
    if roads and "traffic" in study.layers:
        if "traffic" not in opened:
            roads.unreadable.update(layer_specs()["traffic"].fields)
        elif table_given := opened["traffic"].given:
            join_traffic(roads, table_given, study.periods)


def _finish(layer: OpenLayer, study: Study, working: CRS | None) -> GeoDataFrame | None:
    if layer.given is None:
        return None
    notes, placement = layer.notes, layer.placement
    has_z = shapely.has_z(layer.geometry) if layer.geometry is not None else np.zeros(0, bool)
    columns = finish_fields(layer.given, study.periods, has_z, layer.unused_z)
    if notes.failed or (placement and not placement.placed):
        return None
    if placement is None or layer.geometry is None:
        frame = GeoDataFrame(columns, geometry=[None] * len(columns["feature"]), crs=working)
    else:
        frame = GeoDataFrame(columns, geometry=_placed(layer, columns.get("height")), crs=working)
        frame = repair_geometry(frame, layer.given.spec.geometry, notes)
        if not len(frame) and not notes.failed:
            notes.problem("no feature is left after the repairs. Check the layer's geometry and CRS")
    if layer.record["sha256"] is None:
        table = pd.DataFrame(frame.to_wkb(hex=True)).astype(str)
        layer.record["sha256"] = hashlib.sha256(pd.util.hash_pandas_object(table).to_numpy().tobytes()).hexdigest()
    return None if notes.failed else frame


def _placed(layer: OpenLayer, height: np.ndarray | None) -> np.ndarray:
    """The geometry in the working CRS. With `z`, every line and polygon has Z."""
    assert layer.placement is not None and layer.geometry is not None
    placement, notes, z = layer.placement, layer.notes, layer.source.z
    geometry, solid = layer.geometry.copy(), shapely.has_z(layer.geometry)
    geometry[solid] = shapely.set_coordinates(geometry[solid], placement.xyz[solid[placement.owner]])
    geometry[~solid] = shapely.set_coordinates(geometry[~solid], placement.xy[~solid[placement.owner]])
    if z is None or notes.name == "terrain":
        return geometry
    level = np.where(solid[placement.owner], placement.xyz[:, 2], 0)
    lowest, highest = (-500, 9000) if z == "elevation" else (-200 if notes.name == "roads" else -0.01, 1000)
    if (beyond := (level < lowest) | (level > highest)).any():
        raise InputError(
            f"Z is {level[beyond][0]:g} in {name_features(placement.features[placement.owner[beyond]])}. "
            f"As {z} it must be from {round(lowest)} to {highest} m"
        )
    if not solid.all() and not placement.points:
        if z == "elevation" or height is None:
            raise InputError(f"{name_features(placement.features[~solid])} has no Z, and the rest have. Give all a Z")
        sunk = layer.given is not None and "structure" in layer.given.spec.fields
        down = np.isin(layer.given.lookup("structure")[0], ("cutting", "trench")) if sunk and layer.given else False
        filled = np.where(down, -1, 1) * np.nan_to_num(height)
        geometry[~solid] = shapely.force_3d(geometry[~solid], filled[~solid])
        notes.default(f"no Z for {name_features(placement.features[~solid])}; the field height is used")
    return geometry


def _dem(
    terrain: OpenLayer | None, layers: dict[str, GeoDataFrame], study: Study, working: CRS | None, chosen: CRS | None
) -> Dem | None:
    sources = [name for name in SOURCE_LAYERS if name in layers]
    if terrain is None or terrain.raster is None or working is None or not sources:
        return None
    outward = np.array([-1, -1, 1, 1])
    reach = max(study.noise.max_distance, _TONAL_REACH if "lowfreq_sources" in layers else 500.0)
    boxes = [layers[name].total_bounds + reach * outward for name in sources]
    boxes += [layers["receivers"].total_bounds] if "receivers" in layers else []
    boxes += [np.array(study.grid.bounds)] if study.grid.bounds else []
    box = np.r_[np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:]] + 100 * outward
    with _reporting(terrain.notes):
        dem, crs = read_dem(terrain.raster, terrain.source, working, chosen, box, terrain.notes)
        terrain.record |= {"features": int(np.isfinite(dem.z).sum()), "crs": describe(horizontal(crs))}
        return dem
    return None


def _check_together(layers: dict[str, GeoDataFrame], opened: dict[str, OpenLayer]) -> None:
    if "roads" in layers and "buildings" in layers:
        notes = opened["roads"].notes
        notes.repairs += check_roads_in_buildings(layers["roads"], layers["buildings"], layers.get("bridges"), notes)


def _repairs(opened: dict[str, OpenLayer], layers: dict[str, GeoDataFrame], crs: CRS | None) -> GeoDataFrame | None:
    frames = []
    for name in layers:
        box = layers[name].total_bounds
        for features, what, places in opened[name].notes.repairs:
            # A feature without geometry has no place; the middle of its layer at least keeps it in the list.
            places = np.where(np.isnan(places), (box[:2] + box[2:]) / 2, places)
            columns = {"layer": name, "feature": features.astype(str), "repair": what}
            frames.append(GeoDataFrame(columns, geometry=shapely.points(places), crs=crs))
    return pd.concat(frames, ignore_index=True) if frames else None
