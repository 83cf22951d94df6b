"""How much input gismap accepts. `docs/input.md` states these figures."""

from gismap._errors import InputError

FEATURES = 2_000_000  # in one layer
VERTICES = 10_000_000  # in one layer
FILE_BYTES = 500_000_000  # of a vector file that is read whole, such as GeoJSON
ARCHIVE_BYTES = 2_000_000_000  # once unpacked
TABLE_BYTES = 100_000_000  # of a CSV file, and of a workbook's content once unpacked
TABLE_CELLS = 10_000_000
ARCHIVE_MEMBERS = 10_000
OVERLAPS = 100  # footprints whose boxes meet one footprint's box, on average
DEM_CELLS = 4_000_000  # within reach of the sources; a finer raster is thinned to this
DEM_SOURCE_CELLS = 1_000_000_000  # within reach, before thinning
RADIUS = 300_000.0  # m, from the middle of the site to any feature


def refuse_beyond(count: float, limit: float, what: str) -> None:
    if count > limit:
        raise InputError(
            f"has {count:,.0f} {what}, and the limit is {limit:,.0f}. Clip it to the site, or split the study"
        )
