import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

import pulsexr as px
from tests.support import signal


def test_blocks_join_as_one_filter_would():
    y = np.random.default_rng(0).normal(size=600_000)
    expected = sosfiltfilt(butter(4, [0.1, 3], "bandpass", fs=20, output="sos"), y)
    np.testing.assert_allclose(
        px.dsp.bandpass(signal(y), 0.1, 3)[0], expected, atol=1e-10
    )


def test_a_gap_spoils_nothing_else():
    t = np.arange(4000) / 20
    y = np.sin(2 * np.pi * t) + np.sin(2 * np.pi * 8 * t)
    y[2000:2100] = y[2101:2110] = np.nan
    found = px.dsp.bandpass(signal(y), high=3).values[0]
    np.testing.assert_array_equal(np.isnan(found), np.isnan(y))
    np.testing.assert_allclose(
        found[2200:3900], np.sin(2 * np.pi * t[2200:3900]), atol=1e-3
    )


@pytest.mark.parametrize("band", [(None, None), (3, 1), (1, 10), (-1, 2)])
def test_bad_bands(band):
    with pytest.raises(ValueError, match="low"):
        px.dsp.bandpass(signal(np.zeros(99)), *band)
