"""The geometry of sound paths, as numba kernels that know no method of calculation.

A ray is cast in plan through the `index` of edges. What it hits becomes a vertical `profile`, over which the `hull` is
the shortest way from the receiver to the source. `reflectors`, `lateral`, `decks` and `table_wall` treat the paths that
do not simply pass over the top. `records` has the data types, and `bands` the arithmetic on octave bands.
"""
