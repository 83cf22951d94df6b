"""The files and pictures of `gismap barrier`."""
