"""The roads in plan: which lines are one road, which are its two halves, what rides on what, and where roads meet.

`joining` pairs the ends of lines, and `routes` lays the joined lines out on one axis of distance. `roads` and `bridges`
do that for their layers. Then come `divided`, `riding` and `meetings`. Nothing here depends on how the features were
cut, ordered or directed.
"""
