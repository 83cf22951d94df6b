"""How a map is computed piece by piece: tiles, threads, the tile cache and the Dask cluster."""
