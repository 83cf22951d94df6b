"""Maps of steady tonal sources from 1 to 100 Hz, after Oguro and Fujii. Equation numbers are that paper's.

A tone reaches a receiver by the direct path, and by one path from each face of a wall or building that reflects it.
Each path has its own ground reflections and its own screening. The paths of one tone add as complex pressures, or by
energy; separate tones add by energy. The paper's walls are endlessly high. Here a wave of up to 340 m meets houses, so
whatever screens or reflects counts by its size against the wavelength and the Fresnel zone.

    model, checks, power   prepare the site, tell the user, fit unknown power levels
    outlines, relief       obstacles and terrain, as one wavelength sees them
    job, explain           levels at a tile's points; the account of one point
    propagate              the kernel: sums the paths
    ground, screens,       what the ground, a screen and a reflecting face do to one path
    reflections
    shadow, diffraction    the direct sound behind a screen with its phase, and the doubt in it
    wave, rings            the quantities that those share
"""

from gismap._maps.lowfreq.model import build

__all__ = ["build"]
