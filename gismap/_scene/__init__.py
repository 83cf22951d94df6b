"""Layers to geometry in three dimensions.

`site.build_site` surveys the ground (`terrain*`) and then builds the `road_model`: the `network` joins what was drawn,
the `alignment` gives it levels, and `cross_section` builds earthworks and decks. `attachment` stands buildings and
walls on those. For noise, `lanes` and `edges` then turn the site into the kernels' records.
"""
