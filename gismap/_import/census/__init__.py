"""Japan's road traffic census: its tables, and their counts on the roads.

`tables` reads the files, through `cells`. `sections` makes flows of them, with `hours` for what was not counted.
`counting` puts those on the roads: `routes` finds a road's route within its `areas`, and `sharing` divides a count
between the lines of one road. `keys` knows the numbers of sections.
"""
