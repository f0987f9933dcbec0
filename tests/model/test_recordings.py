import dask.array as da
import numpy as np
import pandas as pd
import pytest

import pulsexr as px
from pulsexr.model.axis import read_axis


@pytest.mark.parametrize("rate", [5, 15, 20, 360, 977, 0.1, 62.5, 1 / 3])
@pytest.mark.parametrize("start", [None, "2024-06-01 10:00:00.123"])
def test_every_slice_has_exactly_the_rate(rate, start):
    rec = px.recording(np.zeros(70_000), rate=rate, start=start)
    assert rec["time"].dtype.kind == ("M" if start else "m")
    for part in (slice(None), slice(101, 150)):
        assert read_axis(rec.isel(time=part)).rate == rate
    assert read_axis(rec.isel(time=slice(None, None, 2))).rate == pytest.approx(
        rate / 2
    )


def test_one_sample_out_of_step_makes_time_uneven():
    rec = px.recording(np.zeros(200_000), rate=20)
    times = rec["time"].values.copy()
    times[150_000] += np.timedelta64(20, "ms")
    with pytest.raises(ValueError, match="resample"):
        px.pulse.heart_rate(rec.assign_coords(time=times))


def test_masks_become_gaps_and_lazy_stays_lazy():
    masked = np.ma.array([1, 2, 3], mask=[0, 1, 0])
    np.testing.assert_array_equal(
        px.recording(masked, rate=1)["signal"], [[1, np.nan, 3]]
    )
    assert px.recording(da.zeros(9), rate=1)["signal"].chunks


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.zeros((600, 2)), {}, "array.T"),
        (np.zeros((2, 9)), {"channels": ["a"]}, "1 channels are named"),
        (np.zeros((2, 9)), {"channels": ["a", "a"]}, "must differ"),
        (["a"], {}, "numbers"),
        ([], {}, "shape"),
        ([1, 2], {"rate": 0}, "rate"),
    ],
)
def test_bad_recordings(array, options, message):
    with pytest.raises(ValueError, match=message):
        px.recording(array, **{"rate": 20} | options)


def test_a_dataframe_gives_its_columns_as_channels():
    table = pd.DataFrame({"II": np.arange(50.0), "V1": np.arange(50) * 2})
    rec = px.recording(table, rate=10)
    assert rec["channel"].values.tolist() == ["II", "V1"]
    np.testing.assert_array_equal(rec["signal"].T, table)
    np.testing.assert_array_equal(
        px.recording(table.T, rate=10)["signal"], rec["signal"]
    )
    assert px.recording(table["V1"], rate=10)["channel"] == "V1"
    with pytest.raises(ValueError, match="note holds no numbers"):
        px.recording(table.assign(note="a"), rate=10)
