"""The page's addresses."""

import asyncio
import base64
import hashlib
import json
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from importlib.resources import files
from string import Template
from typing import Any

import orjson
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Route

from ..errors import MotifletError
from ..formats.commands import command_from_json, new_id
from ..report.page import shared_script, shared_style
from ..stream.conditions import STATES
from . import download, journal, views
from .guards import MAX_COMMANDS_A_MINUTE, MAX_OPEN_PAGES, Guard, json_body
from .history import History, storable
from .options import PageOptions
from .pacing import Pacer

_SCRIPTS = ("parts.js", "plant.js", "commands.js", "sensor.js", "twins.js", "main.js")
_LOOK_SECONDS, _HEARTBEAT_SECONDS = 0.1, 5.0
_COOKIE_SECONDS = 400 * 86_400  # The most that browsers grant: a page on a wall must stay open.
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Handler = Callable[[Request], Awaitable[Response]]


class Site:
    """`offer` hands a command to the stream."""

    def __init__(
        self,
        history: History,
        options: PageOptions,
        pacer: Pacer,
        offer: Callable[[journal.Entry], None],
    ) -> None:
        self._history, self._options, self._pacer, self._offer = history, options, pacer, offer
        self._guard = Guard(options.token)
        self._html, self._policy = _page()
        self._open_pages, self._trouble = 0, ""
        routes = [
            self._route("/", self._front, is_public=True),
            self._route("/api/login", self._log_in, "POST", is_public=True),
            self._route("/api/updates", self._updates),
            self._route("/api/sensors", self._plant),
            self._route("/api/sensor", self._sensor),
            self._route("/api/twins", self._twins),
            self._route("/api/cycles.csv", self._cycles),
            self._route("/api/commands", self._command, "POST"),
        ]
        self.app = Starlette(routes=routes, exception_handlers={HTTPException: _refusal})
        self.app.router.redirect_slashes = False

    def show_trouble(self, words: str) -> None:
        self._trouble = words
        self._pacer.note_change()

    def _route(
        self, path: str, handler: Handler, method: str = "GET", is_public: bool = False
    ) -> Route:
        async def guarded(request: Request) -> Response:
            self._guard.check(request)
            if not (is_public or self._guard.admits(request)):
                raise HTTPException(401, "this page needs its token")
            response = await handler(request)
            response.headers.update(_HEADERS)
            return response

        return Route(path, guarded, methods=[method])

    async def _front(self, request: Request) -> Response:
        """It holds no data, and asks for the token where that is needed."""
        headers = {"Content-Security-Policy": self._policy}
        if self._guard.admits(request):
            return HTMLResponse(self._html, headers=headers)
        return HTMLResponse(self._html, 401, headers | {"WWW-Authenticate": "Bearer"})

    async def _log_in(self, request: Request) -> Response:
        if not self._guard.is_token((await json_body(request)).get("token")):
            raise HTTPException(401, "that is not the token")
        response = _json({})
        response.set_cookie(
            self._guard.cookie_name,
            self._guard.cookie,
            max_age=_COOKIE_SECONDS,
            secure=request.headers.get("origin", "").startswith("https:"),
            httponly=True,
            samesite="strict",
        )
        return response

    async def _updates(self, _: Request) -> Response:
        if self._open_pages >= MAX_OPEN_PAGES:
            raise HTTPException(503, f"{MAX_OPEN_PAGES} pages are open already: close one")
        return StreamingResponse(
            self._revisions(), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"}
        )

    async def _revisions(self) -> AsyncIterator[str]:
        """Only the latest is ever sent, so nothing piles up behind a slow browser."""
        self._open_pages += 1
        try:
            yield "retry: 1000\n\n"
            told, due = None, 0.0
            while True:
                if told != self._pacer.revision or time.monotonic() >= due:
                    told, due = self._pacer.revision, time.monotonic() + _HEARTBEAT_SECONDS
                    yield f"data: {told}\n\n"
                await asyncio.sleep(_LOOK_SECONDS)
        finally:
            self._open_pages -= 1

    async def _plant(self, request: Request) -> Response:
        state, text = (request.query_params.get(name, "") for name in ("state", "name"))
        if state not in ("", *STATES):
            raise HTTPException(400, f"state must be one of {', '.join(STATES)}")
        return await self._view(views.plant, state, text, _number(request, "page") or 0)

    async def _sensor(self, request: Request) -> Response:
        key, channel = self._key(request.query_params.get("sensor")), _number(request, "channel")
        cycles, events = _number(request, "cycles") or 300, _number(request, "events") or 20
        return await self._view(views.sensor, key, channel, cycles, events)

    async def _twins(self, request: Request) -> Response:
        label = request.query_params.get("sensor")
        motif = request.query_params.get("motif", "")
        return await self._view(views.twin_groups, motif, self._key(label) if label else 0)

    async def _cycles(self, request: Request) -> Response:
        label = request.query_params.get("sensor", "")
        pieces = download.cycles_as_csv(self._history, self._key(label), label)
        attachment = f'attachment; filename="{download.file_name(label)}"'
        headers = {"Content-Disposition": attachment}
        return StreamingResponse(self._paced(pieces), media_type="text/csv", headers=headers)

    async def _command(self, request: Request) -> Response:
        fields = await json_body(request)
        if not self._options.takes_commands:
            raise HTTPException(409, "this page only shows: start it with --control TOPIC")
        key, now = self._key(fields.get("sensor")), time.time()
        with self._history.transaction() as db:
            if journal.sent_since(db, now - 60) >= MAX_COMMANDS_A_MINUTE:
                raise HTTPException(429, f"at most {MAX_COMMANDS_A_MINUTE} commands a minute")
            [name] = db.execute("SELECT name FROM sensors WHERE key = ?", (key,)).fetchone()
            try:
                fields = {"id": new_id()} | fields | {"sensor": json.loads(name)}
                command = command_from_json(json.dumps(fields))
            except MotifletError as error:
                raise HTTPException(400, str(error)) from None
            entry = journal.add(db, key, command, now)
        if entry is not None:
            self._offer(entry)
            self._pacer.note_change()
        return _json({"id": storable(command.id)}, 202)

    def _key(self, label: object) -> int:
        if not isinstance(label, str):
            raise HTTPException(400, "give a sensor's name")
        with self._history.transaction() as db:
            if (key := views.find(db, storable(label, len(label)))) is None:
                raise HTTPException(404, "no sensor has that name")
        return key

    async def _view(self, view: Callable[..., views.View], *arguments: Any) -> Response:
        def read() -> tuple[views.View, views.View]:
            with self._history.transaction() as db:
                return view(db, *arguments), views.status(db)

        screen, status = await self._pacer.answer((view, arguments), read)
        page = {
            "title": storable(self._options.title),
            "takesCommands": self._options.takes_commands,
            "trouble": self._trouble,
            "now": time.time(),
        }
        return _json(screen | {"status": status | page})

    async def _paced(self, pieces: Iterator[str]) -> AsyncIterator[str]:
        while piece := await self._pacer.run(lambda: next(pieces, "")):
            yield piece


def _json(document: Any, status: int = 200) -> Response:
    """What is not finite becomes null."""
    return Response(orjson.dumps(document), status, media_type="application/json")


async def _refusal(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    response = _json({"error": storable(error.detail, 500)}, error.status_code)
    response.headers.update({**_HEADERS, **(error.headers or {})})
    if error.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _number(request: Request, name: str) -> int | None:
    if (text := request.query_params.get(name)) is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) <= 9):
        raise HTTPException(400, f"{name} must be a whole number of at most 9 digits")
    return int(text)


def _page() -> tuple[str, str]:
    """The whole page, and the policy by which a browser refuses any script or style but its own."""
    style = shared_style() + _asset("live.css")
    script = "\n".join([shared_script(), *map(_asset, _SCRIPTS)])
    policy = (
        "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'; "
        f"style-src '{_digest(style)}'; script-src '{_digest(script)}'"
    )
    return Template(_asset("page.html")).substitute(style=style, script=script), policy


def _asset(name: str) -> str:
    return files(f"{__package__}.assets").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
