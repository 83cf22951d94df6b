"""Limits, facades and exposure: what the levels mean for land and homes."""
