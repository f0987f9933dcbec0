import pytest

import pulsexr as px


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
