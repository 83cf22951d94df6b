"""The time to build the scene of a generated city: as it is, and on hills with motorways."""

import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, read_file

import gismap
from benchmarks.city import CRS, write_city
from benchmarks.harness import Row
from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._scene.site import build_site

AREA = 100.0  # km2
SPOT_SPACING = 30.0  # m
MOTORWAY_SPACING = 2500.0  # m
STRETCH = 500.0  # m of one structure
BUILDS = [("embankment", 6.0), ("viaduct", 8.0)]


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        write_city(Path(folder), AREA)
        flat = gismap.load_study(Path(folder))
        for name, study in (("flat", flat), ("on hills, with divided motorways", with_relief(Path(folder), AREA))):
            inputs = read_inputs(study, Notes())
            started = time.perf_counter()
            site = build_site(study, inputs, Notes())
            seconds = time.perf_counter() - started
            size = f"{site.roads.length.sum() / 1000:,.0f} km of road, {len(site.buildings):,} buildings"
            built = f"{len(site.decks):,} decks, {len(site.terrain.triangles):,} triangles"
            rows.append(Row(f"Scene of {AREA:g} km², {name}: {size}, {built}", f"{seconds:.0f} s"))
    return rows


def with_relief(folder: Path, area_km2: float) -> gismap.Study:
    """Hills with slopes of up to 12 %, and motorways that are banks and viaducts by turns, with a wall on each side."""
    side = 1000 * area_km2**0.5
    x, y = np.mgrid[-100 : side + 100 : SPOT_SPACING, -100 : side + 100 : SPOT_SPACING].reshape(2, -1)
    z = 25 * np.sin(x / 700) * np.cos(y / 500) + 9 * np.sin(x / 130 + y / 210) * np.sin(y / 900)
    roads, walls = [], []
    for centre in np.arange(MOTORWAY_SPACING / 2, side, MOTORWAY_SPACING):
        for number, (start, end) in enumerate(pairwise(np.arange(0, side + 1, STRETCH))):
            along = np.linspace(start, end, 11)
            structure, height = BUILDS[number % len(BUILDS)]
            fields = {"structure": structure, "height": height, "oneway": True, "lanes": 2, "speed": 80}
            flows = {"light_day": 1500, "heavy_day": 400, "light_night": 300, "heavy_night": 200}
            for way in (1, -1):
                lane, edge = (
                    np.column_stack([along, centre + 200 * np.sin(along / 900) + way * off]) for off in (5, 9.3)
                )
                roads.append(fields | flows | {"geometry": shapely.LineString(lane[::way])})
                walls.append({"height": 3.0, "geometry": shapely.LineString(edge)})
    layers = {
        "roads": pd.concat(
            [read_file(folder / "city.gpkg", layer="roads"), GeoDataFrame(roads, crs=CRS)], ignore_index=True
        ),
        "buildings": read_file(folder / "city.gpkg", layer="buildings"),
        "walls": GeoDataFrame(walls, crs=CRS),
        "terrain": GeoDataFrame(geometry=shapely.points(x, y, z), crs=CRS),
    }
    return gismap.Study(layers=layers)
