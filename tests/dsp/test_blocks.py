import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from tests.support import no_compute, signal

OPERATIONS = {
    "ksmooth": lambda x: px.dsp.ksmooth(x, 0.3),
    "uneven ksmooth": lambda x: px.dsp.ksmooth(x.drop_isel(time=[5, 99]), 0.3),
    "bandpass": lambda x: px.dsp.bandpass(x, 0.5, 3),
    "upsample": lambda x: px.dsp.resample(x, 33),
    "downsample": lambda x: px.dsp.resample(x, 7),
    "windows apart": lambda x: px.dsp.windows(x, 30, 60),
    "windows overlapping": lambda x: px.dsp.windows(x, 30, 11.11),
    "smoothed windows": lambda x: px.dsp.ksmooth(px.dsp.windows(x), 0.2),
}


@pytest.mark.parametrize("name", OPERATIONS)
@pytest.mark.parametrize(
    "chunks", [{"time": 9973}, {"channel": 1, "time": (1, 299_990, 9)}]
)
def test_chunks_change_no_bit(name, chunks):
    values = np.random.default_rng(0).normal(size=(2, 300_000)).astype("f4")
    values[0, 9970:9990] = np.nan
    x = signal(values, start="2024-06-01 10:00:07").assign_coords(
        species=("channel", ["a", "b"])
    )
    before = x.copy(deep=True)
    with no_compute():
        lazy = OPERATIONS[name](x.chunk(chunks))
    eager = OPERATIONS[name](x)
    xr.testing.assert_identical(lazy, eager)
    xr.testing.assert_identical(x, before)
    assert lazy.dtype == eager.dtype == np.float32
    assert eager["species"].values.tolist() == ["a", "b"]
