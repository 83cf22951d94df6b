"""A terrain from rasters.

`tiles` reads each file's header, with `units`. `sheets` joins the tiles that share one grid of cells, `fill_values` and
`spikes` take out the heights that cannot be, and `mosaic` lays the sheets over one another. `seams` doubts tiles that
do not fit.
"""
