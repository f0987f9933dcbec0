import numpy as np
import pytest
import wfdb
import xarray as xr

import pulsexr as px
from benchmarks import ecg_scores as scores
from tests.support import no_compute


@pytest.fixture(scope="module")
def waves(ecg, beats):
    return px.ecg.delineate(ecg, beats)


@pytest.mark.filterwarnings("ignore:.*of the beats have no pr")
def test_accuracy_against_cardiologists_does_not_fall(shared):
    found = scores.wave_scores(shared / "data/ludb")
    assert (found.loc[["p", "t"], ["sensitivity", "ppv"]] > 98).all(axis=None)
    bounds = found.loc[["qrs_on", "qrs_off", "t_off"]]
    assert (bounds["mean"].abs() < 5).all()
    assert (bounds["sd"] < [8.5, 11.5, 15]).all()


@pytest.mark.parametrize("method", ["slopes", "extrema"])
def test_peaks_are_where_they_were_simulated(ecg, beats, method):
    waves = px.ecg.delineate(ecg, beats, method=method)
    due = {"p": -0.16, "q": -0.028, "s": 0.029, "t": 0.257}
    for name, seconds in due.items():
        assert (waves[name] - waves["r"]).median() / 360 == pytest.approx(
            seconds, abs=0.006
        )
        assert waves[name].count() >= waves.sizes["beat"] - 1


def test_marks_are_in_order_and_give_the_intervals(waves):
    order = "p_on p p_off qrs_on q r s qrs_off t_on t t_off".split()
    assert not (waves[order].to_dataarray().diff("variable") < 0).any()
    xr.testing.assert_allclose(
        waves["qtc"] ** 2 * waves["interval"],
        waves["qt"].where(waves["interval"] > 0) ** 2,
    )
    assert waves["qrs"].median() == pytest.approx(0.1, abs=0.02)


def test_an_inverted_lead_has_the_same_waves(ecg, beats, waves):
    inverted = px.ecg.delineate(-ecg["signal"], beats)
    xr.testing.assert_equal(inverted.drop_vars("t_shape"), waves.drop_vars("t_shape"))
    assert (waves["t_shape"].max(), inverted["t_shape"].min()) == (0, 1)


def test_the_shape_of_t_is_written_as_ecgpuwave_does(ecg, beats, tmp_path):
    px.io.write_annotations(
        px.ecg.delineate(-ecg["signal"], beats), tmp_path / "rec.pu"
    )
    marks = px.io.read_annotations(tmp_path / "rec.pu", period=(10, 20))
    assert marks["sample"].min() >= 3600
    assert marks["sample"].max() < 7200
    assert {*marks["num"].values[marks["symbol"] == "t"]} == {1}


def test_fibrillation_has_no_p_waves():
    rec = px.simulate.ecg("1min", f_waves=(6.3, 0.05))
    with pytest.warns(px.DataWarning, match="100% of the beats have no pr"):
        waves = px.ecg.delineate(rec, px.ecg.find_beats(rec))
    assert waves["p"].notnull().mean() < 0.15
    assert waves["t"].notnull().mean() > 0.95


def test_a_wave_that_meets_a_gap_is_unknown(ecg, beats):
    rec, r = ecg.copy(deep=True), int(beats["sample"][5])
    rec["signal"][:, r + 60 : r + 200] = np.nan
    beat = px.ecg.delineate(rec, beats).isel(beat=5)
    assert beat["qt"].isnull()
    assert beat["pr"].notnull()


def test_beats_of_the_whole_are_located_on_a_slice(ecg, beats, waves):
    with pytest.warns(px.DataWarning, match="outside the recording"):
        part = px.ecg.delineate(ecg.isel(time=slice(10_000, None)), beats)
    np.testing.assert_allclose(part["t"][-50:] + 10_000, waves["t"][-50:], atol=1)


def test_waves_are_written_as_ecgpuwave_does_and_cut_the_same(ecg, waves, tmp_path):
    px.io.write_annotations(waves, tmp_path / "rec.pu")
    theirs = wfdb.rdann(str(tmp_path / "rec"), "pu")
    assert "".join(theirs.symbol[:9]) == "(p)(N)(t)"
    assert theirs.num[[0, 3, 8]].tolist() == [0, 1, 2]
    marks = px.io.read_annotations(tmp_path / "rec.pu")
    xr.testing.assert_equal(px.ecg.segment(ecg, marks), px.ecg.segment(ecg, waves))


def test_real_ecgpuwave_annotations_are_segmented(shared):
    rec, marks = (
        px.open(shared / f"data/egm/muse-sinus.{e}") for e in ("hea", "ecgpuwave")
    )
    first = px.ecg.segment(rec, marks)["signal"][0].dropna("offset")
    np.testing.assert_array_equal(first, rec["signal"][:, 338:602])


@pytest.mark.parametrize(("pad", "share"), [("after", 0), ("both", 0.5), ("before", 1)])
def test_padding(ecg, waves, pad, share):
    cut = px.ecg.segment(ecg, waves, length="1s", pad=pad, fill=0)["signal"]
    due = ecg["signal"].values[0, int(waves["p_on"][0]) : int(waves["t_off"][0]) + 1]
    first = int((360 - due.size) * share)
    assert cut.dims == ("beat", "channel", "offset")
    np.testing.assert_array_equal(
        cut[0, 0], np.pad(due, (first, 360 - due.size - first))
    )


@pytest.mark.parametrize("center", ["p", "r", "t"])
def test_centring_is_lazy(ecg, waves, center):
    with no_compute():
        cut = px.ecg.segment(ecg[["signal"]].chunk(time=5000), waves, center=center)
    peaks = waves[center].values[waves["sample"].isin(cut["sample"])].astype(int)
    np.testing.assert_array_equal(
        cut["signal"].sel(offset="0s").T, ecg["signal"][:, peaks]
    )


def test_the_centre_may_be_a_capital(ecg, waves):
    upper, lower = (px.ecg.segment(ecg, waves, center=letter) for letter in "Rr")
    xr.testing.assert_identical(upper, lower)
    with pytest.raises(ValueError, match="center must be one of"):
        px.ecg.segment(ecg, waves, center="Q")


def test_each_channel_is_padded_with_its_own_baseline(ecg, waves):
    lead = ecg["signal"].values[0]
    counts = px.recording([lead + 1024, lead - 7], rate=360, channels=["I", "II"])
    baseline = xr.DataArray([5, -7, 1024], {"channel": ["V1", "II", "I"]})
    options = {"length": "1s", "pad": "before"}
    with no_compute():
        cut = px.ecg.segment(counts.chunk(time=5000), waves, fill=baseline, **options)
    assert (cut["signal"][:, :, 0] == [1024, -7]).all()
    gaps = px.ecg.segment(counts, waves, **options)["signal"]
    xr.testing.assert_equal(cut["signal"].where(gaps.notnull()), gaps)


@pytest.mark.parametrize(
    "fill", ["baseline", [0, 1], xr.DataArray([0], {"channel": ["other"]})]
)
def test_a_fill_that_fits_no_channel_is_refused(ecg, waves, fill):
    with pytest.raises(ValueError, match="fill must be a number such as 0"):
        px.ecg.segment(ecg, waves, fill=fill)


def test_cutting_a_beat_short_warns(ecg, waves):
    with pytest.warns(px.DataWarning, match="cut short"):
        px.ecg.segment(ecg, waves, length="300ms")


@pytest.mark.parametrize("count", [0, 1])
def test_no_beat_or_one_passes_through_every_step(count, tmp_path):
    rec = px.simulate.ecg("5s", stroke_volume=70)
    beats = px.ecg.find_beats(rec).isel(beat=slice(2, 2 + count))
    for method in ("extrema", "slopes"):
        waves = px.ecg.delineate(rec, beats, method=method)
        assert waves["t"].count() == count
    assert px.ecg.edit_beats(beats).sizes["beat"] == count
    assert px.ecg.segment(rec, waves).sizes["beat"] == count
    with pytest.warns(px.DataWarning, match="not an atrial signal"):
        assert px.ecg.atrial_signal(rec, beats)["signal"].notnull().all()
    with pytest.warns(px.DataWarning, match="not an atrial signal"):
        assert px.ecg.f_waves(rec, beats)["amplitude"].shape == (1,)
    volumes = px.ecg.stroke_volume(rec, beats)
    assert volumes.sizes["beat"] == 0
    for figure in (
        px.plot.beats(rec, beats),
        px.plot.review_beats(rec, beats),
        px.plot.impedance(rec, volumes),
        px.plot.recording(rec, annotations=waves, intervals=True),
    ):
        figure.canvas.draw()
    px.io.write_annotations(waves, tmp_path / "rec.pu")
    for ending in ("nc", "zarr", "csv"):
        px.save(waves, tmp_path / f"waves.{ending}")
        assert px.open(tmp_path / f"waves.{ending}").sizes["beat"] == count


def test_a_two_phased_t_wave_does_not_make_qt_hop(shared):
    rec = px.open(shared / "data/mitdb/100")
    qt = px.ecg.delineate(rec, px.ecg.find_beats(rec))["qt"]
    assert (abs(qt.diff("beat")) > 0.06).mean() < 0.1


@pytest.mark.filterwarnings(
    "ignore:.*not an atrial signal|No heartbeat|.*no usable ECG"
)
@pytest.mark.parametrize("rate", [50, 360, 1000])
@pytest.mark.filterwarnings("ignore:.*of the beats have no")
def test_any_lead_and_any_beats_give_marks_inside_it(rate):
    rng, whole = (
        np.random.default_rng(0),
        px.simulate.ecg("6s", rate=rate)["signal"].values[0],
    )
    for _ in range(40):
        x = whole[rng.integers(rate) :][
            : rng.choice([3, rate // 3, rate, 5 * rate])
        ].copy()
        x += rng.choice([0, 1]) * rng.standard_t(2, x.size)
        x[slice(*np.sort(rng.integers(0, x.size, 2)))] = rng.choice(
            [np.nan, np.inf, 0, x[0]]
        )
        rec = px.recording(x, rate=rate)
        anywhere = np.unique(
            [0, x.size - 1, *rng.integers(0, x.size, 9)][rng.integers(3) :]
        )
        for beats in (px.ecg.find_beats(rec), anywhere):
            waves = px.ecg.delineate(rec, beats)
            marks = waves[
                ["p_on", "q", "qrs_on", "r", "qrs_off", "t_off"]
            ].to_dataarray()
            assert not ((marks < 0) | (marks >= x.size)).any()
            atria = px.ecg.atrial_signal(rec, beats)["signal"]
            np.testing.assert_array_equal(atria.notnull()[0], np.isfinite(x))
