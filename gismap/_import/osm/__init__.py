"""OpenStreetMap.

`pbf` reads the ways and relations of a file, and `xml` first rewrites its file as such a one. `shapes` makes features
of them, as `shapefiles` does of its rows. `layers` hands the features to `roads`, `buildings`, `walls` and `ground`,
which know the tags. `parts` cuts a building by the heights of its parts.
"""
