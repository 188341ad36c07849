"""Starts and stops the app, and decides whom it lets in.

A roster holds people's pay, and any web page can send requests to a local port. So only a browser that was given the
app's address, with its random token, gets an answer.
"""

from __future__ import annotations

import os
import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path

import uvicorn
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wfopt._app.pages import pages
from wfopt._app.runs import Runs
from wfopt._core.issues import Place, refusal
from wfopt._report.files import make_folder
from wfopt._tables.text import MOST_BYTES, reading_within

_ADDRESS = "127.0.0.1"
_SECONDS_TO_FINISH = 3  # for the requests that are being answered when the app is stopped
_TOO_LARGE = f"The upload is past the limit of {MOST_BYTES // 10**6} MB. Drop unused columns, or split the file."


def serve(folder: Path, port: int, *, opens_browser: bool) -> None:
    """Serve the study in a folder until Ctrl-C, or until the user quits."""
    make_folder(folder)
    try:
        os.chdir(folder)
        listener = socket.create_server((_ADDRESS, port))
    except OSError as reason:
        message = f"The app cannot start in {folder} on port {port} ({reason.strerror})."
        raise refusal("cannot_start", message, "Choose another, or leave --port out.", Place(column="port")) from None
    tempfile.tempdir = str(Path.cwd())  # A large upload is spooled to a file, which must not lie anywhere else.

    def stop(*_: object) -> None:
        server.should_exit = True

    runs = Runs()
    guard = Guard(pages(runs, stop), f"{_ADDRESS}:{listener.getsockname()[1]}")
    # An address holds the token, so requests are not logged.
    settings = {"access_log": False, "log_level": "critical", "timeout_graceful_shutdown": _SECONDS_TO_FINISH}
    server = uvicorn.Server(uvicorn.Config(guard, lifespan="off", ws="none", proxy_headers=False, **settings))  # type: ignore[arg-type]
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, stop)
    print(f"The study is in {Path.cwd()}. Open this address, and keep it to yourself:", guard.address, sep="\n")
    print("Press Ctrl-C to stop the app.", flush=True)
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=[guard.address], daemon=True).start()
    try:
        server.run(sockets=[listener])
    finally:
        runs.end_all()
    print("The app has stopped.")


class Guard:
    """Lets only the user's own browser through to the pages, and keeps what they read inside the folder."""

    def __init__(self, app: ASGIApp, host: str) -> None:
        self._app, self._host, self._origin = app, host, f"http://{host}"
        self._token, self._session = secrets.token_urlsafe(32), secrets.token_urlsafe(32)
        self._cookie = f"wfopt-{host.rpartition(':')[2]}"  # A browser keeps cookies by host, whatever the port.
        self.address = f"{self._origin}/?token={self._token}"
        # The reports have inline styles, and their charts are data.
        policy = (
            f"default-src 'none'; script-src {self._origin}/app.js; style-src 'self' 'unsafe-inline'; img-src data:; "
            "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
        )
        self._headers = {
            "Content-Security-Policy": policy,
            "Cross-Origin-Resource-Policy": "same-origin",
            "Cross-Origin-Opener-Policy": "same-origin",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MOST_BYTES:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        with reading_within(Path.cwd().resolve()):
            await (self._own_answer(Request(scope)) or self._app)(scope, receive_within_limit, send_with_headers)

    def _own_answer(self, request: Request) -> Response | None:
        """Refuse a request, or exchange its token for a cookie. Give None if it may pass."""
        headers, is_change = request.headers, request.method not in ("GET", "HEAD")
        if headers.getlist("host") != [self._host]:
            return PlainTextResponse(f"This app answers only at {self._origin}.", 403)
        is_own = headers.get("origin", self._origin) == self._origin
        if is_change and not (is_own and headers.get("sec-fetch-site", "same-origin") == "same-origin"):
            return PlainTextResponse("Only the app's own pages may change the study.", 403)
        if not is_change and _is_same(request.query_params.get("token", ""), self._token):
            response = RedirectResponse("/", 303)
            response.set_cookie(self._cookie, self._session, httponly=True, samesite="strict")
            return response
        if not _is_same(request.cookies.get(self._cookie, ""), self._session):
            return PlainTextResponse("Open the whole address that wfopt app printed when it started.", 401)
        if int(headers.get("content-length", 0)) > MOST_BYTES:
            return PlainTextResponse(_TOO_LARGE, 413)
        return None


def _is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
