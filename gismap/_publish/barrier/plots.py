"""The pictures of `gismap barrier`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from gismap._barrier.design import Design, Field
from gismap._barrier.section import Point
from gismap._barrier.section_file import SectionFile
from gismap._catalogue import phrase, words
from gismap._message import Message
from gismap._publish.figures import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 6
_DPI = 110
_MARKERS = "osD^vP*Xph<"


def plot_spectra(designs: Sequence[Design], path: Path) -> None:
    """A panel for each receiver, with a line for each section."""
    panels = min(max(len(design.file.receivers) for design in designs), MOST_PANELS)
    with figure(9, 0.6 + max(2.8, 0.5 + 0.36 * len(designs)) * panels) as picture:
        _draw_spectra(list(picture.subplots(panels, 1, sharex=True, sharey=True, squeeze=False)[:, 0]), designs)
        picture.savefig(path, dpi=_DPI)


def _draw_spectra(axes: list["Axes"], designs: Sequence[Design]) -> None:
    for receiver, panel in enumerate(axes):
        lines = []
        labels = []
        places = set()
        for number, design in enumerate(designs):
            if receiver < len(design.file.receivers):
                order = np.argsort(design.frequencies)
                lines += panel.semilogx(
                    np.array(design.frequencies)[order],
                    design.losses[order, receiver],
                    color=f"C{number % 10}",
                    marker=_MARKERS[number % len(_MARKERS)],
                    markersize=4,
                    linestyle=":" if design.file.frequencies else "-",
                )
                labels.append(_legend_label(design, receiver))
                places.add(design.file.receivers[receiver])
        panel.set_title(_receiver_title(receiver + 1, places), loc="left", fontsize=10)
        panel.set_ylabel(phrase("barrier.loss_axis"))
        panel.axhline(0, color="black", linewidth=0.6)
        panel.grid(alpha=0.3)
        panel.legend(lines, labels, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8, frameon=False)
    shown = sorted({hz for design in designs for hz in design.frequencies})
    ticks = [hz for hz in 1000 * 2.0 ** np.arange(-10, 11) if shown[0] <= hz <= shown[-1]]
    ticks = ticks if len(ticks) > 2 else sorted({shown[0], shown[-1], *ticks})
    axes[-1].set_xticks(ticks, [f"{hz:g}" if hz >= 100 else f"{hz:.3g}" for hz in ticks])
    axes[-1].minorticks_off()
    axes[-1].set_xlabel(phrase("barrier.frequency_axis"))


def plot_fields(file: SectionFile, loss: Field, level: Field, path: Path) -> None:
    shape = min(loss.heights[-1] / (loss.x[-1] - loss.x[0]), 0.8)
    with figure(9, 1.4 + 2 * 7.6 * shape) as picture:
        upper, lower = picture.subplots(2, 1, sharex=True, sharey=True)
        _draw(upper, file, loss, np.array([-3, -1, 1, *range(3, 25, 3)]), "YlGnBu")
        _draw(lower, file, level, np.arange(-42, 7, 6), "YlOrRd")
        lower.set_xlabel(phrase("barrier.x_axis"))
        picture.suptitle(file.name[:80])
        picture.savefig(path, dpi=_DPI)


def _receiver_title(number: int, places: set[Point]) -> str:
    """`places` is where the sections have that receiver."""
    if len(places) > 1:
        return phrase("barrier.receiver_varies", number=number)
    x, height = next(iter(places))
    return phrase("barrier.receiver_at", number=number, x=x, height=height)


def _legend_label(design: Design, receiver: int) -> str:
    figures = []
    if np.isfinite(road := design.road_losses[receiver]):
        figures.append(Message("barrier.road_figure", loss=road))
    if np.isfinite(chart := design.chart_losses[receiver]):
        figures.append(Message("barrier.chart_figure", loss=chart))
    name = design.file.name[:40]
    return f"{name}\n{phrase('general.verbatim', text=figures)}" if figures else name


def _draw(panel: "Axes", file: SectionFile, field: Field, steps: np.ndarray, colours: str) -> None:
    # Cells inside the barrier borrow their neighbour's value, so that the colours reach the outline that covers them.
    nearest = ndimage.distance_transform_edt(np.isnan(field.levels), return_distances=False, return_indices=True)
    filled = panel.contourf(field.x, field.heights, field.levels[tuple(nearest)], steps, cmap=colours, extend="both")
    panel.figure.colorbar(filled, cax=panel.inset_axes((1.02, 0, 0.02, 1)), label="dB")
    outline = np.array(file.section.outline)
    panel.fill(*outline.T, facecolor="0.35", edgecolor="black", linewidth=0.6)
    for side, lining in enumerate(file.section.linings):
        if any(alpha > 0 for _, alpha in lining):
            panel.plot(*outline[side : side + 2].T, color="limegreen", linewidth=1.8)
    limits = (field.x[0], field.x[-1]), (0, field.heights[-1])
    for number, (x, height) in enumerate(np.array([file.source, *file.receivers])):
        if limits[0][0] <= x <= limits[0][1] and height <= limits[1][1]:
            marker, size = ("o", 6) if number else ("*", 13)
            panel.plot(x, height, marker, color="white", markeredgecolor="black", markersize=size, clip_on=False)
            if number:
                panel.annotate(str(number), (x, height), (5, 4), textcoords="offset points", fontsize=9)
    panel.set(xlim=limits[0], ylim=limits[1], aspect="equal", ylabel=phrase("barrier.height_axis"))
    panel.set_title(words(field.title), loc="left", fontsize=10)
