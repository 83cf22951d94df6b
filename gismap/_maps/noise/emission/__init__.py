"""From the rows of the source layers to sound power, by the study's method.

A power is A-weighted and linear: 10^(LWA/10), re 1 pW. It has one band under ASJ and eight octaves under CNOSSOS-EU.
The formulas are in `gismap.models`. This package chooses among them for each row, and says what it had to assume.
"""

from gismap._maps.noise.emission.known_power import known_power
from gismap._maps.noise.emission.roads import Emission, road_emission, structure_power

__all__ = ["Emission", "known_power", "road_emission", "structure_power"]
