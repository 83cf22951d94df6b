"""Solve a section for every pair of points in its table, and smooth the result over frequency."""

import numpy as np
from scipy import linalg

from gismap._barrier.lookup import CENTRES, COLUMNS, COSINES, GAPS, HEIGHTS, LEVELS, ROWS, STEP
from gismap._barrier.section import Section
from gismap.models._bem_mesh import node_count
from gismap.models._bem_solver import open_field, scattered_field
from gismap.models.bem import admittance

MOST_NODES = 1200  # a frequency that needs more is not solved
ROAD_BANDS = 1000 * 2 ** (np.arange(-12, 8) / 3)  # the third octaves 63 to 5000 Hz
# From and to, in octaves above 1 kHz, and frequencies to the octave: most where the interference is finest and loudest.
_SPACING = [(-9, -5, 2), (-5, -3, 5), (-3, -1.5, 10), (-1.5, 2.5, 20), (2.5, 3.5, 8)]
_EDGES = np.unique(np.concatenate([np.linspace(a, b, round((b - a) * count) + 1) for a, b, count in _SPACING]))
FREQUENCIES = 1000 * 2 ** ((_EDGES[:-1] + _EDGES[1:]) / 2)
_AT_ONCE = 16


def solved_frequencies(section: Section, sound_speed: float) -> np.ndarray:
    """Those of `FREQUENCIES` that the limit on the mesh allows."""
    outline, (left, _) = np.array(section.outline), _points(section)
    count = len(FREQUENCIES)
    while count and node_count(outline, sound_speed / FREQUENCIES[count - 1], left) > MOST_NODES:
        count = max(count - 4, 0)
    return FREQUENCIES[:count]


def solve_table(section: Section, sound_speed: float, road_levels: np.ndarray) -> np.ndarray:
    """`road_levels` are the A-weighted levels of the `ROAD_BANDS`."""
    outline, (left, right) = np.array(section.outline), _points(section)
    frequencies = solved_frequencies(section, sound_speed)
    betas, weights = admittance(section.absorption(frequencies)), _weights(len(frequencies), road_levels)
    sums = np.zeros((2, ROWS - 1, COLUMNS), dtype=np.float32)  # without and with the barrier
    for first in range(0, len(frequencies), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        energies = np.empty((len(frequencies[some]), 2, ROWS - 1), dtype=np.float32)
        for energy, frequency, beta in zip(energies, frequencies[some], betas[some], strict=True):
            k = 2 * np.pi * frequency / sound_speed
            field = open_field(k, left, right)
            energy[0] = k * _squared(field)  # a line source's energy falls as 1 / k
            energy[1] = k * _squared(field + scattered_field(outline, beta, k, left, right))
        by_frequency = energies.reshape(len(energies), -1)
        sums += linalg.blas.sgemm(1, weights[:, some], by_frequency.T, trans_b=1).T.reshape(sums.shape)

    table = np.zeros((ROWS, COLUMNS), dtype=np.int16)
    table[:-1] = np.rint(10 * np.log10(sums[0] / sums[1]) / STEP)
    table[-1, : 3 + LEVELS] = np.rint(np.r_[section.extent, section.height, _heights(section)] / STEP)
    return table


def _heights(section: Section) -> np.ndarray:
    """The common heights, with the intervals halved that look largest from just behind and above the top."""
    heights = HEIGHTS
    while len(heights) < LEVELS:
        widest = np.diff(np.arcsinh((heights / section.height - 1.2) / 0.7)) / (1 + heights[1:] / section.height / 8)
        at = int(widest.argmax())
        heights = np.insert(heights, at + 1, round((heights[at] + heights[at + 1]) / 2, 2))
    return heights


def _points(section: Section) -> tuple[np.ndarray, np.ndarray]:
    gaps, heights = (axis.ravel() for axis in np.meshgrid(GAPS, _heights(section), indexing="ij"))
    left, right = section.extent
    return np.column_stack([left - gaps, heights]), np.column_stack([right + gaps, heights])


def _weights(solved: int, road_levels: np.ndarray) -> np.ndarray:
    """By column of the table and solved frequency. What lies above them is spread over the highest solved octave."""
    octaves, widths = np.log2(FREQUENCIES), np.diff(_EDGES)
    true_octaves, bands = octaves - np.log2(COSINES[1:, None]), np.log2(ROAD_BANDS)
    road = 10 ** (np.interp(true_octaves, bands, road_levels) / 10)
    road[(true_octaves < bands[0] - 1 / 6) | (true_octaves > bands[-1] + 1 / 6)] = 0
    # A bell one octave wide at half height: unlike a band with sharp edges it lets no fringe through.
    bells = np.cos(np.pi / 2 * np.clip(octaves - np.log2(CENTRES[:, None]), -1, 1)) ** 2
    weights = np.vstack([road, bells]) * widths
    highest = widths[:solved] * (octaves[:solved] > octaves[solved - 1] - 1)
    return weights[:, :solved] + np.outer(weights[:, solved:].sum(axis=1), highest / highest.sum())


def _squared(field: np.ndarray) -> np.ndarray:
    return (field.real**2 + field.imag**2).ravel()
