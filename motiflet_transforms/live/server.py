"""The web server: its socket, and the limits on its connections."""

import socket
import threading
from typing import Any

import uvicorn
from starlette.applications import Starlette
from uvicorn.protocols.http.h11_impl import H11Protocol

from ..errors import MotifletError
from .guards import HEADER_SECONDS, MAX_CONNECTIONS, MAX_HEADER_BYTES, MAX_URL_BYTES
from .options import PageOptions


def listen(options: PageOptions) -> tuple[socket.socket, str]:
    """The socket, and the page's address."""
    is_version_6 = ":" in options.host
    host = f"[{options.host}]" if is_version_6 else options.host
    try:
        family = socket.AF_INET6 if is_version_6 else socket.AF_INET
        listener = socket.create_server((options.host, options.port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise MotifletError(
            f"cannot serve the page on {host}:{options.port} ({cause}): give another port or --host"
        ) from None
    # Or an answer's body would wait 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener, f"http://{host}:{listener.getsockname()[1]}/"


def serve_in_background(app: Starlette, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app,
        http=_Connection,
        ws="none",
        lifespan="off",
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=MAX_CONNECTIONS,
        h11_max_incomplete_event_size=MAX_URL_BYTES + MAX_HEADER_BYTES,
    )
    threading.Thread(target=uvicorn.Server(config).run, args=([listener],), daemon=True).start()


class _Connection(H11Protocol):
    """uvicorn waits for a request's headers for ever, so silent clients could take every place."""

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._await_request()

    def on_response_complete(self) -> None:
        self._deadline.cancel()
        self._await_request()
        super().on_response_complete()

    def _await_request(self) -> None:
        self._deadline = self.loop.call_later(HEADER_SECONDS, self._close_if_idle)

    def _close_if_idle(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()
