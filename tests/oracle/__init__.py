"""The oracle for the noise sweep: one profile for each pair of source and receiver, cut against every edge.

It is written from the methods' formulas and docs/methods/noise.md, in decibels, and shares no geometry or propagation
code with gismap. It has no decks, lateral paths or tabled walls. numba only makes it bearable on a real town.
"""
