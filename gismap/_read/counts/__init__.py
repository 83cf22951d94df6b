"""Traffic counts, as counters and clerks make them.

Before the cells are read, `cells` fills in the labels and takes out the marks, and `summaries` takes out the totals.
Then `join` leads: `timing` places each row in the day, `blanks` tells none from a gap, `averages` makes hourly flows of
the rows, `carriageways` shares them among a road's lines, and `doubts` tells what looks wrong.
`words` and `clock` read the labels for all of them.
"""
