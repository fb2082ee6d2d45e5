"""Limits on the size of input. Past them a file is refused at once, before it can fill the memory."""

import zipfile
from collections.abc import Sequence

from instances.errors import InputError

MEGABYTE = 1 << 20

TOML_BYTES = 2 * MEGABYTE
TABLE_BYTES = 200 * MEGABYTE
TABLE_ROWS = 3_000_000
TABLE_COLUMNS = 2_000
WORKBOOK_CELLS = 10_000_000

FEED_BYTES = 4096 * MEGABYTE
FEED_LINE_BYTES = MEGABYTE
FEED_TRAINS = 50_000
FEED_CALLS = 1_500_000

DISRUPTIONS = 100  # of one key in a scenario
LATE_TRAINS = 2_000

UPDATES_BYTES = 20 * MEGABYTE
UPDATES_TEXT_BYTES = 4 * MEGABYTE
UPDATES = 50_000

# Padded timetables pack up to 200 to 1; a run of one byte packs 1,000 to 1.
PACKING = 500


def refuse_size(label: str, size: int, limit: int, verb: str = "is") -> None:
    if size > limit:
        raise InputError(f"{label}: {verb} more than the limit of {limit // MEGABYTE:,} MB")


def refuse_archive(label: str, members: Sequence[zipfile.ZipInfo], limit: int) -> None:
    """Judge a zip by the sizes that it states; `zipfile` hands out no more than those."""
    refuse_size(label, sum(member.file_size for member in members), limit, "unpacks to")
    for member in members:
        if member.file_size > max(20 * MEGABYTE, PACKING * member.compress_size):
            cause = f"unpacks to {member.file_size // MEGABYTE:,} MB, past the limit of {PACKING} times"
            raise InputError(f"{label}: {member.filename} {cause} its packed size")
        # One block of bzip2 can unpack to gigabytes before its stated size is looked at.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA):
            raise InputError(f"{label}: {member.filename} is packed in an unusual way; unpack the zip first")
        if member.flag_bits & 1:
            raise InputError(f"{label}: {member.filename} needs a password; unpack the zip first")
