"""Real towns from OpenStreetMap extracts, with traffic and heights that we made up by kind of road and building."""

from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import read_file

import gismap

SIDE = 800.0  # m, of the map round the middle of the buildings
# Vehicles an hour by day, km/h and lanes.
TRAFFIC = {
    "motorway": (2000, 100, 2),
    "trunk": (1500, 70, 2),
    "primary": (1200, 50, 2),
    "secondary": (700, 50, 2),
    "tertiary": (300, 40, 2),
    "unclassified": (80, 30, 1),
    "residential": (40, 30, 1),
}
HEAVY_SHARE, NIGHT_SHARE = 0.08, 0.2
STOREY = 3.0  # m


def town_study(data: Path, name: str, **noise: object) -> gismap.Study:
    """A 5 m map, 4 m high, on flat ground."""
    file = data / "open-data" / "osm" / f"{name}.osm.pbf"
    roads = read_file(file, layer="lines")
    roads = roads[roads["highway"].isin(TRAFFIC)]
    crs = roads.estimate_utm_crs()
    flow, speed, lanes = np.array([TRAFFIC[kind] for kind in roads["highway"]]).T
    roads = roads[["geometry"]].to_crs(crs).assign(speed=speed, lanes=lanes)
    for period, share in (("day", 1.0), ("night", NIGHT_SHARE)):
        roads[f"light_{period}"], roads[f"heavy_{period}"] = (
            share * flow * (1 - HEAVY_SHARE),
            share * flow * HEAVY_SHARE,
        )

    buildings = read_file(file, layer="multipolygons", on_invalid="ignore")
    buildings = buildings[buildings["building"].notna() & buildings.geometry.notna()]
    storeys = pd.to_numeric(buildings["other_tags"].str.extract(r'"building:levels"=>"(\d+)"')[0]).clip(1)
    unknown = np.random.default_rng(0).integers(2, 5, len(buildings))
    buildings = buildings[["geometry"]].to_crs(crs).assign(height=STOREY * np.where(storeys.isna(), unknown, storeys))
    x, y = np.median(buildings.geometry.centroid.get_coordinates(), axis=0).round(-1)
    return gismap.Study(
        layers={"roads": roads, "buildings": buildings},
        grid={"height": 4, "bounds": [x - SIDE / 2, y - SIDE / 2, x + SIDE / 2, y + SIDE / 2]},
        noise=noise,
        vibration={"enabled": False},
    )
