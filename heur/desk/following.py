"""Following a feed of trip updates: a file that is written again and again, or an address."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from heur.desk.limits import Refusal
from instances.errors import InputError
from instances.files.limits import UPDATES_BYTES, refuse_size
from instances.files.sheets import read_bytes


@dataclass(frozen=True)
class Source:
    """Where trip updates come from, every `interval` seconds. An attempt is given up after `timeout`."""

    place: str
    interval: float = 30
    timeout: float = 10

    def __post_init__(self) -> None:
        if "://" in self.place and not (self._is_address and self.name):
            raise InputError("--realtime: give a file, or an address that begins with http:// or https://")

    @property
    def _is_address(self) -> bool:
        return self.place.casefold().startswith(("http://", "https://"))

    @property
    def name(self) -> str:
        """Of an address only the host, since the rest may hold a key."""
        try:
            return (urlsplit(self.place).hostname or "") if self._is_address else self.place
        except ValueError:
            return ""

    async def fetch(self) -> bytes:
        """Raises InputError."""
        try:
            async with asyncio.timeout(self.timeout):
                if self._is_address:
                    return await self._download()
                return await asyncio.to_thread(read_bytes, Path(self.place), UPDATES_BYTES)
        except TimeoutError:
            raise InputError(f"{self.name}: gave no whole answer within {self.timeout:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise InputError(f"{self.name}: cannot be reached ({type(error).__name__})") from None

    async def _download(self) -> bytes:
        """No redirect is followed and no proxy is asked, so that only the operator's address is requested."""
        content = bytearray()
        async with (
            httpx.AsyncClient(
                trust_env=False, timeout=None, headers={"Accept-Encoding": "identity"}
            ) as client,
            client.stream("GET", self.place) as reply,
        ):
            if reply.status_code != httpx.codes.OK:
                advice = "; give the address that it leads to" * reply.is_redirect
                raise InputError(f"{self.name}: answered with status {reply.status_code}{advice}")
            async for chunk in reply.aiter_bytes():
                content += chunk
                refuse_size(self.name, len(content), UPDATES_BYTES, "sends")
        return bytes(content)


async def follow(
    source: Source, take: Callable[[bytes], Awaitable[object]], failed: Callable[[str], None]
) -> None:
    """For ever. Whatever goes wrong with one file, the next is tried."""
    while True:
        pause = asyncio.create_task(asyncio.sleep(source.interval))
        try:
            await take(await source.fetch())
        except (InputError, Refusal) as error:
            failed("; ".join(error.faults[:3]))
        except Exception as error:
            logging.getLogger("uvicorn.error").exception("The trip updates could not be taken in")
            failed(f"railheur has failed ({type(error).__name__}); the desk's log has the cause")
        await pause
