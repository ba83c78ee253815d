"""The largest input that is read. docs/input.md lists these beside the search's limits."""

from .. import settings
from ..errors import MotifletError

MAX_RECORD_BYTES = 16 * 2**20  # Also for a line of a file. A broker's own default is 1 MiB.
MAX_UNPACKED_BYTES = 64 * 2**20  # A compressed record, once unpacked.
MAX_BLOCK = 1_000_000  # Values in a record.
MAX_FIELDS = 20_000  # Fields of a record, or columns of a table. A spreadsheet has 16,384.
MAX_READINGS = 100_000  # Objects or lines in a record.
MAX_NESTING = 32
MAX_CHANNELS = settings.MAX_CHANNELS
MAX_NAME = 1024  # Characters.
MAX_RECORDING = 500_000_000  # Values of a file that are in memory at once.
MAX_DOCUMENT = 2**28  # Characters of a text that is parsed whole, into ten times its size.
MAX_WHOLE_FILE_BYTES = 2**30  # Unpacked, of a format that cannot be read piece by piece.
# A reader in a process of its own may take this memory, and so many times its file's size more.
READER_BYTES, READER_GROWTH = 2**29, 2000
MAX_READER_BYTES = 2**34
MAX_READER_SECONDS = 600  # For one piece.


def check(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise MotifletError(f"more than {limit:,} {what}: {remedy}")
