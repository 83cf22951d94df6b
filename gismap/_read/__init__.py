"""Files to checked layers in the working CRS."""
