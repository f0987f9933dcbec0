"""Real worker processes, on loopback."""

import os

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import pulsexr as px
from tests.support import python


@pytest.fixture(scope="module")
def client():
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        yield client


@pytest.mark.parametrize("method", ["classic", "robust"])
def test_threads_cluster_and_resumable_run_agree(client, logger, tmp_path, method):
    lazy = px.pulse.heart_rate(px.open(logger), method=method)
    expected = lazy.compute(scheduler="threads")
    xr.testing.assert_identical(client.compute(lazy).result(), expected)
    xr.testing.assert_identical(
        px.batch.heart_rate(logger, tmp_path / "r.zarr", method=method), expected
    )


def test_a_workers_warning_reaches_the_user(client, logger):
    path = sorted(logger.iterdir())[1]
    path.write_bytes(path.read_bytes().replace(b"11:30:00.000,", b"11:30:00.000;"))
    with pytest.warns(px.DataWarning, match=f"{path.name}: dropped line"):
        px.batch.heart_rate(logger)


def test_the_command_joins_a_scheduler(client, logger, tmp_path):
    python(
        "-m",
        "pulsexr",
        "rates",
        logger,
        "-o",
        tmp_path / "r.nc",
        "--scheduler",
        client.scheduler.address,
    )
    xr.testing.assert_identical(
        px.open(tmp_path / "r.nc"), px.pulse.heart_rate(px.open(logger))
    )


def test_a_worker_that_dies_changes_nothing(client, logger, tmp_path):
    def die_once(block, block_id=None):
        if block_id[1] == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(9)
        return block

    rec = px.open(logger)
    expected = px.pulse.heart_rate(rec).compute(scheduler="threads")
    rec["signal"].data = rec["signal"].data.map_blocks(
        die_once, meta=np.empty((0, 0), "f4")
    )
    xr.testing.assert_identical(px.pulse.heart_rate(rec).compute(), expected)
    assert (tmp_path / "died").exists()
