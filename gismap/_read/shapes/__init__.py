"""A layer's geometry. `taking` checks it before it is placed, `geometry` repairs it after, `repairs` records."""
