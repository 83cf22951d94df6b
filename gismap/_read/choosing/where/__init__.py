"""A layer's `where`: a condition in the manner of SQL and QGIS.

`syntax` parses it into tests made of `logic`, and `selection` applies those to the rows. The text is never handed to
GDAL, SQLite or Python, and the grammar has no functions, so a condition can read nothing else and run nothing.
"""

from gismap._read.choosing.where.selection import select
from gismap._read.choosing.where.syntax import Condition, parse

__all__ = ["Condition", "parse", "select"]
