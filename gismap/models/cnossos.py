"""CNOSSOS-EU for roads: Annex II of Directive 2002/49/EC as amended in 2021, read as in ISO/TR 17534-4.

Metres, km/h and unweighted dB in the eight octaves of `BANDS`. Air absorption is in `gismap.models.air`.
"""

from gismap.models._cnossos_diffraction import (
    diffraction_with_ground,
    diffracts,
    ground_beside_edge,
    path_difference,
    pure_diffraction,
    ray_length,
    ray_radius,
)
from gismap.models._cnossos_emission import line_power, vehicle_power
from gismap.models._cnossos_ground import (
    corrected_ground_factor,
    ground_favourable,
    ground_homogeneous,
    image_point,
    mean_plane,
    plane_geometry,
)
from gismap.models._cnossos_levels import A_WEIGHTS, BANDS, a_weighted_level, divergence, lden, long_term_level

__all__ = [
    "A_WEIGHTS",
    "BANDS",
    "a_weighted_level",
    "corrected_ground_factor",
    "diffraction_with_ground",
    "diffracts",
    "divergence",
    "ground_beside_edge",
    "ground_favourable",
    "ground_homogeneous",
    "image_point",
    "lden",
    "line_power",
    "long_term_level",
    "mean_plane",
    "path_difference",
    "plane_geometry",
    "pure_diffraction",
    "ray_length",
    "ray_radius",
    "vehicle_power",
]
