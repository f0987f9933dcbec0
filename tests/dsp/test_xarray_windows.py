"""Windows from xarray's coarsen and rolling."""

import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from tests.support import assert_ordinary, no_compute

FUNCTIONS = {
    "ampd": px.dsp.ampd,
    "apen": px.dsp.apen,
    "bandpass": lambda x, **o: px.dsp.bandpass(x, 0.3, 3, **o),
    "boxclip": lambda x, **o: px.dsp.boxclip(x, width="1s", **o)["neighbours"],
    "dominant_frequency": lambda x, **o: px.dsp.dominant_frequency(x, 0.2, **o),
    "ksmooth": lambda x, **o: px.dsp.ksmooth(x, "0.2s", **o),
    "resample": lambda x, **o: px.dsp.resample(x, 33, **o),
    "sampen": px.dsp.sampen,
    "windows": lambda x, **o: px.dsp.windows(x, "10s", **o),
}
TIMED = ["bandpass", "boxclip", "dominant_frequency", "ksmooth", "resample", "windows"]


@pytest.fixture(scope="module")
def x():
    return px.simulate.pulse("3min", kinds=["clean", "fast"], start=None)["signal"]


@pytest.fixture(scope="module")
def dated():
    return px.simulate.pulse("3min", kinds=["clean", "fast"])["signal"]


def coarsened(x, **options):
    return x.coarsen(time=600, **options).construct(time=("part", "sample"))


def rolled(x, stride=1):
    return x.rolling(time=600, center=True).construct("sample", stride=stride)


def third_window(x, name):
    alone = x.isel(time=slice(1200, 1800))
    return FUNCTIONS[name](alone.assign_coords(time=x["time"][:600].variable)).values


def test_every_function_is_tried():
    assert sorted(FUNCTIONS) == px.dsp.__all__


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("form", ["memory", "lazy", "lazy times", "turned", "numbered"])
def test_coarsened_windows(x, name, form):
    cut = {
        "memory": coarsened(x),
        "lazy": coarsened(x.chunk(time=1000)),
        "lazy times": coarsened(x).chunk(part=2, sample=250),
        "turned": coarsened(x).T,
        "numbered": coarsened(x).assign_coords(sample=np.arange(600)),
    }[form]
    with no_compute():
        result = FUNCTIONS[name](cut, dim="sample")
    assert_ordinary(result)
    found = result.isel(part=2).transpose("channel", ...)
    np.testing.assert_allclose(found, third_window(x, name), atol=1e-9)
    if result.shape == cut.shape:
        assert result["time"].variable.equals(cut["time"].variable)
        assert set(result.indexes) == {"part", *cut.indexes}
    assert result["part"].values[2] == np.timedelta64(75, "s")


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("stride", [1, 100, 1500])
def test_rolling_windows(x, name, lazy, stride):
    cut = rolled(x.chunk(time=1000) if lazy else x, stride)
    cut = cut.isel(time=slice(1495, 1505)) if stride == 1 else cut
    with no_compute():
        if stride > 600 and name in TIMED:
            with pytest.warns(px.DataWarning, match="20 Hz is used.*sample_rate="):
                result = FUNCTIONS[name](cut, dim="sample")
            same = FUNCTIONS[name](cut, dim="sample", sample_rate=20)
        else:
            same = result = FUNCTIONS[name](cut, dim="sample")
    xr.testing.assert_identical(result, same)
    assert_ordinary(result)
    xr.testing.assert_identical(result["time"], cut["time"])
    np.testing.assert_allclose(result.sel(time="75s"), third_window(x, name), atol=1e-9)


@pytest.mark.filterwarnings("ignore:The sampling rate cannot be checked")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("case", ["thinned", "thinned much", "no hint"])
def test_a_stride_never_gives_a_wrong_frequency(x, case, lazy):
    x = x.chunk(time=2000) if lazy else x
    if case == "no hint":
        cut, rate = rolled(x.assign_coords(time=x["time"].values), 2), 20
    elif case == "thinned":
        cut, rate = rolled(x[:, ::2]), 10
    else:
        cut, rate = x[:, ::20].rolling(time=16).construct("sample"), 1
    with pytest.raises(ValueError, match="sample_rate="):
        px.dsp.dominant_frequency(cut, dim="sample").compute()
    middle = cut.isel(time=slice(cut.sizes["time"] // 2, None))[:, :3]
    found = px.dsp.dominant_frequency(middle, dim="sample", sample_rate=rate)
    alone = px.recording(middle[:, 0].values, rate=rate)["signal"]
    np.testing.assert_array_equal(found[:, 0], px.dsp.dominant_frequency(alone))


def test_one_function_after_another_and_a_rate_that_does_not_fit(x):
    for cut in (coarsened(x), rolled(x, 100)):
        smooth = px.dsp.ksmooth(cut, "0.2s", dim="sample")
        xr.testing.assert_equal(
            px.dsp.dominant_frequency(smooth, dim="sample"),
            px.dsp.dominant_frequency(smooth, dim="sample", sample_rate=20),
        )
        with pytest.raises(ValueError, match="do not fit sample_rate=40"):
            px.dsp.bandpass(smooth, 1, dim="sample", sample_rate=40)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_windows_with_no_dim_name_it(x, name):
    with pytest.raises(ValueError, match="dim="):
        FUNCTIONS[name](coarsened(x))
    cut = x[0, :400].rolling(time=10).construct("sample")
    with pytest.warns(px.DataWarning, match="dim='sample'"):
        FUNCTIONS[name](cut)
    assert "sample" in FUNCTIONS[name](cut, dim="time").dims


def test_features_of_all_three_kinds_of_window_line_up_with_rates(dated):
    rates = px.pulse.heart_rate(dated)
    cut = dated.coarsen(time=600).construct(time=("window", "sample"))
    ours = px.dsp.apen(px.dsp.windows(dated, "30s", "60s")).rename(window="time")
    lined_up = rates.assign(
        ours=ours,
        coarse=px.dsp.apen(cut, dim="sample").rename(window="time"),
        rolling=px.dsp.apen(rolled(dated, 300), dim="sample"),
    )
    assert lined_up.sizes == rates.sizes
    for name in ("ours", "coarse", "rolling"):
        assert lined_up[name].values.tolist() == ours.values.tolist()


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_padded_window_has_its_time(dated, side):
    found = px.dsp.apen(
        coarsened(dated[:, :3400], boundary="pad", side=side), dim="sample"
    )
    assert (np.diff(found["part"]) == np.timedelta64(30, "s")).all()
    assert found[0].isnull().sum() == 1


def test_windows_across_a_hole_are_not_taken_for_whole(dated):
    holed = dated.drop_isel(time=np.r_[900:1500])
    for name in ("apen", "dominant_frequency", "ksmooth"):
        with pytest.warns(px.DataWarning, match="1 of the 5 windows"):
            found = FUNCTIONS[name](coarsened(holed), dim="sample")
        blank = found.isnull().all([dim for dim in found.dims if dim != "part"])
        assert blank.values.tolist() == [False, True, False, False, False]
    with pytest.warns(px.DataWarning, match="join samples"):
        px.dsp.dominant_frequency(rolled(holed, 50), dim="sample")


def test_uneven_windows_have_an_entropy_and_no_frequency(dated):
    jitter = (
        np.random.default_rng(0).integers(0, 20, dated.sizes["time"]).astype("m8[ms]")
    )
    cut = coarsened(dated.assign_coords(time=dated["time"] + jitter))
    assert px.dsp.apen(cut, dim="sample").notnull().all()
    with pytest.raises(ValueError, match="resample"):
        px.dsp.dominant_frequency(cut, dim="sample")


def test_a_temperature_is_averaged_over_each_window(dated):
    warm = dated.assign_coords(temp=("time", np.arange(3600.0))).assign_attrs(
        site="shore"
    )
    for found in (
        px.dsp.apen(coarsened(warm), dim="sample"),
        px.dsp.apen(px.dsp.windows(warm)),
    ):
        assert found["temp"].values.tolist() == [299.5 + 600 * i for i in range(6)]
        assert (found.attrs["site"], found.attrs["units"]) == ("shore", "1")


@pytest.mark.parametrize("name", TIMED)
def test_a_signal_that_is_shorter_than_a_window_is_refused(dated, name):
    none = coarsened(dated.isel(time=slice(100)), boundary="trim")
    with pytest.raises(ValueError, match="no windows"):
        FUNCTIONS[name](none, dim="sample")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_samples_may_keep_the_name_time(x, name):
    cut = x.coarsen(time=600).construct(time=("part", "time"))
    result = FUNCTIONS[name](cut)
    np.testing.assert_allclose(result.isel(part=2), third_window(x, name), atol=1e-9)
    assert result["part"].values[2] == np.timedelta64(75, "s")
    if result.shape == cut.shape:
        assert result["time"].variable.equals(cut["time"].variable)


def test_a_count_of_peaks_lines_up_by_time_and_not_by_place(dated):
    rates = px.pulse.heart_rate(dated)
    cut = dated.coarsen(time=1200).construct(time=("window", "sample"))
    smooth = px.dsp.ksmooth(cut, "0.2s", dim="sample")

    def peaks(windows):
        count = px.dsp.ampd(windows, dim="sample").sum("sample")
        return rates.assign(peaks=count.rename(window="time"))["peaks"]

    assert peaks(smooth).isnull().all()
    assert peaks(smooth.isel(sample=slice(600))).notnull().all()
    named = smooth.assign_coords(window=[*"abc"])
    assert px.dsp.ampd(named, dim="sample")["window"].values.tolist() == [*"abc"]


@pytest.mark.parametrize("name", TIMED)
def test_labels_of_numbers_count_before_dates_beside_them(x, dated, name):
    halves = np.arange(3600) / 20 / 2
    plain = dated.assign_coords(time=halves).rename(time="depth")
    beside = plain.assign_coords(date=("depth", dated["time"].values))
    found, expected = (FUNCTIONS[name](each, dim="depth") for each in (beside, plain))
    xr.testing.assert_equal(found.drop_vars("date", errors="ignore"), expected)


def test_rolling_windows_that_were_numbered_or_turned_are_noticed(x):
    numbered = rolled(x, 100).assign_coords(sample=np.arange(600))
    for cut in (numbered, rolled(x, 100).transpose(..., "time")):
        with pytest.warns(px.DataWarning, match="dim='sample'"):
            px.dsp.ampd(cut)
    with pytest.warns(px.DataWarning, match="taken for seconds.*sample_rate="):
        px.dsp.dominant_frequency(numbered, dim="sample")
    xr.testing.assert_equal(
        px.dsp.dominant_frequency(numbered, dim="sample", sample_rate=20),
        px.dsp.dominant_frequency(rolled(x, 100), dim="sample"),
    )
    assert px.dsp.ampd(xr.concat([x] * 8, "run")).any()


def test_a_check_that_had_nothing_to_compare_says_so(x):
    thinned = rolled(x[:, ::2], 20)
    masked = thinned.where(xr.DataArray(np.arange(90) % 2 == 0, dims="time"))
    with pytest.warns(px.DataWarning, match="cannot be checked"):
        px.dsp.dominant_frequency(masked, dim="sample")


def test_a_hole_far_shorter_than_the_stride_is_noticed(x):
    cut = rolled(x.drop_isel(time=1750), 100)
    with pytest.warns(px.DataWarning, match="join samples"):
        px.dsp.dominant_frequency(cut, dim="sample", sample_rate=20)


def test_a_coordinate_called_window_does_not_replace_the_centres(x):
    with pytest.warns(px.DataWarning, match="window_sheet"):
        cut = px.dsp.windows(x.assign_coords(window=("time", np.arange(3600) // 1200)))
    xr.testing.assert_equal(cut.drop_vars("window_sheet"), px.dsp.windows(x))
    assert cut["window_sheet"].values.tolist() == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("function", [*FUNCTIONS.values(), px.pulse.heart_rate])
def test_time_whose_dimension_alone_was_renamed(dated, function):
    renamed = dated.to_dataset().rename_dims(time="t")["signal"]
    found, expected = function(renamed), function(dated)
    if isinstance(found, xr.Dataset):
        found, expected = found["hz"], expected["hz"]
    np.testing.assert_array_equal(found, expected)
