import pandas as pd
import pytest

import pulsexr as px
from pulsexr.batch.job import Job
from tests.browser import chromium, find_chromium


@pytest.fixture
def measured(monkeypatch):
    """The number of windows in each stretch that a run from files really measures."""
    counts, measure = [], Job.measure
    monkeypatch.setattr(
        Job, "measure", lambda job, a, b: counts.append(b - a) or measure(job, a, b)
    )
    return counts


@pytest.fixture(scope="session")
def limpets(shared):
    return px.open(shared / "data/pulse/limpets").load()


@pytest.fixture(scope="session")
def trouble():
    """Ten kinds of channel for ten minutes, with one short gap and one long."""
    rec = px.simulate.pulse("10min", seed=1)
    rec["signal"][:, 1300:1380] = float("nan")
    rec["signal"][:, 3500:4000] = float("nan")
    return rec


@pytest.fixture(scope="session")
def rates(trouble):
    return px.pulse.heart_rate(trouble)


@pytest.fixture(scope="session")
def example(shared):
    return px.open(shared / "data/e4/1635148245_A00204.zip")


@pytest.fixture(scope="session")
def stress(shared):
    return px.open(shared / "data/e4/hongn_stress_S01.zip")


@pytest.fixture(scope="session", params=["1635148245_A00204", "hongn_stress_S01"])
def with_reference(request, shared):
    """A wristband's recording, and a function that reads one of R's tables for it."""

    def table(name):
        [path] = (shared / "reference/e4" / request.param).glob(f"{name}.csv*")
        return pd.read_csv(path)

    return px.open(shared / f"data/e4/{request.param}.zip"), table


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("no chromium on PATH")
    with chromium() as opened:
        yield opened
