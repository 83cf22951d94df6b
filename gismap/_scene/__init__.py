"""Layers to geometry in three dimensions.

`site.build_site` makes the ground (`terrain*`, then `earthworks*`), the `decks` and the `obstacles`, in that order,
since each stands on what is before it. For noise, `lanes` and `edges` then turn the site into the kernels' records.
"""
