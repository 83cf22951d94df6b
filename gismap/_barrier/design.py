"""What `gismap barrier` computes for one section file: spectra, single figures, and the field round the barrier."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gismap._barrier.section import Point, Section
from gismap._barrier.section_file import SectionFile, read_section
from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import Notes
from gismap.models import asj, bem
from gismap.models._bem_outline import CLEARANCE, blocked
from gismap.models._coefficients import Coefficients

LOW_BARRIER = 1.5  # m; our reading of the "about 1 m" for which ASJ has its low-barrier rule
_PICTURE_TONE = 500.0  # Hz: its fringes are wide enough to see
_DEEPEST = 25.0  # dB: our figure for the most that a barrier gives outdoors


@dataclass(frozen=True)
class Design:
    file: SectionFile
    frequencies: tuple[float, ...]
    losses: np.ndarray  # dB, by frequency and receiver; those below by receiver, NaN where they do not apply
    road_losses: np.ndarray
    path_differences: np.ndarray
    chart_losses: np.ndarray
    low_barrier_losses: np.ndarray


@dataclass(frozen=True)
class Field:
    x: np.ndarray
    heights: np.ndarray
    levels: np.ndarray  # dB, by height and x; NaN inside the barrier
    title: Message


def read_files(paths: Sequence[Path], notes: Notes) -> list[SectionFile]:
    """Raises every problem of every file, before anything is solved."""
    files = []
    for path in dict.fromkeys(paths):
        try:
            files.append(read_section(path, notes))
        except InputError as error:
            notes.include(error)
            continue
        for problem in _problems(files[-1]):
            notes.problem("general.about", subject=path, text=problem)
    names: dict[str, Path] = {}
    for file in files:
        if names.setdefault(file.name, file.path) != file.path:
            notes.problem("barrier.same_name", path=file.path, other=names[file.name], name=file.name)
    notes.raise_problems()
    if len({(file.source, file.receivers) for file in files}) > 1:
        notes.doubt("barrier.sections_differ")
    return files


def solve(file: SectionFile, notes: Notes) -> Design:
    assert file.source is not None
    coefficients = Coefficients("asj", notes=notes)
    without, screened = _energies(file, np.array(file.receivers), file.frequencies or bem.FREQUENCIES)
    if file.frequencies:
        road = np.full(len(file.receivers), np.nan)
        notes.doubt("barrier.tones_only", path=file.path)
    else:
        road = _road_loss(np.array(bem.FREQUENCIES), without, screened, coefficients)
        without, screened = bem._band_means(without), bem._band_means(screened)
    edges = [_apparent_top(file.section, file.source, receiver) for receiver in file.receivers]
    over_top = asj.path_difference(file.source, edges, file.receivers)
    over_foot = asj.path_difference(file.source, np.array(edges) * [1, 0], file.receivers)
    low = -asj.low_barrier(over_top, over_foot, coefficients=coefficients)
    for (x, height), delta, loss in zip(file.receivers, over_top, road, strict=True):
        if np.isnan(delta):
            notes.doubt("barrier.no_chart_value", path=file.path, x=x, height=height)
        if loss > _DEEPEST:
            notes.out_of_range("barrier.too_deep", path=file.path, x=x, height=height, loss=loss)
    return Design(
        file,
        file.frequencies or bem.BANDS,
        10 * np.log10(without / screened),
        road,
        over_top,
        -asj.knife_edge(over_top, coefficients=coefficients),
        low if file.section.height <= LOW_BARRIER else np.full_like(low, np.nan),
    )


def fields(file: SectionFile) -> tuple[Field, Field]:
    """The insertion loss over the section, and the level of one tone."""
    tone = min(file.frequencies or [_PICTURE_TONE], key=lambda hz: abs(np.log(hz / _PICTURE_TONE)))
    x, heights, air, points = _grid(file, 50_000)
    without, screened = (energy[0] for energy in _energies(file, points, [tone]))
    at_one_metre = file.sound_speed / (4 * np.pi**2 * tone)  # the far field of a source on the ground
    level = Field(
        x,
        heights,
        _spread(air, 10 * np.log10(screened / at_one_metre)),
        Message("barrier.level_at_tone", frequency=tone),
    )
    if file.frequencies:
        loss = 10 * np.log10(without / screened)
        return Field(x, heights, _spread(air, loss), Message("barrier.loss_at_tone", frequency=tone)), level
    x, heights, air, points = _grid(file, 6_000)
    tones = np.array(bem.FREQUENCIES[::2])
    loss = _road_loss(tones, *_energies(file, points, tones), None)
    return Field(x, heights, _spread(air, loss), Message("barrier.loss_for_road")), level


def _problems(file: SectionFile) -> list[Message]:
    if file.source is None or not file.receivers:
        return [Message("barrier.no_source_or_receivers")]
    tones = np.array(file.frequencies or bem.FREQUENCIES)
    return bem._problems(file.section.outline, file.source, file.receivers, tones, file.sound_speed, file.refinement)


def _energies(
    file: SectionFile, points: np.ndarray, frequencies: Sequence[float] | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Without and with the barrier, by frequency and point."""
    without, screened = bem.pressure(
        file.section.outline,
        np.array(file.source),
        points,
        frequencies,
        absorption=file.section.absorption(np.array(frequencies)),
        sound_speed=file.sound_speed,
        refinement=file.refinement,
    )
    return np.abs(without[:, 0]) ** 2, np.abs(screened[:, 0]) ** 2


def _road_loss(
    tones: np.ndarray, without: np.ndarray, screened: np.ndarray, coefficients: Coefficients | None
) -> np.ndarray:
    """The tones are evenly spaced in octaves. A line source's energy falls as 1 / f, which the weights undo."""
    weights = (10 ** (asj.spectrum(tones, coefficients) / 10) * tones)[:, None]
    return 10 * np.log10((weights * without).sum(axis=0) / (weights * screened).sum(axis=0))


def _apparent_top(section: Section, source: Point, receiver: Point) -> np.ndarray:
    """The top of the thin wall that stands for the outline in the chart: where the two lines of sight over it meet."""
    (near_x, near_height), (far_x, far_height) = sorted([source, receiver])
    if not (near_x < section.extent[0] and section.extent[1] < far_x):
        return np.full(2, np.nan)
    outline = np.array(section.outline)
    deltas = asj.path_difference(source, outline, receiver)
    if deltas.max() < 1e-9:
        raised = outline[:, 1] > 0
        return outline[raised][deltas[raised].argmax()]
    rise = ((outline[:, 1] - near_height) / (outline[:, 0] - near_x)).max()
    fall = ((outline[:, 1] - far_height) / (far_x - outline[:, 0])).max()
    along = (far_height - near_height + fall * (far_x - near_x)) / (rise + fall)
    return np.array([near_x + along, near_height + rise * along])


def _grid(file: SectionFile, cells: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The axes of a view of the barrier with its nearer source and receivers; which cells are in the air; and those."""
    (left, right), top = file.section.extent, file.section.height
    marks, reach = np.array([file.source, *file.receivers]), 10 + 5 * top
    low = max(min(left, marks[:, 0].min()), left - reach) - 0.5 - top
    high = min(max(right, marks[:, 0].max()), right + reach) + 0.5 + top
    ceiling = max(1.8 * top, 1.2 * min(marks[:, 1].max(), reach), 0.3 * (high - low))
    step = np.sqrt((high - low) * ceiling / cells)
    x, heights = np.arange(low, high, step), np.arange(0, ceiling, step)
    points = np.stack(np.meshgrid(x, heights), axis=-1).reshape(-1, 2)
    air = ~blocked(np.array(file.section.outline), points) & (np.hypot(*(points - marks[0]).T) > 2 * CLEARANCE)
    return x, heights, air.reshape(len(heights), len(x)), points[air]


def _spread(air: np.ndarray, values: np.ndarray) -> np.ndarray:
    grid = np.full(air.shape, np.nan)
    grid[air] = values
    return grid
