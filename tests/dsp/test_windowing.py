import numpy as np
import pytest

import pulsexr as px
from tests.support import signal


def counting(seconds, rate=20, start="2024-06-01 10:00:20"):
    return signal(np.arange(seconds * rate, dtype=float), rate, start=start)


@pytest.mark.parametrize(("width", "shift"), [(30, 60), (30, 30), (30, 7), (2, 0.33)])
def test_each_window_starts_at_its_first_sample(width, shift):
    found = px.dsp.windows(counting(400), width, shift, min_data=1)
    starts = 800 + np.ceil(np.arange(found.sizes["window"]) * shift * 20 - 1e-6)
    np.testing.assert_array_equal(found[0], starts[:, None] + np.arange(width * 20))
    assert starts[-1] + (width + shift) * 20 > 8000
    assert found["window"][0] == np.datetime64("2024-06-01T10:01") + np.timedelta64(
        width * 500, "ms"
    )


def test_the_origin_is_the_first_sample_where_no_whole_minute_fits():
    assert px.dsp.windows(counting(45))[0, 0, 0] == 0
    assert px.dsp.windows(counting(400, start=None))[0, 0, 0] == 0


def test_windows_may_reach_a_little_past_either_end():
    found = px.dsp.windows(counting(50), origin="2024-06-01 10:00:15")
    assert found.isnull().sum("time").values.tolist() == [[100, 100]]


def test_a_recording_shorter_than_a_window_says_so():
    with pytest.raises(ValueError, match=r"lasts 10 s.*shorter width"):
        px.dsp.windows(counting(10))
