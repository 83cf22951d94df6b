"""Barrier sections: their file, the `gismap barrier` results, and the table that puts them on the map."""
