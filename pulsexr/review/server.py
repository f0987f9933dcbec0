"""Serve the review page to this computer alone."""

import hmac
import json
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import Any

import xarray as xr

from pulsexr.io.storage.files import Source, is_single
from pulsexr.io.storage.inputs import protect_inputs
from pulsexr.io.storage.urls import Location
from pulsexr.model.arguments import whole
from pulsexr.model.errors import hold_warnings
from pulsexr.report.rendering import CHART_FILES, web_file
from pulsexr.review.animals import Animals
from pulsexr.review.session import Data, Session

HOST = "127.0.0.1"
MAX_REQUEST = 1 << 16  # bytes

_QUESTIONS = (
    "animals",
    "animal",
    "window",
    "rhythm_map",
    "correct",
    "remove",
    "restore",
    "last_row",
    "blind_window",
    "blind_answer",
    "blind_undo",
)
_OWN_FILES = ("page.html", "page.js", "blind.js", "server.js")
_KINDS = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
# Nothing comes from outside.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'"
)


def app(
    source: xr.Dataset | Source,
    rates: xr.Dataset | Location | None = None,
    *,
    edits: Location = "edits.csv",
    port: int = 0,
    **options: Any,
) -> "Page":
    """Start the review page for a run or a study. In a notebook, the result shows it.

    Parameters
    ----------
    source : str, path-like, list of them, or xarray.Dataset
        The recording, or the folder of a study.
    rates : xarray.Dataset, str or path-like, optional
        Its rates, or the output folder of `pulsexr.batch.study`. Without them, the rates
        are measured first.
    edits : str or path-like
        The CSV table that keeps the corrections. It is made with the first one. The blind
        check is saved beside it, with ``-blind-check`` added to the name.
    port : int
        The port to listen on. By default any free one is used.
    **options
        Those of `pulsexr.batch.heart_rate`; also ``animals`` and ``id_column``.

    Returns
    -------
    Page
        Open its ``url`` in a browser, and ``close()`` it when you have finished.

    Notes
    -----
    The page always starts from the measured rates, and applies `edits` to them. It is served
    only to this computer, and only at an address with a secret part that is new each time.

    See Also
    --------
    pulsexr.rates.apply_edits : Apply the table of corrections to rates.

    Examples
    --------
    >>> rec = px.simulate.pulse("5min")
    >>> with px.review.app(rec, edits=folder / "edits.csv") as page:
    ...     page.url.startswith("http://127.0.0.1:")
    True
    """
    port = whole(port, "port", least=0, most=65535)
    if isinstance(source, Iterator):  # the files are gone through more than once
        source = [*map(str, source)]
    table = Session.table_at(edits)
    inputs: list[Any] = [x for x in (rates, options.get("animals")) if is_single(x)]
    protect_inputs([edits], inputs)
    return Page(Session(Animals(source, rates, options), table), port)


class Page:
    """A running review page, as `app` returns it.

    Attributes
    ----------
    url : str
        Its address.
    """

    def __init__(self, session: Session, port: int) -> None:
        try:
            self._server = _Server(session, port)
        except OSError as error:
            raise OSError(f"The port {port} cannot be used. Choose another.") from error
        self.url = f"http://{HOST}:{self._server.server_port}/{self._server.token}/"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def close(self) -> None:
        """Stop serving the page. Every correction is already saved."""
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self) -> "Page":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<review page at {self.url}>"

    def _repr_html_(self) -> str:
        return (
            f'<a href="{self.url}" target="_blank" rel="noreferrer">Open in a new tab</a>'
            f'<iframe src="{self.url}" style="width: 100%; height: 980px; border: 0"></iframe>'
        )


class _Server(ThreadingHTTPServer):
    def __init__(self, session: Session, port: int) -> None:
        own = resources.files("pulsexr.review") / "web"
        texts = {name: (own / name).read_text("utf-8") for name in _OWN_FILES}
        texts |= {name: web_file(name) for name in CHART_FILES}
        # Every file is in memory, so that no address can lead to the disk.
        self.files = {
            name: (_KINDS[name.rpartition(".")[2]], text.encode())
            for name, text in texts.items()
        }
        self.files[""] = self.files.pop("page.html")
        self.answers: dict[str, Callable[[Data], Data]] = {
            name: getattr(session, name) for name in _QUESTIONS
        }
        self.token = secrets.token_urlsafe(24)
        super().__init__((HOST, port), _Handler)
        # The first window has to load the kernels, so let that happen before the first click.
        threading.Thread(target=self._warm_up, daemon=True).start()

    def _warm_up(self) -> None:
        with (
            suppress(ValueError, OSError),
            hold_warnings(),
        ):  # the page will show the error
            self.answers["window"]({"animal": 0, "window": 0})

    def server_bind(self) -> None:
        """Bind without asking the network for this computer's name."""
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30  # seconds that a silent connection may hold a thread

    def log_message(self, *_: Any) -> None:
        """Log nothing: every address holds the token."""

    def _wanted(self) -> str | None:
        """Give the name that is asked for, or refuse the request."""
        hosts = [f"{name}:{self.server.server_port}" for name in (HOST, "localhost")]
        host, origin = self.headers.get("Host"), self.headers.get("Origin")
        token, slash, name = self.path.partition("?")[0][1:].partition("/")
        known = hmac.compare_digest(token.encode(), self.server.token.encode())
        if known and slash and host in hosts and origin in (None, f"http://{host}"):
            return name
        self._refuse(
            HTTPStatus.FORBIDDEN, "Open the whole address that pulsexr printed."
        )
        return None

    def do_GET(self) -> None:
        if (name := self._wanted()) in self.server.files:
            self._send(HTTPStatus.OK, *self.server.files[name])
        elif name is not None:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        if (name := self._wanted()) is None:
            return
        size = self.headers.get("Content-Length", "")
        if name not in self.server.answers:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
        elif self.headers.get_content_type() != "application/json":
            self._refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "The request must be JSON.")
        elif not size.isdecimal() or len(size) > 9 or int(size) > MAX_REQUEST:
            self._refuse(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "The request is too long."
            )
        else:
            self._answer(self.server.answers[name], self.rfile.read(int(size)))

    def _answer(self, answer: Callable[[Data], Data], body: bytes) -> None:
        try:
            if not isinstance(request := json.loads(body), dict):
                raise ValueError("The request must be a JSON object.")
            data = json.dumps(answer(request), allow_nan=False, separators=(",", ":"))
        except (ValueError, OSError, TypeError, RecursionError, OverflowError) as error:
            self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        else:
            self._send(HTTPStatus.OK, "application/json", data.encode())

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._send(status, "text/plain", message.encode(errors="replace"))

    def _send(self, status: HTTPStatus, kind: str, data: bytes) -> None:
        with suppress(ConnectionError):  # the tab was closed or reloaded
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(data)))
            self.send_header("Content-Security-Policy", _POLICY)
            self.send_header("X-Content-Type-Options", "nosniff")
            self.send_header("Referrer-Policy", "same-origin")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(data)
