"""Names, numbers, units and words as people write them. `values` reads a column of cells with the others."""
