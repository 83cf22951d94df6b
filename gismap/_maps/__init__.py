"""Each model over points, and the tiles and workers that cover a map."""
