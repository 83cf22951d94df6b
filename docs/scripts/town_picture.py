"""Draws docs/images/town-plan.png, the plan of the sample town, and docs/images/earthworks.png."""

from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LightSource
from PIL import Image

from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._scene.terrain import build_terrain
from gismap._study.load import load_study

ROOT = Path(__file__).resolve().parents[2]
TOWN, IMAGES = ROOT / "sample_data" / "town", ROOT / "docs" / "images"
WEST, SOUTH = -40000, -95000

notes = Notes()
inputs = read_inputs(load_study(TOWN), notes)
terrain = build_terrain(inputs, notes)
layers = inputs.layers


def save(figure: plt.Figure, name: str) -> None:
    figure.savefig(IMAGES / name, dpi=100)
    Image.open(IMAGES / name).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        IMAGES / name, optimize=True
    )


def draw_town() -> None:
    figure, axes = plt.subplots(figsize=(8, 8.3), layout="constrained")
    x, y = np.meshgrid(WEST + np.arange(1000.0), SOUTH + np.arange(1000.0))
    shade = LightSource(225, 45).hillshade(terrain.elevation_at(x, y))
    axes.imshow(
        shade, cmap="gray", vmin=-1.5, vmax=0.85, origin="lower", extent=(WEST, WEST + 1000, SOUTH, SOUTH + 1000)
    )
    ground, roads = layers["ground"], layers["roads"]
    ground[ground["id"] == "sea and river"].plot(ax=axes, color="#6baed6", alpha=0.5)
    ground[ground["cover"] != "paved"].plot(ax=axes, color="#74c476", alpha=0.35)
    layers["buildings"].plot(ax=axes, color=np.where(layers["buildings"]["dwellings"] > 0, "#b08968", "#6c757d"))
    open_air = roads[roads["structure"] != "tunnel"]
    open_air.plot(ax=axes, color="#333333", linewidth=(open_air["lanes"] * open_air["lane_width"] * 0.35).to_numpy())
    roads[roads["structure"] == "tunnel"].plot(ax=axes, color="#333333", linestyle=":")
    layers["bridges"].plot(ax=axes, color="#ff7f00", linewidth=5)
    layers["walls"].plot(ax=axes, color="#e41a1c", linewidth=1.5)
    gpd.read_file(TOWN / "proposal" / "bypass.geojson").plot(ax=axes, color="#984ea3", linestyle="--", linewidth=2)
    for name in ("noise_sources", "lowfreq_sources"):
        layers[name].plot(ax=axes, color="#e41a1c", marker="*", markersize=90, zorder=5)
    layers["receivers"].plot(ax=axes, color="#08519c", markersize=18, zorder=5)
    label = {"boxstyle": "square,pad=0.1", "color": "white", "alpha": 0.85}
    for row in layers["receivers"].itertuples():
        axes.annotate(row.id, row.geometry.coords[0], (5, 4), textcoords="offset points", color="#08519c", bbox=label)
    axes.set(xlim=(WEST, WEST + 1000), ylim=(SOUTH, SOUTH + 1000), xticks=[], yticks=[], xlabel="", ylabel="")
    axes.set_title("Kakuhama (fictional), 1 km square. Orange: bridges. Red: walls, sources. Dashed: bypass", size=11)
    save(figure, "town-plan.png")


def draw_earthworks() -> None:
    figure, (along, across) = plt.subplots(1, 2, figsize=(10, 2.8), width_ratios=(3, 1), layout="constrained")
    for axes, line, axis, title in (
        (along, [(690, 180), (690, 1060)], 1, "Along the sample's port road: embankment, viaduct, cutting, tunnel"),
        (across, [(660, 500), (720, 500)], 0, "Across the embankment"),
    ):
        for surface, style in ((terrain, {"color": "#8c510a"}), (terrain.natural, {"color": "grey", "ls": ":"})):
            profile = surface.drape(np.add(line, (WEST, SOUTH))) - (WEST, SOUTH, 0)
            axes.plot(profile[:, axis], profile[:, 2], **style)
        axes.set(title=title, xlabel="m", ylabel="Elevation, m")
    along.legend(["with earthworks", "terrain layer"])
    save(figure, "earthworks.png")


draw_town()
draw_earthworks()
