"""The results of `gismap section`: the cut on given axes (`drawing`), the whole `picture`, and the `files`."""
