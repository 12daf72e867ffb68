"""Serves the live page, and the last seconds of the stream, to this computer alone."""

import json
import os
import secrets
import sys
import threading
import time
import webbrowser
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Literal, Self

from fixbeat_sim.engines.loader import load
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.protocol import Block, Hello
from fixbeat_tools import console

_WINDOW_SAMPLES = 8 * FS_HZ
_STALE_S = 2
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
_ALARMS = load("cpython", "fixbeat.alarms.kinds").ALARMS
_WORDING = {name: (words, priority) for name, priority, _, words in _ALARMS}


class LiveView:
    """In a `with` statement it serves `url` and opens it. Give it each message with `add`."""

    def __init__(self) -> None:
        self.state: Literal["starting", "playing", "ended"] = "playing"  # a board's stream never leaves this
        self._wanted = threading.Event()  # the page has asked for the recording to play
        self._lock = threading.Lock()
        self._hello: Hello | None = None
        self._last: Block | None = None
        self._has_cpr = False
        self._heard_s = 0.0
        self._end = 0
        self._ecg_uv: deque[int | None] = deque(maxlen=_WINDOW_SAMPLES)
        self._beats: deque[tuple[int, str]] = deque(maxlen=64)

    def __enter__(self) -> Self:
        secret = f"/{secrets.token_urlsafe(12)}/"  # keeps the ECG from other users of the computer, and from web pages
        page = Path(__file__).with_name("page.html").read_bytes()
        routes = {
            f"GET {secret}": ("text/html; charset=utf-8", lambda: page),
            f"GET {secret}now": ("application/json", lambda: json.dumps(self._snapshot()).encode()),
            f"POST {secret}again": ("text/plain", self._again),
        }
        try:
            self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(routes))
        except OSError as error:
            raise InputError(f"cannot serve the live view: {error.strerror}; leave out --live") from None
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        self.url = f"http://127.0.0.1:{self._server.server_port}{secret}"
        console.notice(f"the live view is at {self.url} until Ctrl-C")
        # With no desktop, `webbrowser` would start a text browser in this terminal.
        if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
            threading.Thread(target=webbrowser.open, args=(self.url,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def wait_for_viewer(self) -> None:
        """Until the page is first looked at; after the end, until its button is pressed."""
        if self.state != "ended":
            self.state = "starting"
        while not self._wanted.wait(0.2):  # on Windows, Ctrl-C cannot break a wait without end
            pass
        self.state = "starting"

    def end(self) -> None:
        self._wanted.clear()
        self.state = "ended"

    def _again(self) -> bytes:
        self._wanted.set()
        return b""

    def add(self, message: Hello | Block) -> None:
        with self._lock:
            if isinstance(message, Hello):
                self._hello, self._last, self._end = message, None, 0
                cpr = message.config.get("cpr")
                self._has_cpr = isinstance(cpr, dict) and bool(cpr.get("source"))
                self._ecg_uv.clear()
                self._beats.clear()
                return
            self._ecg_uv += [None] * min(message.start - self._end, _WINDOW_SAMPLES)
            self._ecg_uv += [None if "lead_off" in message.alarms else value for value in message.ecg_uv]
            self._beats += zip([place for place, _ in message.beats], message.kinds, strict=True)
            self._end = message.start + len(message.ecg_uv)
            self._last, self._heard_s = message, time.monotonic()

    def _snapshot(self) -> dict[str, Any] | None:
        """None while nothing arrives, so that the page never shows an old rate."""
        with self._lock:
            if self.state == "starting":
                self._wanted.set()
                return {"state": self.state}
            is_stale = self.state == "playing" and time.monotonic() - self._heard_s > _STALE_S
            if is_stale or not (self._hello and self._last):
                return None
            return {
                "state": self.state,
                "board": self._hello.board,
                "made_up": self._hello.demo,
                "fs": FS_HZ,
                "window": _WINDOW_SAMPLES,
                "end": self._end - self._hello.ecg_lag,
                "ecg_uv": list(self._ecg_uv),
                "beats": list(self._beats),
                "rate_bpm": self._last.rate_bpm,
                "compression_rate": self._last.compression_rate if self._has_cpr else None,
                "alarms": [_WORDING.get(kind, (kind, "low")) for kind in self._last.alarms],
            }


def _handler(routes: dict[str, tuple[str, Callable[[], bytes]]]) -> type[BaseHTTPRequestHandler]:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if (route := f"{self.command} {self.path}") not in routes:
                self.send_error(404)
                return
            content_type, make_body = routes[route]
            with suppress(ConnectionError):  # the tab was closed
                self.send_response(200)
                self.send_header("Content-Type", content_type)
                self.send_header("Content-Security-Policy", _POLICY)
                self.send_header("Cache-Control", "no-store")
                self.end_headers()
                self.wfile.write(make_body())

        do_POST = do_GET

        def log_message(self, *_: object) -> None:
            """Twenty requests a second are not news."""

    return Handler
