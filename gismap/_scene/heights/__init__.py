"""Z and heights held against the ground: what cannot be is mended or doubted before anything is built on it.

`meaning` doubts a whole layer, and `zeros` takes out Z that was never set. `roads`, `walls`, `points` and `buildings`
compare each feature's Z with its `height`. `canopies` finds the buildings that are open beneath.
"""
