"""Open data to a study that runs.

`job` leads. `sources` walks the files, and each reader in `kinds` turns the ones that it knows into a `harvest`.
`extent` finds the site. `combining` and `terrain` lay the sources over one another, `census` adds counts, and `filling`
guesses the rest from `defaults`. `writing` saves the study.
"""
