"""A GTFS-Realtime file as a FeedMessage of trip updates."""

import json
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from instances.errors import InputError, import_extra
from instances.files import limits
from instances.files.sheets import read_bytes
from instances.gtfs.model import counted, some

IN_MILLISECONDS = 10**11  # as seconds, a time above this would be in the year 5000


def label_of(source: str | Path | bytes) -> str:
    return "realtime" if isinstance(source, bytes) else str(source)


def seconds_of(time: int) -> int:
    """A POSIX time, which some feeds give in milliseconds."""
    return time // 1000 if time > IN_MILLISECONDS else time


def read_message(source: str | Path | bytes) -> Any:
    """The FeedMessage in a file or in bytes: a protocol buffer, or else its JSON or text form."""
    import_extra("google.transit.gtfs_realtime_pb2", "realtime")
    if not isinstance(source, str | Path | bytes):
        raise InputError(f"realtime: give a file of trip updates, or its bytes, not {type(source).__name__}")
    if isinstance(source, str | Path) and str(source).casefold().startswith(("http:", "https:")):
        raise InputError(f"{source}: railheur makes no request here; save the feed to a file, and name that")
    content = source if isinstance(source, bytes) else read_bytes(Path(source), limits.UPDATES_BYTES)
    label = label_of(source)
    limits.refuse_size(label, len(content), limits.UPDATES_BYTES)
    message = _parsed(content, label)
    if len(message.entity) > limits.UPDATES:
        raise InputError(f"{label}: has {len(message.entity):,} entities; the limit is {limits.UPDATES:,}")
    if message.entity and not any(one.HasField("trip_update") or one.is_deleted for one in message.entity):
        kinds = ("vehicle position", "vehicle"), ("alert", "alert")
        counts = {words: sum(one.HasField(field) for one in message.entity) for words, field in kinds}
        found = " and ".join(counted(count, words) for words, count in counts.items() if count)
        raise InputError(f"{label}: has no trip updates, but only {found or 'other entities'}")
    return message


def _parsed(content: bytes, label: str) -> Any:
    empty = import_module("google.transit.gtfs_realtime_pb2").FeedMessage
    as_json, as_text, base = (
        import_module(f"google.protobuf.{name}") for name in ("json_format", "text_format", "message")
    )
    with suppress(base.Error):
        if (message := empty.FromString(content)).header.gtfs_realtime_version:
            return message
    limits.refuse_size(
        label, len(content), limits.UPDATES_TEXT_BYTES, "is no protocol buffer, and as text is"
    )
    text, cause = content.decode("utf-8-sig", "replace"), "is not a GTFS-Realtime feed, or is cut short"
    try:
        if text.lstrip().startswith("{"):
            message = as_json.ParseDict(keys := json.loads(text), empty(), ignore_unknown_fields=True)
            if not keys.keys() <= {"header", "entity"}:
                cause = f"is JSON with the keys {some(keys)}; a GTFS-Realtime feed has header and entity"
                message = message if "entity" in keys else empty()
        else:
            message = as_text.Parse(text, empty(), allow_unknown_extension=True)
        if message.header.gtfs_realtime_version:
            return message
    except (as_json.Error, as_text.Error, ValueError, RecursionError) as error:
        cause += _where(text, error)
    raise InputError(f"{label}: {cause}")


def _where(text: str, error: Exception) -> str:
    """The parser's own words, if the file is meant as a feed's text."""
    return f" ({str(error)[:120]})" if "gtfs" in text[:2000].casefold() else ""
