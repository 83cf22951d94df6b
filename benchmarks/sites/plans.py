"""Sites drawn in plan, to see that they are what was meant."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.sites.records import Line, Site, half_width

_COLOURS = {
    "ground": "grey",
    "embankment": "green",
    "cutting": "peru",
    "trench": "saddlebrown",
    "viaduct": "royalblue",
    "tunnel": "plum",
}


def draw_plans(sites: Sequence[Site], path: Path) -> None:
    """In each site's own plane. Decks are black, walls red, raised receivers triangles, and cuts dotted."""
    columns = min(3, len(sites))
    rows = -(-len(sites) // columns)
    figure = Figure(figsize=(7 * columns, 4.6 * rows), layout="constrained")
    for number, site in enumerate(sites, 1):
        _draw(figure.add_subplot(rows, columns, number), site)
    figure.savefig(path, dpi=95)


def _draw(axes: Axes, site: Site) -> None:
    def outline(line: Line, half: float) -> np.ndarray:
        return shapely.get_coordinates(line.plan.buffer(half, cap_style="flat")).T

    survey = shapely.get_coordinates(site.terrain, include_z=True)
    if np.ptp(survey[:, 2]) > 0.5:
        axes.tricontour(*survey.T, levels=8, colors="tan", linewidths=0.5)
    for road in site.roads:
        axes.fill(*outline(road, half_width(road.fields)), color=_COLOURS[road.fields["structure"]], alpha=0.5, lw=0)
        axes.plot(*road.xyz[[0, -1], :2].T, "k+", markersize=4)
    for bridge in site.bridges:
        axes.plot(*outline(bridge, bridge.fields["width"] / 2), "k", linewidth=0.6)
    for wall in site.walls:
        axes.plot(*wall.xyz[:, :2].T, "r", linewidth=1)
    for house, _ in site.houses:
        axes.fill(*house.exterior.xy, color="dimgrey")
    for ends in site.sections:
        axes.plot(*np.transpose(ends), "m:", linewidth=1)
    for (x, y, height), has_limits in zip(site.receivers, site.clear_of_borders, strict=True):
        axes.plot(x, y, "^" if height > 2 else "o", color="darkorange" if has_limits else "c", markersize=4)
    axes.set(aspect="equal", xlim=(-305, 305), ylim=(-160, 160))
    axes.set_title(fill(f"{site.seed}: {site.description}", 90), fontsize=9)
