"""Requests to brokers, over kafka-python's connections.

Its consumer and producer are not used: they hide which partition or broker has failed and why,
never return to the bootstrap addresses, and keep their first password.
"""

import logging
import socket
import ssl
import time
from collections.abc import Callable, Coroutine
from typing import Any

from kafka import errors
from kafka.future import Future
from kafka.net.connection import KafkaConnection
from kafka.net.inet import KafkaNetSocket
from kafka.net.selector import NetworkSelector
from kafka.net.transport import KafkaSSLTransport, KafkaTCPTransport

from ..errors import MotifletError
from .faults import UnreachableError
from .security.properties import client_config
from .topic import Address, Topic

CONNECT_SECONDS = 6
REQUEST_SECONDS = 15

_CLIENT = {"client_id": "motiflet", "receive_message_max_bytes": 128 << 20}
_STEPS_TO_SEND = 4  # Turns of the event loop from starting a task to its request's departure.
_THROTTLE_MEMORY_SECONDS = 60.0


class Connections:
    """An event loop with no thread: tasks advance only inside `wait`."""

    def __init__(self, topic: Topic) -> None:
        self._topic = topic
        self._loop = NetworkSelector(slow_task_threshold_secs=0)
        self._open: dict[tuple[Address, str], KafkaConnection] = {}
        self._news = Future()
        self._throttled_until = 0.0

    @property
    def throttled(self) -> bool:
        """Whether a quota has lately made a broker hold this client back."""
        return time.monotonic() < self._throttled_until

    def start(self, task: Callable[..., Coroutine[Any, Any, None]], *arguments: Any) -> None:
        """Runs `task(*arguments)` beside the others. `wait` raises what it raises."""

        async def run() -> None:
            try:
                await task(*arguments)
            except Exception as error:
                self._news.failure(error)
            if not self._news.is_done:
                self._news.success(None)

        self._loop.call_soon(run)

    def wait(self, seconds: float) -> None:
        """Returns when a task has ended, or after `seconds`. With 0, it only sends what is due."""
        if seconds > 0:
            self._loop.poll(seconds * 1000, self._news)
        else:
            for _ in range(_STEPS_TO_SEND):
                self._loop.poll(0)
        news, self._news = self._news, Future()
        if news.failed():
            raise news.exception

    async def ask(
        self, address: Address, request: Any, purpose: str, seconds: float = REQUEST_SECONDS
    ) -> Any:
        """The broker's response. Each `purpose` has its own connection, so none waits on another.

        Raises UnreachableError, or MotifletError for a refusal.
        """
        connection = self._open.get((address, purpose))
        if connection is None or connection.closed:
            connection = self._open[address, purpose] = self._connect(address)
        logging_in = connection.initializing and connection.sasl_enabled
        try:
            await connection
            logging_in = False
            while connection.paused and not connection.closed:
                await self._loop.sleep(0.05)
            response = await connection.send_request(request, seconds * 1000)
        except (errors.KafkaError, OSError) as error:
            if logging_in and connection.broker_version_data and "disconnected" in str(error):
                # A broker hangs up as it refuses a login, and its last words may be lost.
                error = errors.SaslAuthenticationFailedError()
            if isinstance(error, errors.SaslAuthenticationFailedError) and (
                tokens := connection.config["sasl_oauth_token_provider"]
            ):
                tokens.forget()
            raise _explained(error, address, self._topic.properties is not None) from None
        if throttle_ms := getattr(response, "throttle_time_ms", 0):
            self._throttled_until = time.monotonic() + throttle_ms / 1000 + _THROTTLE_MEMORY_SECONDS
        return response

    def close(self) -> None:
        for name in ("kafka.net.connection", "kafka.net.transport"):
            logging.getLogger(name).addFilter(_is_no_farewell)
        for connection in self._open.values():
            connection.close(_Closed())
        self._loop.close()

    def _connect(self, address: Address) -> KafkaConnection:
        # The file is read each time, so that a new password or certificate needs no restart.
        secured = client_config(self._topic.properties) if self._topic.properties else {}
        connection = KafkaConnection(self._loop, str(address), **{**_CLIENT, **secured})
        if connection.sasl_enabled:
            for name in ("kafka.net.connection", "kafka.protocol.parser"):
                logging.getLogger(name).addFilter(_holds_no_request)
        deadline = time.monotonic() + CONNECT_SECONDS

        async def connect() -> None:
            try:
                transport = await self._transport(address, secured.get("ssl_context"), deadline)
                connection.connection_made(transport)
                await connection.initialize(deadline)
            except Exception as error:
                connection.close(error)

        def give_up() -> None:  # A TLS handshake has no time limit of its own.
            if connection.initializing and connection.transport is None:
                self._loop.cancel(task)
                connection.close(errors.KafkaTimeoutError())

        task = self._loop.call_soon(connect)
        self._loop.call_at(deadline, give_up)
        return connection

    async def _transport(self, address: Address, tls: ssl.SSLContext | None, until: float) -> Any:
        sock = await self._socket(address, until)
        if tls is None:
            return KafkaTCPTransport(self._loop, sock, address.host)
        transport = KafkaSSLTransport(self._loop, sock, address.host, ssl_context=tls)
        try:
            await transport.handshake()
        except BaseException:
            transport.abort()
            raise
        return transport

    async def _socket(self, address: Address, until: float) -> socket.socket:
        """Tries each IP address of the host in turn."""
        found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
        for number, (family, kind, _, _, target) in enumerate(found, 1):
            sock = socket.socket(family, kind)
            sock.setblocking(False)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            share = (until - time.monotonic()) / (len(found) - number + 1)
            try:
                await KafkaNetSocket().sock_connect(
                    self._loop, sock, target, time.monotonic() + share
                )
                break
            except BaseException as error:
                sock.close()
                if number == len(found) or not isinstance(error, errors.KafkaError):
                    raise
        return sock


class _Closed(errors.Cancelled):
    """Ends a connection at once, on purpose."""


def _is_no_farewell(record: logging.LogRecord) -> bool:
    """kafka-python logs even that as an error."""
    return not any(isinstance(each, _Closed) for each in record.args or ())


def _holds_no_request(record: logging.LogRecord) -> bool:
    """At the level DEBUG, kafka-python logs every request, with a login's password or token."""
    return record.levelno > logging.DEBUG


def _explained(error: Exception, address: Address, has_properties: bool) -> MotifletError:
    kafka = f"Kafka at {address}"
    if isinstance(error, errors.SaslAuthenticationFailedError):
        return MotifletError(
            f"{kafka} refused the login: check the credentials and sasl.mechanism in the client "
            "properties"
        )
    if isinstance(error, errors.UnsupportedSaslMechanismError | errors.IllegalSaslStateError):
        return MotifletError(
            f"{kafka} does not offer this kind of login: check security.protocol and "
            "sasl.mechanism in the client properties"
        )
    if isinstance(error, ssl.SSLCertVerificationError):
        return MotifletError(
            f"the certificate of {kafka} is not trusted ({error.verify_message.rstrip('.')}): "
            "check the host name, and ssl.truststore.location in the client properties"
        )
    if isinstance(error, errors.IncompatibleBrokerVersion):
        return MotifletError(f"{kafka} is too old, or a controller: give a broker of 2.8 or later")
    if isinstance(error, ssl.SSLError):
        remedy = "the TLS handshake failed; check the port and the client properties"
    elif isinstance(error, socket.gaierror) or "REFUSED" in str(error):
        remedy = "check the address, and that the broker is running"
    elif has_properties:
        remedy = "it does not answer; check the address, and the protocol in the client properties"
    else:
        remedy = "it does not answer; check the address, and give `properties` for TLS or a login"
    return UnreachableError(f"cannot reach {kafka}: {remedy}")
