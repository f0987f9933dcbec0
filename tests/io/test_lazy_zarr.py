"""Results are ordinary xarray, and tasks write them to Zarr."""

import os
import pickle
import time
from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, get_worker

import pulsexr as px
from tests.support import assert_ordinary, logger_file, no_compute, signal

ZARR = {"zarr_format": 2, "consolidated": False}


def test_a_run_of_unequal_files_goes_to_zarr(tmp_path):
    for i, (start, length) in enumerate(
        [("09:50", 600), ("10:00", 3600), ("11:00", 900)]
    ):
        logger_file(
            tmp_path / f"{i}.CSV",
            start=f"2024-06-01T{start}",
            seconds=length,
            step=500,
            rate=2,
        )
    rec = px.open(tmp_path)
    assert rec.chunks["time"] == (7200, 3000)
    rec.to_zarr(tmp_path / "xarray.zarr", **ZARR)
    px.save(rec, tmp_path / "ours.zarr")
    for name in ("xarray.zarr", "ours.zarr"):
        again = xr.open_zarr(tmp_path / name, chunks="auto", consolidated=False)
        xr.testing.assert_equal(again, rec.chunk("auto"))


def test_real_runs_go_to_zarr(shared, tmp_path):
    for run in (shared / "data/pulse-study/runs").iterdir():
        px.open(run).to_zarr(tmp_path / run.name, **ZARR)
        assert xr.open_zarr(tmp_path / run.name, consolidated=False).equals(
            px.open(run)
        )


@pytest.mark.parametrize("days", [3.1, 7, 10])
def test_rates_of_any_length_have_even_chunks(days):
    x = signal(
        da.ones((10, round(days * 1_728_000)), chunks=(10, 72_000)), start="2024-06-01"
    )
    with no_compute():
        rates = px.pulse.heart_rate(x)
        for result in (
            rates,
            px.rates.normalize(rates),
            px.pulse.rhythm_map(x),
            px.pulse.split(x),
        ):
            assert_ordinary(result)
    assert len(rates.chunks["time"]) > (days > 4)


def test_no_result_holds_objects(tmp_path):
    ecg, ramp = px.simulate.ecg("20s"), px.simulate.heat_ramp("30min")
    beats, band = px.ecg.find_beats(ecg), px.simulate.wristband("6min")
    px.io.write_wfdb(ecg, tmp_path / "100")
    px.io.write_annotations(beats, tmp_path / "100.qrs")
    px.io.write_e4(band, tmp_path / "e4.zip")
    px.simulate.write_pulse(ramp, tmp_path / "card/run")
    px.simulate.write_temperature(ramp, tmp_path / "bath.csv")
    names = "\n".join(f"{name},a" for name in ramp["channel"].values)
    (tmp_path / "animals.csv").write_text(f"id,Group\n{names}\n")
    log = px.io.read_temperature(tmp_path / "bath.csv")
    study = px.batch.study(tmp_path / "card", animals=tmp_path / "animals.csv")
    results = [
        ecg,
        beats,
        px.ecg.delineate(ecg, beats),
        px.hrv.summary(beats),
        log,
        study,
    ]
    results += [px.wrist.analyse(band), px.rates.by_group(study, "Group")]
    results += [px.thermal.limits(px.thermal.attach(px.pulse.heart_rate(ramp), log))]
    for ending in ("csv", "nc", "zarr", "parquet"):
        px.save(study, tmp_path / f"study.{ending}")
    opened = [
        "100.hea",
        "100.qrs",
        "e4.zip",
        *(path.name for path in tmp_path.glob("study.*")),
    ]
    for result in [*results, *(px.open(tmp_path / name) for name in opened)]:
        assert_ordinary(result)


def counting(calls, block):
    calls.append(block.shape)
    return block


def noise(size=600_000):
    return signal(da.random.default_rng(0).normal(60, 9, (2, size), chunks=(2, 50_000)))


@pytest.mark.parametrize("ending", ["zarr", "nc"])
@pytest.mark.parametrize("samples", [100, 3_000_000])
def test_lazy_variables_of_every_shape_and_type_are_saved(tmp_path, ending, samples):
    x = signal(da.arange(samples, chunks=70_000)[None] + 1.0, start="2024-06-01")
    ds = xr.Dataset({"x": x}).assign(
        mean=x.mean(),
        any=(x > 5).any(),
        word=(x > 5).any().astype("U5"),
        latest=xr.Variable((), x["time"].values[-1]).chunk(),
        most=x.max("time"),
        when=xr.Variable("channel", x["time"].values[:1]).chunk(),
    )
    assert all(variable.chunks is not None for variable in ds.values())
    px.save(ds, tmp_path / f"all.{ending}")
    xr.testing.assert_equal(px.open(tmp_path / f"all.{ending}"), ds)


def test_each_chunk_is_computed_once_for_all_variables(tmp_path, monkeypatch):
    monkeypatch.setitem(dask.config.config, "pulsexr", {"block-size": "1MiB"})
    calls, x = [], noise()
    x = x.copy(data=x.data.map_blocks(partial(counting, calls), meta=np.empty((0, 0))))
    result = px.dsp.boxclip(x, width=5).assign(word=xr.where(x > 60, "high", "low"))
    px.save(result, tmp_path / "a.zarr")
    assert len(calls) == 12
    xr.testing.assert_identical(px.open(tmp_path / "a.zarr"), result.compute())


@pytest.mark.parametrize("options", [{}, {"width": "1s"}, {"width": 9, "height": 5}])
def test_a_long_series_is_read_again_for_a_default(options, monkeypatch):
    monkeypatch.setattr("pulsexr.dsp.boxfilter._MOST_HELD", 0)
    monkeypatch.setattr("pulsexr.dsp.boxfilter._MOST_JOINED", 0)
    x = noise().astype(np.float32)
    expected = px.dsp.boxclip(x.compute(), **options)
    for source in (x, x.persist(), x.compute().chunk(time=99_000, channel=1)):
        with no_compute():
            lazy = px.dsp.boxclip(source, **options)
        assert any("read-again" in name for name in lazy.__dask_graph__().layers)
        assert_ordinary(lazy)
        xr.testing.assert_identical(lazy.compute(), expected)
        assert lazy["original"].dtype == np.float32


def failing(block, block_info):
    if block_info[0]["chunk-location"][1] == 5:
        raise ZeroDivisionError
    time.sleep(0.05)
    return block


def assert_a_failed_save_changes_nothing(folder):
    x = noise()
    px.save(x[:, :10], folder / "a.zarr")
    broken = x.copy(data=x.data.map_blocks(failing, meta=np.empty((0, 0))))
    with pytest.raises(ZeroDivisionError):
        px.save(broken, folder / "a.zarr", overwrite=True)
    time.sleep(0.5)  # for the tasks that were under way
    assert os.listdir(folder) == ["a.zarr"]
    assert px.open(folder / "a.zarr").sizes["time"] == 10


def test_a_failed_save_changes_nothing(tmp_path):
    assert_a_failed_save_changes_nothing(tmp_path)


@pytest.fixture(scope="module")
def cluster():
    with Client(
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        host="127.0.0.1",
        set_as_default=False,
    ) as client:
        yield client


@pytest.fixture
def client(cluster):
    with cluster.as_current(), dask.config.set(scheduler="distributed"):
        yield cluster


def dying(mark, block, block_info):
    if block_info[0]["chunk-location"][1] == 7 and not mark.exists():
        mark.write_text(get_worker().address)
        os._exit(1)
    return block


@pytest.mark.slow
def test_workers_write_and_a_killed_one_changes_nothing(client, tmp_path, monkeypatch):
    x, gather, sizes = noise(), client.gather, []

    def weighing(*arguments, **options):
        found = gather(*arguments, **options)
        sizes.append(len(pickle.dumps(found)))
        return found

    monkeypatch.setattr(client, "gather", weighing)
    risky = x.copy(
        data=x.data.map_blocks(partial(dying, tmp_path / "died"), meta=np.empty((0, 0)))
    )
    px.save(px.dsp.ksmooth(risky, "0.2s"), tmp_path / "a.zarr")
    assert (tmp_path / "died").exists()
    client.wait_for_workers(2, 60)  # a cluster cannot close while a worker starts
    assert 0 < sum(sizes) < 10_000
    assert sorted(os.listdir(tmp_path)) == ["a.zarr", "died"]
    xr.testing.assert_identical(
        px.open(tmp_path / "a.zarr")["signal"], px.dsp.ksmooth(x, "0.2s")
    )


@pytest.mark.slow
def test_a_failed_save_on_a_cluster_changes_nothing(client, tmp_path):
    assert_a_failed_save_changes_nothing(tmp_path)


@pytest.mark.slow
def test_workers_that_lack_the_folder_send_their_results(client, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "run", lambda *_, **__: {"near": True, "far": False})
    with pytest.warns(px.DataWarning, match="Some workers cannot write"):
        px.save(noise(), tmp_path / "a.zarr")
    xr.testing.assert_identical(px.open(tmp_path / "a.zarr")["signal"], noise())


@pytest.mark.slow
@pytest.mark.parametrize("name", px.ufuncs.__all__)
def test_a_ufunc_runs_on_workers(client, name):
    y = noise(2000).values
    ufunc = getattr(px.ufuncs, name)
    np.testing.assert_array_equal(client.submit(ufunc, y, 3).result(), ufunc(y, 3))
