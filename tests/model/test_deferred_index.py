import copy
import pickle
import re
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.model import deferred_index
from pulsexr.model.axis import read_axis
from pulsexr.model.deferred_index import deferred_axis

SIZE = 3000
OF_A_RECORDING = {
    "time": lambda r, plain: r.time.values,
    "sel": lambda r, plain: r.sel(time=slice(*plain.time.values[[5, 900]])),
    "nearest": lambda r, plain: r.sel(time=plain.time.values[7], method="nearest"),
    "part": lambda r, plain: r.isel(time=slice(100, -7)).isel(time=slice(3, 2000)),
    "every third": lambda r, plain: r.isel(time=slice(None, None, -3)),
    "some": lambda r, plain: r.isel(time=[5, -1, 5, 0]),
    "one": lambda r, plain: r.isel(time=-1),
    "none": lambda r, plain: r.isel(time=slice(9, 2)),
    "aligned": lambda r, plain: r + plain.isel(time=slice(20, None)),
    "aligned, second": lambda r, plain: plain.isel(time=slice(20, None)) + r,
    "shifted": lambda r, plain: r.isel(time=slice(9)) + r.isel(time=slice(1, 10)),
    "outer": lambda r, plain: xr.align(r.head(time=9), r.tail(time=9), join="outer")[0],
    "concat": lambda r, plain: xr.concat([r, plain, r], "time"),
    "resample": lambda r, plain: r.resample(time="1s").mean(),
    "rename": lambda r, plain: r.rename(time="t"),
    "stack": lambda r, plain: r.stack(z=("channel", "time")),
    "pickle": lambda r, plain: pickle.loads(pickle.dumps(r)),
    "deep copy": lambda r, plain: copy.deepcopy(r),
    "text": lambda r, plain: repr(r),
    "frame": lambda r, plain: r["signal"].to_pandas().T,
    "axis": lambda r, plain: read_axis(r.isel(time=slice(7, None))),
}
OF_AN_INDEX = {
    "union": lambda i, plain: plain[::2].union(i),
    "intersection": lambda i, plain: i.intersection(plain[5:9]),
    "append": lambda i, plain: plain.append(i),
    "positions": lambda i, plain: plain[5:9].get_indexer(i),
    "difference": lambda i, plain: i - plain[0],
    "comparison": lambda i, plain: plain == i,
    "equality": lambda i, plain: [plain.equals(i), i.equals(plain), i.equals(i[1:])],
    "mask": lambda i, plain: i[np.arange(SIZE) % 2 == 0],
    "list": lambda i, plain: list(i),
    "series": lambda i, plain: pd.Series(1, i).to_frame(),
    "text": lambda i, plain: repr(i),
}


@pytest.fixture(params=[(360, None), (20, "2024-06-01 10:00"), (1 / 0.003, None)])
def pair(request, monkeypatch):
    """The same recording, with a deferred index and with an ordinary one."""
    values, (rate, start) = np.arange(SIZE, dtype=float), request.param
    plain = px.recording(values, rate=rate, start=start)
    monkeypatch.setattr(deferred_index, "LEAST_DEFERRED", 2)
    rec = px.recording(values, rate=rate, start=start)
    assert deferred_axis(rec.indexes["time"]), "try this pandas, and raise NEWEST_TRIED"
    return rec, plain


def assert_same(found, expected):
    if isinstance(expected, xr.Dataset):
        xr.testing.assert_identical(found, expected)
    elif isinstance(expected, pd.DataFrame):
        assert found.equals(expected)
    else:
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("use", OF_A_RECORDING)
def test_a_recording_behaves_as_with_an_ordinary_index(pair, use):
    rec, plain = pair
    assert_same(OF_A_RECORDING[use](rec, plain), OF_A_RECORDING[use](plain, plain))


@pytest.mark.parametrize("use", OF_AN_INDEX)
def test_the_index_behaves_as_an_ordinary_one(pair, use):
    index, plain = (rec.indexes["time"] for rec in pair)
    assert_same(OF_AN_INDEX[use](index, plain), OF_AN_INDEX[use](plain, plain))


@pytest.mark.parametrize("key", [SIZE, -SIZE - 1, np.array([0, SIZE])])
def test_a_sample_past_the_end_is_refused(pair, key):
    with pytest.raises(IndexError):
        pair[0].indexes["time"][key]


def test_it_is_saved_as_an_ordinary_one(pair, tmp_path):
    px.save(pair[0], tmp_path / "rec.nc")
    xr.testing.assert_identical(px.open(tmp_path / "rec.nc"), pair[1])


def test_the_main_analyses_never_build_it(monkeypatch):
    monkeypatch.setattr(deferred_index, "LEAST_DEFERRED", 1000)
    ecg, pulse = px.simulate.ecg(), px.simulate.pulse("2min", kinds="clean")
    ecg, pulse = (
        px.recording(rec["signal"].values, rate=read_axis(rec).rate, units="mV")
        for rec in (ecg, pulse)
    )
    assert all(deferred_axis(rec.indexes["time"]) for rec in (ecg, pulse))
    built = Mock(wraps=deferred_index._built)
    monkeypatch.setattr(deferred_index, "_built", built)
    assert px.ecg.delineate(ecg, px.ecg.find_beats(ecg)).sizes["beat"] > 5
    assert px.pulse.heart_rate(pulse)["keep"].all()
    assert "time" in repr(pulse)
    assert built.call_count == 0


@pytest.mark.filterwarnings("ignore")
def test_every_public_method_answers_as_usual(pair):
    rec, plain = (each.indexes["time"][:40] for each in pair)

    def outcome(index, name, *arguments):
        try:
            found = getattr(index, name)
            found = found(*arguments) if callable(found) else found
        except Exception as error:
            return type(error)
        return re.sub("0x[0-9a-f]+", "", repr(found))

    names = {name for name in dir(plain) if name[0] != "_"}
    names -= {"memory_usage", "repeat"}  # repeat would take a time for a count
    for name in [*sorted(names), "__sub__", "__rsub__", "__eq__", "__contains__"]:
        for arguments in ([], [1], [plain[3]], [plain[3:]]):
            usual = outcome(plain.copy(), name, *arguments)
            assert outcome(rec.copy(), name, *arguments) == usual, name
        usual = outcome(plain.copy(), name, plain.copy())
        assert outcome(plain.copy(), name, rec.copy()) == usual, name
        assert outcome(rec.copy(), name, rec.copy()) == usual, name
