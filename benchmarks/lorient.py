"""The town of Lorient as a study, with the settings of the peer's results on it."""

from pathlib import Path

import pandas as pd

import gismap

_FIELDS = {"total": "TV", "heavy": "HV", "speed": "LV_SPD", "speed_heavy": "HV_SPD"}
ROAD_FIELDS = {f"{ours}_{p}": f"{theirs}_{p[0].upper()}" for ours, theirs in _FIELDS.items() for p in ("day", "night")}


def receiver_bounds(data: Path) -> list[float]:
    """The built-up area: the bounding box of the receivers, as `grid.bounds` takes it."""
    receivers = pd.read_csv(data / "lorient" / "receivers.csv")
    return [float(edge) for edge in (receivers.x.min(), receivers.y.min(), receivers.x.max(), receivers.y.max())]


def lorient_study(
    data: Path, terrain: bool = False, receivers: object = "receivers.csv", grid: dict | None = None, **noise: object
) -> gismap.Study:
    """`receivers` is a file of the folder, a GeoDataFrame or None; `noise` holds keys of [noise]."""
    folder = data / "lorient"
    layers: dict[str, object] = {
        "roads": {"path": folder / "ROADS2.shp", "fields": ROAD_FIELDS, "defaults": {"lanes": 1, "gradient": 0}},
        "buildings": {"path": folder / "buildings.shp", "defaults": {"absorption": 0.1}},
        "ground": folder / "ground_type.shp",
    }
    if terrain:
        layers["terrain"] = folder / "dem.geojson"
    if isinstance(receivers, str):
        layers["receivers"] = {"path": folder / receivers, "crs": "EPSG:2154", "defaults": {"height": 4}}
    elif receivers is not None:
        layers["receivers"] = receivers
    return gismap.Study(
        layers=layers,
        grid={"height": 4, **grid} if grid is not None else {"enabled": False},
        site={"temperature": 15, "humidity": 70},
        noise={"emission_temperature": 20, "max_distance": 500, **noise},
        vibration={"enabled": False},
    )
