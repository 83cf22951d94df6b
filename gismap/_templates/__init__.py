"""What `gismap init` writes: a study file and empty layers."""
