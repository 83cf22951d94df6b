"""How much input gismap accepts. `docs/guide/input.md` states these figures."""

from gismap._errors import InputError
from gismap._message import Message

FEATURES = 2_000_000  # in one layer
VERTICES = 10_000_000  # in one layer
FILE_BYTES = 500_000_000  # of a vector file that is read whole, such as GeoJSON
ARCHIVE_BYTES = 2_000_000_000  # once unpacked
TABLE_BYTES = 100_000_000  # of a CSV file, and of a workbook's content once unpacked
TABLE_CELLS = 10_000_000
ARCHIVE_MEMBERS = 10_000
PATTERN_MATCHES = 10_000  # files that a pattern or a folder stands for
OVERLAPS = 100  # footprints whose boxes meet one footprint's box, on average
DEM_CELLS = 4_000_000  # within reach of the sources; a finer raster is thinned to this
DEM_SOURCE_CELLS = 1_000_000_000  # within reach, before thinning
RADIUS = 300_000.0  # m, from the middle of the site to any feature
COORDINATE = 1e12  # no map reaches this, in any unit

# m. No land lies below or above these, so a value beyond them can only mean "no data".
LOWEST_ELEVATION = -500
HIGHEST_ELEVATION = 9000


class Counted:
    """What a limit counts. Made once, since some limits are checked at every row."""

    FEATURES = Message("files.counted_features")
    VERTICES = Message("files.counted_vertices")
    VERTICES_SO_FAR = Message("files.counted_vertices_so_far")
    ROWS_SO_FAR = Message("files.counted_rows_so_far")
    CELLS_SO_FAR = Message("files.counted_cells_so_far")
    CELLS_IN_REACH = Message("files.counted_cells_in_reach")
    CELLS_IN_BLOCK = Message("files.counted_cells_in_block")
    FILES = Message("files.counted_files")
    BYTES = Message("files.counted_bytes")
    UNPACKED_BYTES = Message("files.counted_unpacked_bytes")
    UNPACKED_BYTES_SO_FAR = Message("files.counted_unpacked_bytes_so_far")


def refuse_beyond(count: float, limit: float, counted: Message) -> None:
    if count > limit:
        raise InputError(Message("files.too_large", count=count, counted=counted, limit=limit))
