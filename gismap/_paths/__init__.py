"""Geometry kernels. They take numbers and import no GIS library."""
