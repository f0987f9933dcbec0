"""Look at and read files on object stores, on web servers and in archives, through fsspec."""

import fnmatch
import functools
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote

from pulsexr.io.storage.urls import inside, is_web, name_of, resolved, split_url
from pulsexr.model.errors import import_extra

Result = TypeVar("Result")

RETRY_WAITS = (0.25, 1.0, 3.0)  # s before each new try of a request that may pass
MAX_SILENCE = 60.0  # s for which a web server may send nothing
PARALLEL_REQUESTS = 8  # for the sizes of the files in a web server's listing
FILES_KEPT = 4  # in memory, from a server that can only send whole files

_PASSING_STATUS = (408, 429, 500, 502, 503, 504)
# Each package has its own classes for these, so they are known by name.
_PASSING_ERROR = re.compile("Connect|Timeout|Payload|IncompleteRead")
_VERSION_KEYS = (
    "ETag",
    "etag",
    "mtime",
    "LastModified",
    "Last-Modified",
    "updated",
    "created",
)


class Entry(NamedTuple):
    """A file or a folder. `version` changes when a file does."""

    url: str
    is_folder: bool
    size: int = 0
    version: str = ""


def filesystem(url: str) -> tuple[Any, str]:
    """Give the fsspec file system of a URL, and the path inside it."""
    fsspec = import_extra("fsspec", "cluster")
    if is_web(url):
        return fsspec.filesystem(url.partition(":")[0], **_web_options()), url
    options: dict[str, Any] = {}
    if "::" in url:
        options["skip_instance_cache"] = True  # an open archive keeps its old contents
        if is_web(outer := url.rpartition("::")[2]):
            options[outer.partition(":")[0]] = _web_options()
    system, path = fsspec.core.url_to_fs(resolved(url), **options)
    return system, path


def _web_options() -> dict[str, Any]:
    """Limit silence, and not the time of a whole download; and use the proxy variables."""
    aiohttp = import_extra("aiohttp", "cluster")
    timeout = aiohttp.ClientTimeout(
        None, sock_connect=MAX_SILENCE, sock_read=MAX_SILENCE
    )
    return {"client_kwargs": {"timeout": timeout, "trust_env": True}}


def request(url: str, action: Callable[[Any, str], Result]) -> Result:
    """Call ``action(system, path)``. Try again if the failure may pass, and else name it."""
    for wait in (*RETRY_WAITS, None):
        try:
            return action(*filesystem(url))
        except (ImportError, FileExistsError, MemoryError):
            raise
        except Exception as error:  # each file system raises its own kinds
            failure = _explain(url, error)
            if wait is None or type(failure) is not ConnectionError:
                raise failure from error
            time.sleep(wait)
    raise AssertionError("the last try returns or raises")


def _explain(url: str, error: BaseException) -> OSError:
    """Turn any failure into one of Python's own errors, with advice."""
    shown = split_url(url)[0] if is_web(url) else url  # a query can hold a secret
    # fsspec calls every failure on the web "not found", and keeps the true one as its cause.
    causes = [error, *filter(None, [error.__cause__])]
    status = next(filter(None, map(_status_of, causes)), None)
    kinds = " ".join(kind.__name__ for cause in causes for kind in type(cause).__mro__)
    if status in (401, 403) or re.search("PermissionError|Credential", kinds):
        return PermissionError(
            f"Access to {shown} is refused{f' (HTTP {status})' if status else ''}. Check the "
            "address and your credentials."
        )
    # Like an outage, these stop the work. But trying again at once would not help.
    if re.search("Certificate|CertVerification|SSLError", kinds):
        return ConnectionRefusedError(
            f"The certificate of {shown} is not trusted, so nothing was read. If your institute "
            "issues its own certificates, name their file in the variable SSL_CERT_FILE."
        )
    if status == 407 or "Proxy" in kinds:
        return ConnectionRefusedError(
            f"{shown} cannot be reached through the proxy. Check the variables HTTP_PROXY, "
            "HTTPS_PROXY and NO_PROXY."
        )
    if status in _PASSING_STATUS or (status is None and _PASSING_ERROR.search(kinds)):
        cause = f"HTTP {status}" if status else "no answer"
        return ConnectionError(
            f"{shown} cannot be reached ({cause}). Try again when its server is back."
        )
    if status == 404 or (
        status is None and isinstance(error, FileNotFoundError | KeyError)
    ):
        return FileNotFoundError(f"There is nothing at {shown}.")
    return OSError(f"{shown} cannot be used ({f'HTTP {status}' if status else error}).")


def _status_of(error: BaseException) -> int | None:
    response = getattr(error, "response", None)
    if isinstance(response, dict):
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return getattr(error, "status", None)


def look_up(url: str) -> Entry | None:
    """Tell what is at a URL now, or give None."""

    def ask(system: Any, path: str) -> dict[str, Any]:
        system.invalidate_cache()
        return system.info(path) if path else {"type": "directory"}

    try:
        info = request(url, ask)
    except FileNotFoundError:
        return None
    if (
        is_web(url)
        and info.get("mimetype") == "text/html"
        and not name_of(url).endswith(".html")
    ):
        return Entry(url, True)
    return _entry(url, info)


def _entry(url: str, info: dict[str, Any]) -> Entry:
    if info["type"] == "directory":
        return Entry(url, True)
    version = next((str(info[key]) for key in _VERSION_KEYS if key in info), "")
    size = info.get("size")
    return Entry(url, False, len(read_whole(url)) if size is None else size, version)


def list_folder(url: str) -> list[Entry]:
    """List what is directly in a folder."""
    if is_web(url):
        return _list_page(url)

    def ask(system: Any, path: str) -> list[dict[str, Any]]:
        system.invalidate_cache()
        # Some programs mark a folder with an empty object of the folder's own name.
        own = path.strip("/")
        return [e for e in system.ls(path, detail=True) if e["name"].strip("/") != own]

    found = {name_of(info["name"]): info for info in request(url, ask)}
    return [_entry(inside(url, name), found[name]) for name in sorted(found)]


def _list_page(url: str) -> list[Entry]:
    """Follow the links of a web server's listing. It has no sizes, so each file is asked."""
    page = inside(url, "")
    folder = split_url(page)[0]
    links = request(page, lambda system, path: _links(system, path, folder))
    with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
        entries = pool.map(look_up, (inside(url, name) for name in sorted(links)))
        return [entry for entry in entries if entry]


def _links(system: Any, page: str, folder: str) -> set[str]:
    from html import unescape
    from urllib.parse import urljoin

    text = system.cat_file(page).decode("utf-8", "replace")
    links = re.findall(r"""<a\s[^>]*?href=(["'])(.*?)\1""", text, re.IGNORECASE)
    targets = (
        unquote(split_url(urljoin(folder, unescape(link)))[0]) for _, link in links
    )
    start = unquote(folder)
    names = (t.removeprefix(start).rstrip("/") for t in targets if t.startswith(start))
    return {name for name in names if name and "/" not in name}


def match(pattern: str) -> list[Entry]:
    """List what a glob matches. `**` stands for any number of folders."""
    path, tail = split_url(pattern)
    start = path.index("://") + 3
    wild = re.search(r"[*?\[]", path[start:])
    if not wild:
        return []
    cut = max(path.rfind("/", start, start + wild.start()) + 1, start)
    parts = (unquote(path[cut:]) if is_web(path) else path[cut:]).split("/")
    try:
        return list(dict.fromkeys(_walk(resolved(path[:cut] + tail), parts)))
    except FileNotFoundError:
        return []


def _walk(folder: str, parts: list[str]) -> Iterator[Entry]:
    first, *rest = parts
    if first == "**" and rest:
        yield from _walk(folder, rest)
    for entry in list_folder(folder):
        name = name_of(entry.url)
        if name.startswith(".") or not fnmatch.fnmatchcase(name, first):
            continue
        if not rest:
            yield entry
        if entry.is_folder and (rest or first == "**"):
            yield from _walk(entry.url, parts if first == "**" else rest)


def read_whole(url: str) -> bytes:
    """Read a whole file."""
    return request(url, lambda system, path: system.cat_file(path))


def read_range(entry: Entry, start: int, stop: int) -> bytes:
    """Read some bytes of a file, also from a server that can only send all of it."""
    if (start, stop) == (0, entry.size):
        return read_whole(entry.url)
    held = _whole_file(entry)
    if not held:
        data = request(
            entry.url, lambda fs, path: fs.cat_file(path, start=start, end=stop)
        )
        if len(data) <= stop - start:
            return data
        held.append(data)
    return held[0][start:stop]


@functools.lru_cache(FILES_KEPT)
def _whole_file(entry: Entry) -> list[bytes]:
    """Give the place where a file is kept once its server has sent all of it unasked."""
    return []
