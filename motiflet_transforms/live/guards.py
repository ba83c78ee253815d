"""What every request must pass: its size, its Host, its token, and for a command its Origin."""

import asyncio
import hashlib
import hmac
import json
from typing import Any
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from .options import is_loopback

MAX_URL_BYTES = 4096
MAX_HEADER_BYTES = 16_384
MAX_BODY_BYTES = 4096
HEADER_SECONDS = BODY_SECONDS = 5.0
MAX_CONNECTIONS = 200
MAX_OPEN_PAGES = 100
MAX_COMMANDS_A_MINUTE = 120


class Guard:
    def __init__(self, token: str | None) -> None:
        self._token = token
        # A browser keeps this in place of the token. Cookies ignore ports, so its name is its own.
        self.cookie = hmac.new((token or "").encode(), b"cookie", "sha256").hexdigest()
        self.cookie_name = f"motiflet-{hashlib.sha256(self.cookie.encode()).hexdigest()[:8]}"

    def check(self, request: Request) -> None:
        """All but the token."""
        if len(request.scope["raw_path"]) + len(request.scope["query_string"]) > MAX_URL_BYTES:
            raise HTTPException(414, f"the address has more than {MAX_URL_BYTES:,} bytes")
        if sum(len(name) + len(value) for name, value in request.headers.raw) > MAX_HEADER_BYTES:
            raise HTTPException(431, f"the headers have more than {MAX_HEADER_BYTES:,} bytes")
        host = request.headers.get("host", "")
        # A site can point its own name at 127.0.0.1. It cannot get the token that way.
        if self._token is None and not is_loopback(_host_name(host)):
            raise HTTPException(
                403, "this page answers only to localhost: for another name, give it --token-file"
            )
        if request.method not in ("GET", "HEAD") and not _is_own_origin(request, host):
            raise HTTPException(403, "commands are taken only from this page, not another origin")

    def admits(self, request: Request) -> bool:
        if self._token is None:
            return True
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.is_token(given)
        return _same(request.cookies.get(self.cookie_name, ""), self.cookie)

    def is_token(self, given: object) -> bool:
        return isinstance(given, str) and bool(self._token) and _same(given, self._token or "")


async def json_body(request: Request) -> dict[str, Any]:
    # No form can send this type, and another site's script must first ask leave, which we refuse.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "send JSON, with Content-Type: application/json")
    too_large = HTTPException(413, f"the body has more than {MAX_BODY_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for piece in request.stream():
                if len(body := body + piece) > MAX_BODY_BYTES:
                    raise too_large
        document = json.loads(body)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the body took more than {BODY_SECONDS:g} seconds") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise HTTPException(400, "the body must be a JSON object")
    return document


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_own_origin(request: Request, host: str) -> bool:
    """A browser always names the origin of a POST. A program such as curl names none."""
    origin = request.headers.get("origin")
    is_own = origin is None or origin.lower() in (
        f"http://{host}".lower(),
        f"https://{host}".lower(),
    )
    return is_own and request.headers.get("sec-fetch-site", "same-origin") == "same-origin"


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
