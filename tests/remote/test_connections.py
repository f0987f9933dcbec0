"""Slow, strict and distant servers, and claims on a remote output."""

import ssl
import time
import uuid

import fsspec
import numpy as np
import pytest
import trustme
import xarray as xr

import pulsexr as px
from pulsexr.io.storage import lock, remote
from tests.servers import web_server
from tests.support import python


@pytest.fixture
def table(tmp_path):
    (tmp_path / "a.csv").write_text("time (s),a\n0,1\n1,2\n")
    return tmp_path


def test_a_download_may_take_long_but_not_be_silent(table, monkeypatch):
    monkeypatch.setattr(remote, "MAX_SILENCE", 0.5)
    with web_server(table) as server:
        server.pause = 0.05  # for each of its 19 bytes
        assert (
            remote.read_whole(f"{server.url}/a.csv") == (table / "a.csv").read_bytes()
        )
        assert remote.filesystem(server.url)[0].client_kwargs["timeout"].total is None
        monkeypatch.setattr(remote, "MAX_SILENCE", 0.05)
        server.pause = 0.5
        with pytest.raises(ConnectionError, match="no answer"):
            remote.read_whole(f"{server.url}/a.csv")


def test_a_server_that_answers_403_for_what_it_lacks(tmp_path, on_disk):
    px.save(on_disk, tmp_path / "r.zarr")
    px.save(
        px.recording(np.r_[np.ones(2**17), [np.nan] * 9], rate=20).chunk(),
        tmp_path / "raw.zarr",
    )
    with web_server(tmp_path, listings=False) as server:
        server.fail = lambda path: None if (tmp_path / path[1:]).is_file() else 403
        with pytest.warns(px.DataWarning, match="read as empty"):
            rec = px.open(f"{server.url}/raw.zarr").load()
        xr.testing.assert_identical(rec, px.open(tmp_path / "raw.zarr"))
        xr.testing.assert_identical(px.open(f"{server.url}/r.zarr"), on_disk)
        lazy = px.open(f"{server.url}/raw.zarr")
        # Neither one refused chunk nor a permission that has run out is a gap.
        for refused in ("signal/0.0", "/"):
            server.fail = lambda path, refused=refused: 403 if refused in path else None
            with pytest.raises(PermissionError):
                lazy.compute()


def test_a_bad_certificate_is_named_and_can_be_trusted(table):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(table / "ca.pem")
    with web_server(table, tls=context) as server:
        with pytest.raises(ConnectionError, match=r"certificate .* SSL_CERT_FILE"):
            px.open(f"{server.url}/a.csv")
        script = "import sys, pulsexr; pulsexr.open(sys.argv[1])"
        python("-c", script, f"{server.url}/a.csv", SSL_CERT_FILE=str(table / "ca.pem"))


def test_proxy_variables_are_used(table, monkeypatch):
    with web_server(table) as server, web_server(table) as proxy:
        for name in ("no_proxy", "NO_PROXY", "HTTP_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", proxy.url)
        assert px.open(f"{server.url}/a.csv").sizes["time"] == 2
        assert (bool(proxy.requests), server.requests) == (True, [])
        proxy.fail = lambda path: 407
        with pytest.raises(ConnectionError, match="through the proxy"):
            px.open(f"{server.url}/a.csv")


def test_a_run_that_lost_its_claim_leaves_its_successors_alone(monkeypatch):
    folder, memory = (
        f"memory://{uuid.uuid4().hex}/r.zarr.partial",
        fsspec.filesystem("memory"),
    )
    first = lock.claimed(folder, "r.zarr", lambda: True)
    renew, now = first.__enter__(), time.time()
    monkeypatch.setattr(time, "time", lambda: now + 1000)
    with lock.claimed(folder, "r.zarr") as successor:
        memory.pipe_file(f"{folder}/part.npz", b"work")
        with pytest.raises(BlockingIOError, match="lost its claim"):
            renew()
        first.__exit__(None, None, None)
        successor()
        assert memory.exists(f"{folder}/part.npz")
