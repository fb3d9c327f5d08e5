"""The bounds on input. Each is far above real use, and is checked before the costly work."""

MIB, GIB = 2**20, 2**30

MAX_FILE_BYTES = 64 * GIB
# JSON, XML, TOML and ISS replies are parsed whole, and take many times their size in memory.
MAX_DOCUMENT_BYTES = 256 * MIB
MAX_ROW_BYTES = 100_000
MAX_COLUMNS = 1_000
MAX_TITLE_ROWS = 1_000
MAX_PROFILE_BYTES = 100_000
# A larger CSV file is read as it goes by, so its tables cannot be told apart beforehand.
MAX_REPORT_BYTES = 30 * MIB
MAX_NESTING = 32
MAX_UNPACKED_BYTES = 1 * GIB
MAX_ARCHIVE_FILES = 1_000
# Real tables pack to a fiftieth at best. What unpacks to little is spared the test.
MAX_PACKING = 200
SMALL_UNPACKED_BYTES = 32 * MIB
# A sheet is loaded as a full rectangle, however few of its cells are filled.
MAX_SHEET_CELLS = 50_000_000
MAX_EMPTY_CELLS = 10_000_000

# How much is read at a time: either is about half a million trades.
BLOCK_BYTES = 30 * MIB
CHUNK_ROWS = 500_000
# Rows that are Python objects on their way to a frame.
BATCH_ROWS = 100_000
