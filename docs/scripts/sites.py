"""Draws docs/images/sites.png: generated sites as they are built, in plan and in section.

`python docs/scripts/sites.py PICTURE SEED...` draws others.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

import gismap  # noqa: E402
from benchmarks.sites import make_site, redraw, write_study  # noqa: E402
from gismap._notes import Notes  # noqa: E402
from gismap._read import read_inputs  # noqa: E402
from gismap._scene.lanes import lane_lines  # noqa: E402
from gismap._scene.site import build_site  # noqa: E402

REACH = 170.0  # m round the cut's middle


def draw_plan(axes, folder, cut):
    study = gismap.load_study(folder)
    site = build_site(study, read_inputs(study, Notes()), Notes())
    centre = np.mean(cut, axis=0)
    x, y = np.meshgrid(*(np.arange(-REACH, REACH, 0.5) + own for own in centre))
    change = site.terrain.elevation_at(x, y) - site.terrain.natural.elevation_at(x, y)
    image = axes.pcolormesh(x, y, change, cmap="BrBG", vmin=-10, vmax=10, rasterized=True)
    axes.figure.colorbar(image, ax=axes, label="cut and fill, m", shrink=0.7)
    axes.contour(x, y, site.terrain.natural.elevation_at(x, y), 8, colors="0.7", linewidths=0.4)
    for deck in site.decks:
        axes.fill(*deck.corners()[:, :2].T, facecolor="royalblue", alpha=0.35)
    lane_lines(site).plot(ax=axes, color="k", linewidth=0.4)
    for layer, colour in ((site.walls, "red"), (site.buildings, "0.5")):
        if layer is not None:
            layer.plot(ax=axes, color=colour, linewidth=1)
    axes.plot(*np.transpose(cut), "m:")
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), xticks=[], yticks=[], xlabel="", ylabel="")


def draw_section(axes, folder, cut):
    places = ["--from", *map(str, cut[0]), "--to", *map(str, cut[1])]
    arguments = ["section", str(folder), *places, "--out", str(folder / "cut")]
    subprocess.run([sys.executable, "-m", "gismap", *arguments], check=True, capture_output=True)
    axes.imshow(imread(folder / "cut" / "section.png"))
    axes.set_axis_off()


def main(picture=ROOT / "docs" / "images" / "sites.png", *seeds):
    seeds = [int(seed) for seed in seeds] or [3, 11]
    figure = Figure(figsize=(15, 4.6 * len(seeds)), layout="constrained")
    for seed, (plan, section) in zip(
        seeds, figure.subplots(len(seeds), 2, squeeze=False, width_ratios=[1, 2]), strict=True
    ):
        site = redraw(make_site(seed), "split", seed)
        with tempfile.TemporaryDirectory() as folder:
            write_study(site, Path(folder))
            draw_plan(plan, Path(folder), site.cuts[0])
            draw_section(section, Path(folder), site.cuts[0])
        section.set_title(fill(site.description, 120), fontsize=9)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
