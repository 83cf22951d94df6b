"""A noise barrier's insertion loss by boundary elements, in two dimensions over rigid ground.

Source: Yamamuro, "Measurement of sound efficiency of low noise barriers No. 2", Kurimoto technical report, eqs. 13
to 23. The second term of its eq. 20 has the wrong sign; eq. 18 has the right one, which is used here.

Positions are [x, height] in metres. An outline runs from the ground over the top to the ground, in either direction.
A source is a coherent line along the barrier. Bad arguments raise `gismap.InputError`.
"""

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models._bem_mesh import MOST_NODES, node_count
from gismap.models._bem_outline import CLEARANCE, outline_problems, position_problems, side_lengths
from gismap.models._bem_solver import open_field, scattered_field

__all__ = ["BANDS", "FREQUENCIES", "admittance", "insertion_loss", "pressure"]

BANDS = (125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000)
"""The third-octave bands of the default result, Hz."""

FREQUENCIES = tuple(125 * 2 ** (step / 15) for step in range(-2, 78))
"""The paper's 80 frequencies from 114 to 4387 Hz, five to each band."""

_SOUND_SPEED = 343.0  # m/s, in air at 20 °C


def admittance(absorption: ArrayLike) -> np.ndarray:
    """The real, normalised admittance of a surface with this absorption coefficient, 0 to 1 (the paper's 5.2)."""
    alpha = _numbers(absorption, "absorption")
    if (outside := alpha[~((alpha >= 0) & (alpha <= 1))]).size:
        raise InputError(Message("bem.absorption_outside", value=outside[0]))
    reflection = np.sqrt(1 - alpha)
    return (1 - reflection) / (1 + reflection)


def pressure(
    outline: ArrayLike,
    sources: ArrayLike,
    receivers: ArrayLike,
    frequencies: ArrayLike,
    *,
    absorption: ArrayLike = 0.0,
    sound_speed: float = _SOUND_SPEED,
    refinement: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The complex fields without and with the barrier, each of shape (frequencies, sources, receivers).

    A source alone gives H0(kR) / 4j, with the Hankel function of the second kind. `absorption` is one number, one for
    each side, or an array of shape (frequencies, sides). The mesh is automatic; `refinement = 2` halves its elements.
    Each frequency takes one factorisation, whatever the number of sources and receivers.
    """
    tones = np.atleast_1d(_numbers(frequencies, "frequencies"))
    if problems := _problems(outline, sources, receivers, tones, sound_speed, refinement):
        raise InputError(*problems)
    outline, sources, receivers = (_positions(points) for points in (outline, sources, receivers))
    beta = admittance(absorption)
    try:
        beta = np.broadcast_to(beta, (len(tones), len(outline) - 1))
    except ValueError:
        raise InputError(Message("bem.absorption_shape", sides=len(outline) - 1, frequencies=len(tones))) from None
    wavenumbers = 2 * np.pi * tones / sound_speed
    without = np.array([open_field(k, sources, receivers) for k in wavenumbers])
    added = [scattered_field(outline, beta[i], k, sources, receivers, refinement) for i, k in enumerate(wavenumbers)]
    return without, without + np.array(added)


def insertion_loss(
    outline: ArrayLike,
    source: ArrayLike,
    receivers: ArrayLike,
    frequencies: ArrayLike | None = None,
    *,
    absorption: ArrayLike = 0.0,
    sound_speed: float = _SOUND_SPEED,
    refinement: float = 1.0,
) -> np.ndarray:
    """The level without the barrier less the level with it, dB, of shape (frequencies, receivers).

    Without `frequencies` the rows are the `BANDS`, each from the mean energy at five of the `FREQUENCIES`.
    The other arguments are those of `pressure`.
    """
    if _numbers(source, "source").size != 2:
        raise InputError(Message("bem.several_sources"))
    tones = FREQUENCIES if frequencies is None else frequencies
    fields = pressure(
        outline, source, receivers, tones, absorption=absorption, sound_speed=sound_speed, refinement=refinement
    )
    without, screened = (np.abs(field[:, 0]) ** 2 for field in fields)
    if frequencies is None:
        without, screened = _band_means(without), _band_means(screened)
    return 10 * np.log10(without / screened)


def _band_means(energy: np.ndarray) -> np.ndarray:
    return energy.reshape(len(BANDS), -1, energy.shape[-1]).mean(axis=1)


def _problems(
    outline: ArrayLike,
    sources: ArrayLike,
    receivers: ArrayLike,
    tones: np.ndarray,
    sound_speed: float,
    refinement: float,
) -> list[Message]:
    settings = []
    if tones.ndim != 1 or not tones.size or not ((tones >= 1) & (tones <= 1e6)).all():
        settings.append(Message("bem.frequencies_outside"))
    if not 100 <= sound_speed <= 2000:
        settings.append(Message("bem.sound_speed_outside", value=sound_speed, low=100, high=2000))
    if not 1 <= refinement <= 16:
        settings.append(Message("bem.refinement_outside", value=refinement, low=1, high=16))
    if problems := outline_problems(outline):
        return problems + settings
    outline = _positions(outline)
    problems = position_problems(outline, sources, "source") + position_problems(outline, receivers, "receivers")
    if problems or settings:
        return problems + settings
    sources, receivers = _positions(sources), _positions(receivers)
    for x, height in sources:
        if (np.hypot(*(receivers - [x, height]).T) < CLEARANCE).any():
            return [Message("bem.receiver_at_source", x=x, height=height)]
    nodes = node_count(outline, sound_speed / tones.max(), sources, refinement)
    if nodes > MOST_NODES:
        length = side_lengths(outline).sum()
        return [Message("bem.mesh_too_large", length=length, nodes=nodes, frequency=tones.max(), limit=MOST_NODES)]
    return []


def _positions(points: ArrayLike) -> np.ndarray:
    return np.atleast_2d(np.array(points, dtype=float, order="C"))


def _numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(Message("bem.not_numbers", name=name, given=repr(values))) from None
