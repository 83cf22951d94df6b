"""The tutorial's picture: `python docs/scripts/tutorial.py [RESULT_FOLDER]`. Without a folder, it runs the study."""

import sys
import tempfile
from pathlib import Path

import geopandas
import matplotlib.pyplot as plt
import rasterio
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D

import gismap
from gismap._catalogue import words
from gismap._legends import load_style

ROOT = Path(__file__).resolve().parents[2]
TOWN, PICTURE = ROOT / "sample_data" / "town", ROOT / "docs" / "images" / "tutorial.png"


def draw(results: Path) -> None:
    change, crossing = load_style("change"), load_style("crossing")
    colours = ListedColormap(change.colours)
    classes = BoundaryNorm(change.breaks, colours.N, extend="both")
    marks = dict(zip(crossing.values, crossing.colours, strict=True))
    figure, panels = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    for panel, name, title in zip(panels, ("bypass", "wall"), ("With the bypass", "And with its walls"), strict=True):
        folder = results / "scenarios" / name / "change"
        with rasterio.open(folder / "change_noise_laeq_night.tif") as raster:
            west, south, east, north = raster.bounds
            image = panel.imshow(raster.read(1), colours, classes, extent=(west, east, south, north))
        geopandas.read_file(TOWN / "buildings.geojson").plot(ax=panel, color="#bdbdbd")
        geopandas.read_file(TOWN / "roads.geojson").plot(ax=panel, color="#636363", linewidth=0.4)
        geopandas.read_file(TOWN / "proposal" / "bypass.geojson").plot(ax=panel, color="black", linewidth=1)
        if name == "wall":
            geopandas.read_file(TOWN / "proposal" / "bypass_wall.geojson").plot(ax=panel, color="#1a9850")
        homes = geopandas.read_file(folder / "changed_buildings.geojson").to_crs(raster.crs)
        panel.scatter(homes.geometry.x, homes.geometry.y, 16, homes["crossing"].map(marks), edgecolors="k", lw=0.3)
        panel.set(title=title, xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], xlabel="", ylabel="")
    figure.colorbar(image, ax=panels, shrink=0.8, ticks=change.breaks, label="Change of LAeq at night, dB")
    keys = [Line2D([], [], marker="o", ls="", color=colour, mec="k", mew=0.3) for colour in crossing.colours]
    figure.legend(keys, [words(label) for label in crossing.labels], loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if not sys.argv[1:]:
            gismap.run(TOWN / "bypass.toml", scratch)
        draw(Path(sys.argv[1] if sys.argv[1:] else scratch))
