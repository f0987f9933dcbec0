import numpy as np
import pytest
import xarray as xr
from scipy.signal import find_peaks

import pulsexr as px


def test_the_truth_is_what_the_signal_shows():
    rec = px.simulate.pulse(kinds="clean", seed=3).squeeze()
    peaks, _ = find_peaks(rec["signal"], prominence=250)
    assert peaks.size == pytest.approx(float(rec["true_hz"].mean()) * 600, abs=1.5)


def test_a_seed_fixes_the_recording():
    assert px.simulate.pulse("1min").identical(px.simulate.pulse("1min"))
    assert not px.simulate.pulse("1min").equals(px.simulate.pulse("1min", seed=1))


def test_written_files_read_back(tmp_path):
    rec = px.simulate.pulse("2min", start="2024-06-01 10:59")
    assert len(px.simulate.write_pulse(rec, tmp_path)) == 2
    xr.testing.assert_equal(px.open(tmp_path)["signal"], rec["signal"])
    with pytest.raises(FileExistsError):
        px.simulate.write_pulse(rec, tmp_path)


def test_score_counts_as_defined():
    dims, coords = ("channel", "time"), {"channel": ["a"]}
    hz = np.array([[1.0, 1.07, 1.2, 1, 1]])
    keep = [[True, True, True, False, True]]
    rates = xr.Dataset(
        {"hz": (dims, hz), "keep": (dims, keep), "ci": (dims, hz * 0 + 0.1)}, coords
    )
    score = px.simulate.score(
        rates, xr.Dataset({"true_hz": (dims, [[1, 1, 1, 1, np.nan]])}, coords)
    )
    assert score.to_dataarray().squeeze().values == pytest.approx(
        [1 / 4, 2 / 4, 0.07, 2 / 3, 4 / 5]
    )
