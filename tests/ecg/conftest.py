import pytest

import pulsexr as px


@pytest.fixture(scope="session")
def ecg():
    return px.simulate.ecg("2min", noise=0.02)


@pytest.fixture(scope="session")
def beats(ecg):
    return px.ecg.find_beats(ecg)
