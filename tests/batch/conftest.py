import shutil

import pytest

import pulsexr as px


@pytest.fixture(scope="session")
def six_hours(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logger")
    rec = px.simulate.pulse(
        "310min", kinds=["clean", "arrest"], rate=5, start="2024-06-01 10:20:07"
    )
    px.simulate.write_pulse(rec, folder)
    return folder


@pytest.fixture
def logger(six_hours, tmp_path):
    return shutil.copytree(six_hours, tmp_path / "logger")
