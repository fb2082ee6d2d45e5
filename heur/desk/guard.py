"""Who may talk to the desk: the checks that every request passes before any route sees it."""

import base64
import hmac
import ipaddress
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heur.desk import limits
from heur.desk.limits import Refusal
from instances.errors import InputError
from instances.files.limits import UPDATES_BYTES

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_ALWAYS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_WITH_STATUS = {
    401: {"WWW-Authenticate": 'Basic realm="railheur: the token is the password", charset="UTF-8"'},
    503: {"Retry-After": "2"},
}
FEEDS = "/api/realtime/"
_FROM_PROXIES = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^\s:/@\[\]]+))(?::\d{1,5})?")


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _name_in(host: str) -> str:
    return match[1] or match[2] if (match := _HOST.fullmatch(host)) else ""


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


@dataclass(frozen=True)
class Access:
    """Where the desk listens, the further `names` by which it may be called, and its token.

    The `feed_token` gives the right to read the served feed, and no other.
    """

    host: str = "127.0.0.1"
    token: str = ""
    names: Sequence[str] = ()
    feed_token: str = ""

    def __post_init__(self) -> None:
        if self.feed_token and self.token in ("", self.feed_token):
            raise InputError("--feed-token: goes with a --token, and must differ from it")
        if not self.token.strip() and not _is_loopback(self.host):
            raise InputError(
                f"--host {self.host}: other machines could reach the desk, so it needs a token; "
                "set HEUR_TOKEN, or give --token"
            )

    def admit(self, method: str, path: str, headers: Headers) -> None:
        """Raises Refusal."""
        host = headers.get("host", "").lower()
        if not self._knows(host):
            raise Refusal(403, "the desk is not known by this Host name; start it with --allow-host NAME")
        is_link = (method, path, headers.get("sec-fetch-mode")) == ("GET", "/", "navigate")
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link
        origin = headers.get("origin")
        if is_foreign or (origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")):
            raise Refusal(403, "the desk takes no requests from pages of other origins")
        is_reading = method in ("GET", "HEAD")
        tokens = [self.token, *[self.feed_token] * (is_reading and path.startswith(FEEDS))]
        if self.token and not any(hmac.compare_digest(_token_in(headers), t.encode()) for t in tokens if t):
            raise Refusal(401, "the desk needs its token, as a Bearer token or as the password")
        is_passed_on = not _is_loopback(_name_in(host)) or any(name in headers for name in _FROM_PROXIES)
        if is_passed_on and not (self.token or is_reading):
            raise Refusal(403, "through a proxy the desk can only be read, unless it is started with a token")

    def _knows(self, host: str) -> bool:
        """A name is a risk because its owner can point it here. An address is none."""
        if not (name := _name_in(host)):
            return False
        by_address = _address(name) is not None and not _is_loopback(self.host)
        return by_address or _is_loopback(name) or name in map(str.lower, (self.host, *self.names))


def _token_in(headers: Headers) -> bytes:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return given.strip().encode("latin-1")
    try:
        return base64.b64decode(given).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""


def refused(refusal: Refusal) -> Response:
    body = json.dumps({"faults": refusal.faults})
    return Response(body, refusal.status, _WITH_STATUS.get(refusal.status), "application/json")


class Guard:
    """Middleware that admits a request, reads its body up to the limit, and marks the answer."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app, self.access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
        if scope["type"] != "http":
            return

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_ALWAYS)
            await send(message)

        headers = Headers(scope=scope)
        most = UPDATES_BYTES if f"{scope['path']}/" == FEEDS else limits.BODY_BYTES
        try:
            self.access.admit(scope["method"], scope["path"], headers)
            unread = [await _whole_body(headers, receive, most)]
        except Refusal as refusal:
            await refused(refusal)(scope, receive, marked)
            return

        async def replayed() -> Message:
            return unread.pop() if unread else await receive()

        await self.app(scope, replayed, marked)


async def _whole_body(headers: Headers, receive: Receive, most: int) -> Message:
    body, stated = bytearray(), int(headers.get("content-length", 0))
    while max(stated, len(body)) <= most:
        message = await receive()
        if message["type"] != "http.request":
            raise Refusal(400, "the request was cut off")
        body += message.get("body", b"")
        if not message.get("more_body") and len(body) <= most:
            return {"type": "http.request", "body": bytes(body)}
    raise Refusal(413, f"the body is larger than the limit of {most:,} bytes")
