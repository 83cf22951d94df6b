"""Two result folders against each other."""
