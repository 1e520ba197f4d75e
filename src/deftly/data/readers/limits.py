"""Limits on input, set well above real use, so that a wrong or hostile file is refused quickly."""

MAX_COLUMNS = 50_000
MAX_LINE_BYTES = 2_000_000
MAX_STATES = 500
MAX_ARCHIVE_MEMBERS = 10_000
MAX_EXPANSION = 250
"""How many times its own size a compressed file may unpack to, once it passes `FREE_EXPANSION_BYTES`."""
FREE_EXPANSION_BYTES = 100_000_000
