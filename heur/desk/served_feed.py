"""The day's plan as the GTFS-Realtime that the desk serves."""

from typing import Any

from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage

from heur.desk.limits import Refusal
from heur.desk.versions import FEED, Versions
from heur.feeds.exporting.realtime import VERSION
from instances.errors import InputError


def stored_feed(versions: Versions, name: str) -> Any:
    """The message that was stored last today; with none, one that has no entities."""
    last = next((one for one in reversed(versions.today) if one.kind != "close"), None)
    if last is None:
        return FeedMessage(header={"gtfs_realtime_version": VERSION, "incrementality": "FULL_DATASET"})
    if last.no_feed:
        raise Refusal(404, "the plan in force has no feed", last.no_feed)
    try:
        message = FeedMessage.FromString((file := versions.home(last.number) / FEED / name).read_bytes())
    except (OSError, DecodeError):
        message = FeedMessage()
    if not message.IsInitialized():
        raise InputError(f"{file}: cannot be read")
    return message


def stamped(message: Any, posix: int) -> Any:
    """A message that says that it still holds at a moment."""
    message.header.timestamp = posix
    for entity in (entity for entity in message.entity if entity.HasField("trip_update")):
        entity.trip_update.timestamp = posix
    return message
