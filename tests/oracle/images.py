"""Sums over the images of a straight lane between two parallel reflectors, by ASJ. Points are (y, z)."""

import numpy as np

from tests.noise.helpers import added, detour, knife, lane


def images(source, sides, receiver, highest):
    """For each image up to that order: its y, and the y at which its unfolded path turns, from the receiver on.

    A receiver beyond one of the `sides` hears only the images in the other.
    """
    yield source, []
    for first in (0, 1):
        if (receiver - sides[first]) * (sides[1 - first] - sides[first]) < 0:
            continue
        step = sides[first] - sides[1 - first]
        for order in range(1, highest + 1):
            turns = sides[first] + step * np.arange(order)
            inset = abs(source - sides[(first + order - 1) % 2])
            yield turns[-1] + np.sign(step) * inset, turns


def in_canyon(sides, receiver, highest, absorption):
    """Between reflectors that are too high for their tops to matter, from a lane at y = 0."""
    loss = 10 * np.log10(1 - absorption)
    return added(*(lane((y, 0), receiver) + loss * len(turns) for y, turns in images(0, sides, receiver[0], highest)))


def behind_wall(sides, height, receiver, highest):
    """Over the thin, hard wall `sides[1]`. Each reflector is a half plane as high as that wall."""
    top = (sides[1], height)

    def heard(y, turns):
        def correction(stretch):
            start = top if detour((y, 0), top, receiver, 1.0) > 0 else receiver
            tops = sum(knife(-detour(start, (turn, height), (y, 0), stretch)) for turn in turns)
            return knife(detour((y, 0), top, receiver, stretch)) + tops

        return lane((y, 0), receiver, correction)

    return added(*(heard(*image) for image in images(0, sides, receiver[0], highest)))
