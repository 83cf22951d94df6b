"""Layers to 3D geometry, flat arrays and a spatial index."""
