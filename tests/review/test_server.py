import http.client
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pandas as pd
import pytest

import pulsexr as px

HALVE = {"animal": 0, "first": 1, "last": 1, "action": "halve"}


def send(url, name="", request=None, path=None, **headers):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=120)
    body = None if request is None else json.dumps(request)
    headers = {"Content-Type": "application/json"} | headers
    connection.request(
        "POST" if body else "GET", path or parts.path + name, body, headers
    )
    response = connection.getresponse()
    return response.status, response.read().decode()


@pytest.fixture
def page(tmp_path):
    rec = px.simulate.pulse("20min", kinds="clean", hz=1)
    with px.review.app(rec, edits=tmp_path / "edits.csv") as opened:
        yield opened


def test_only_its_own_page_may_ask(page, tmp_path):
    assert page.url.startswith("http://127.0.0.1:")
    assert page.url in page._repr_html_()
    assert send(page.url)[0] == 200
    refused = [
        send(page.url, path="/"),
        send(page.url, request=HALVE, path="/wrong/correct"),
        send(page.url, Host="example.org"),
        send(page.url, "correct", HALVE, Origin="http://example.org"),
        send(page.url, "correct", HALVE, Origin="null"),
        send(page.url, "correct", HALVE, **{"Content-Type": "text/plain"}),
        send(page.url, "correct"),
        send(page.url, "server.py"),
        send(page.url, "../../pyproject.toml"),
        send(page.url, "__init__", {}),
    ]
    assert [status for status, _ in refused] == [403] * 5 + [415] + [404] * 4
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change",
    [{"animal": 9}, {"first": -1}, {"last": "x"}, {"action": "rm"}, {"action": "set"}],
)
def test_a_wrong_correction_is_not_saved(page, tmp_path, change):
    assert send(page.url, "correct", HALVE | change)[0] == 400
    assert not list(tmp_path.iterdir())


def test_corrections_at_the_same_moment_are_all_kept(page, tmp_path):
    def halve(window):
        return send(page.url, "correct", HALVE | {"first": window, "last": window})[0]

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(halve, range(20))) == {200}
    assert pd.read_csv(tmp_path / "edits.csv")["start"].nunique() == 20


def test_a_typed_table_keeps_its_rows_and_columns(page, tmp_path):
    text = "Channel;Start;End;Action;Who\r\n*;;1min;exclude;me\r\n"
    (tmp_path / "edits.csv").write_text(text, "utf-16")
    send(page.url, "correct", HALVE)
    table = pd.read_csv(tmp_path / "edits.csv")
    assert table[["action", "Who"]].fillna("").values.tolist() == [
        ["exclude", "me"],
        ["halve", ""],
    ]
    assert json.loads(send(page.url, "animal", {"animal": 0})[1])["reason"][:2] == [
        7,
        0,
    ]


def test_a_damaged_table_is_refused_and_left_alone(page, tmp_path):
    text = "channel,start,end,action\nclean,,,halve\nclean,,,hlave\n"
    (path := tmp_path / "edits.csv").write_text(text)
    status, message = send(page.url, "correct", HALVE)
    assert (status, message[:17]) == (400, "edits.csv, line 3")
    with pytest.raises(px.FormatError, match="line 3"):
        px.review.app(tmp_path, edits=path)
    assert path.read_text() == text


@pytest.mark.slow
def test_a_killed_server_has_lost_no_correction(tmp_path):
    px.simulate.write_pulse(px.simulate.pulse("3min", kinds="clean"), tmp_path / "run")
    command = [sys.executable, "-m", "pulsexr", "review", "run", "--no-browser"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url = server.stdout.readline().split()[-1]
            assert (
                len(
                    json.loads(send(url, "window", {"animal": 0, "window": 1})[1])[
                        "beats"
                    ]
                )
                > 4
            )
            assert send(url, "correct", HALVE)[0] == 200
        finally:
            server.kill()
    rates = px.rates.apply_edits(
        px.batch.heart_rate(tmp_path / "run"), tmp_path / "edits.csv"
    )
    assert rates["edited"].values.tolist() == [[False, True, False]]
