"""Draws docs/images/town.png, the sample town's noise by day. Give it the folder of a run of the sample."""

import sys
from pathlib import Path

import numpy as np
import rasterio
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from gismap._catalogue import words
from gismap._legends import load_style
from gismap._publish.input_copies import read_copies
from gismap._publish.input_looks import LOOKS
from gismap._publish.report.drawing import classes

PICTURE = Path(__file__).resolve().parents[1] / "images" / "town.png"
VIEW = (-40000, -94830, -39000, -94230)

results, style = Path(sys.argv[1]), load_style("noise")
layers = read_copies(results, ("buildings", "bridges", "roads", "walls"))
with rasterio.open(results / "noise_laeq_day.tif") as raster:
    levels, (west, south, east, north), method = raster.read(1), raster.bounds, raster.tags()["method"]

figure = Figure(figsize=(9.3, 5.05), layout="constrained")
axes = figure.add_subplot()
colours = ListedColormap([*style.colours, "#dcdcdc"])
axes.imshow(colours(classes(levels, style).astype(int)), extent=(west, east, south, north), interpolation="nearest")
roads = layers["roads"]
layers["buildings"].plot(ax=axes, color=LOOKS["buildings"].fill, edgecolor=LOOKS["buildings"].colour, linewidth=0.2)
layers["bridges"].plot(ax=axes, color=LOOKS["bridges"].colour, linewidth=4, capstyle="butt")
roads[roads["structure"] != "tunnel"].plot(ax=axes, color=LOOKS["roads"].colour, linewidth=0.4)
layers["walls"].plot(ax=axes, color=LOOKS["walls"].colour, linewidth=1.8)
x, y = np.add(VIEW[:2], 20)
axes.plot([x, x + 100], [y, y], color="black", linewidth=3, solid_capstyle="butt")
axes.text(x + 50, y + 8, "100 m", ha="center")
axes.set(xlim=VIEW[::2], ylim=VIEW[1::2], xticks=[], yticks=[], xlabel="", ylabel="")
axes.set_title(f"The fictional sample town: noise by day, {method}", loc="left", size=11)
legend = zip(style.colours, style.legend(""), strict=True)
keys = [Patch(color=colour, label=words(label)) for colour, label in legend][::-1]
keys += [Patch(color=LOOKS["buildings"].fill, label="Buildings")]
keys += [Line2D([], [], color=LOOKS["bridges"].colour, linewidth=4, label="Bridges")]
keys += [Line2D([], [], color=LOOKS["walls"].colour, linewidth=1.8, label="Walls")]
axes.legend(handles=keys, title="LAeq, dB(A)", loc="upper left", bbox_to_anchor=(1, 1), frameon=False, alignment="left")
figure.savefig(PICTURE, dpi=115)
Image.open(PICTURE).convert("RGB").quantize(256).save(PICTURE, optimize=True)
