"""Coordinates into one CRS. `site` leads: `coordinate_units` scales them, and `working_crs` chooses the CRS."""
