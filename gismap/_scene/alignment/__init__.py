"""The roads in level: one profile through each road and junction. A deck and its road have the same.

`stations` samples the routes. `ground_line` is the level that a road at grade would have, and `stated` what the layers
say of each station, with `spans` for the decks. `junctions` decides who meets and who passes over, `ramps` leads each
level into the next, `headroom` lifts and lowers the roads that have only a `layer`, and `profile` runs all that.
"""
