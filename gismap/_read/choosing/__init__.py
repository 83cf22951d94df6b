"""From an entry of `[layers]` to the features that it means.

`gathering` finds the files, with `patterns` and `archives`. `sublayers` takes their layers, and `merging` makes them
one. `picking` then applies `where`, and what `tags`, `drawings`, `outlines` and `mixed_kinds` know.
"""
