"""Limits on a file of messages to seal. A corpus is bound only by the nesting."""

MAX_FILE_BYTES = 16_000_000
MAX_ROWS = 500_000
MAX_MESSAGE_CHARACTERS = 20_000
MAX_NESTING = 64
