"""The report of a result folder: one HTML file that needs no other."""
