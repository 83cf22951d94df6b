"""The ASJ RTN-Model for road noise, editions 2018 and 2023. Metres, km/h and A-weighted dB.

The model's own text was not available: `data/asj.toml` gives each table's status. No conformity is claimed.
"""

from gismap.models._asj_barriers import absorptive_barrier, finite_barrier, low_barrier, slit, transmitting_barrier
from gismap.models._asj_diffraction import double_diffraction, knife_edge, path_difference, spectrum_factor, wedge
from gismap.models._asj_emission import (
    directivity,
    gradient_correction,
    power_law,
    spectrum,
    steepest_gradient,
    structure_power,
    vehicle_power,
)
from gismap.models._asj_ground import ground_effect, ground_onset, ground_slope, path_heights, total_ground_effect
from gismap.models._asj_propagation import air_absorption, lane_level, point_level, reflection, wind_correction
from gismap.models._asj_tunnel import portal_share

__all__ = [
    "absorptive_barrier",
    "air_absorption",
    "directivity",
    "double_diffraction",
    "finite_barrier",
    "gradient_correction",
    "ground_effect",
    "ground_onset",
    "ground_slope",
    "knife_edge",
    "lane_level",
    "low_barrier",
    "path_difference",
    "path_heights",
    "point_level",
    "portal_share",
    "power_law",
    "reflection",
    "slit",
    "spectrum",
    "spectrum_factor",
    "steepest_gradient",
    "structure_power",
    "total_ground_effect",
    "transmitting_barrier",
    "vehicle_power",
    "wedge",
    "wind_correction",
]
