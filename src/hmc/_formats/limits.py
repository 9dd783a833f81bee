"""Sizes past which input is refused. Each is far above any published set; docs/files.md lists them."""

MEMBERS = 2_000_000
VALUES_PER_MEMBER = 50_000_000
MEMBER_BYTES = 2**30
KNOT_LINE_BYTES = 2**20
SUBGRIDS = 1000
FLAVORS = 1000
METADATA_BYTES = 2**20
METADATA_DEPTH = 16
METADATA_ALIASES = 100
METADATA_VALUES = 200_000
ARCHIVE_BYTES = 4 * 2**30
ARCHIVE_ENTRIES = 100_000
INDEX_BYTES = 2**24
TABLE_BYTES = 2**31
DATA_BYTES = 2**28
DATA_VALUES = 20_000_000
DATA_COLUMNS = 20_000
MATRIX_POINTS = 20_000

SMALL = 2**27
"""Not a limit: sets with up to this many bytes of values are read at once and held."""
