"""Files to checked layers in the working CRS."""

from gismap._read.study_layers import read_inputs

__all__ = ["read_inputs"]
