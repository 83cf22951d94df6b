"""Files to checked layers in the working CRS.

`study_layers` leads the way:

1. `one_layer` opens each entry of `[layers]`: `choosing` finds its files and features, and `formats` reads them.
   In `features`, `columns` tells which column is which field, `cells` reads values, and `shapes` takes the geometry.
2. `placing` brings the layers into one CRS.
3. `counts` adds the traffic table to the roads. `given` picks each field's value, and `rules` and `traffic` complete
   them.
4. `shapes` repairs the geometry, and keeps the place of each change.
5. `dem` reads a raster terrain, now that the site is known.
"""

from gismap._read.study_layers import read_inputs

__all__ = ["read_inputs"]
