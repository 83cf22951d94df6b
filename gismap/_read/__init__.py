"""Files to checked layers in the working CRS.

`study_layers` leads the way:

1. `one_layer` opens each entry of `[layers]`. `gathering` finds its files, `sublayers` and `formats` read them,
   `merging` makes them one and `choosing` picks the features. Then `columns` tells which column is which field,
   `values` reads the cells, and `shapes` takes the geometry.
2. `working_crs` chooses one CRS for all, and `placing` brings the layers into it.
3. `join` adds the traffic table to the roads. `given` picks each field's value, and `rules` and `traffic` complete
   them.
4. `geometry` repairs the shapes, and `repairs` keeps the place of each change.
"""

from gismap._read.study_layers import read_inputs

__all__ = ["read_inputs"]
