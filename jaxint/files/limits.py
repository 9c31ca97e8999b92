"""How large an input may be. Each is well above real use, and is checked before the work."""

MOST_BYTES = 1_000_000_000
MOST_SCENARIO_BYTES = 200_000_000
MOST_PATTERN_BYTES = 20_000_000
MOST_FILING_BYTES = 500_000_000
MOST_MASK_CELLS = 25_000_000
# Of a filing, besides the cells of its masks.
MOST_FILING_ELEMENTS = 1_000_000
MOST_ROWS = 5_000_000
# Of a list whose entries are tables of keys, such as regions or whole antennas.
MOST_RECORDS = 100_000
MOST_COLUMNS = 1000
MOST_SHEETS = 1000
MOST_ARCHIVE_MEMBERS = 10_000
# An archive may unpack to this many bytes, or else to this many times its own size.
FREE_UNPACKED_BYTES, MOST_UNPACKING_RATIO = 50_000_000, 100
MOST_ELEMENTS = 50_000_000
MOST_DEPTH = 100
MOST_EPHEMERIS_BYTES = 4_000_000_000
