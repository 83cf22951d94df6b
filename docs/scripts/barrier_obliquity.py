"""How far the rule f cos(angle) is from the exact sum along an endless road, for docs/methods/barriers.md.

A point source is a sum of plane problems, one for each angle, with the wavenumber k cos and the admittance beta / cos.
By Parseval's theorem the energy of the whole road is the mean of theirs over the angle. The rule leaves beta as it is.
"""

import numpy as np

from gismap.models import asj, bem
from gismap.models._bem_solver import open_field, scattered_field

SOURCE = np.array([[-4.0, 0.0]])
RECEIVERS = np.array([[x, 1.2] for x in (3, 10, 30, 100)])
TONES = 1000 * 2 ** (np.arange(-25, 15) / 6 + 1 / 12)
COSINES = np.cos((np.arange(48) + 0.5) * np.pi / 96)


def road_loss(height: float, alpha: float, exact: bool) -> np.ndarray:
    outline = np.array([[-0.06, 0], [-0.06, height], [0.06, height], [0.06, 0]])
    without = screened = np.zeros(len(RECEIVERS))
    for cosine in COSINES:
        beta = bem.admittance([alpha, 0, alpha]) / (cosine if exact else 1)
        for k, weight in zip(2 * np.pi * TONES * cosine / 343, 10 ** (asj.spectrum(TONES) / 10), strict=True):
            bare = open_field(k, SOURCE, RECEIVERS)[0]
            without = without + weight * k * abs(bare) ** 2
            screened = screened + weight * k * abs(bare + scattered_field(outline, beta, k, SOURCE, RECEIVERS)[0]) ** 2
    return 10 * np.log10(without / screened)


if __name__ == "__main__":
    for height in (1, 3):
        by_rule, exact = road_loss(height, 0.8, False), road_loss(height, 0.8, True)
        print(f"{height} m: by the rule {by_rule.round(1)} dB, exact {exact.round(1)} dB")
