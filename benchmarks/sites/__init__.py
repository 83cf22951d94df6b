"""Seeded sites with banks, bridges, tunnels and walls, and redrawings of them that should change no level."""

from benchmarks.sites.generate import make_site
from benchmarks.sites.records import Site
from benchmarks.sites.redrawings import REDRAWINGS, redraw
from benchmarks.sites.studies import layers_of, study_of, write_study

__all__ = ["REDRAWINGS", "Site", "layers_of", "make_site", "redraw", "study_of", "write_study"]
