"""Which column is which field, and in what unit.

`matching` pairs them by their `headings`, and `seconds` weighs further candidates. `reading` reads the cells in their
`stated_units`. `unused` doubts what is left over.
"""
