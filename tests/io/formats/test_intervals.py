"""Lists of intervals, with their times and their subjects."""

import numpy as np
import pandas as pd
import pytest

import pulsexr as px

RNG = np.random.default_rng(0)
MS = np.rint(np.r_[RNG.normal(1000, 15, 150), RNG.normal(700, 15, 150)])
ENDS = MS.cumsum() / 1000 + 255 * (np.arange(300) >= 150)  # half the time is a gap
START = pd.Timestamp("2024-06-13 10:00")


def opened(tmp_path, columns, **options):
    pd.DataFrame(columns).to_csv(tmp_path / "rr.csv", index=False)
    return px.open(tmp_path / "rr.csv", **options)


def dates(seconds):
    return START + pd.to_timedelta(np.round(seconds, 3), "s")


@pytest.mark.parametrize(
    "times",
    [
        {"time": ENDS},
        {"time": np.rint(1000 * ENDS).astype(int)},
        {"time (s)": ENDS - MS / 1000},
        {"timestamp": dates(ENDS)},
        {"timestamp": dates(np.floor(ENDS))},
        {"Phone timestamp": dates(np.ceil(ENDS / 2) * 2 + RNG.uniform(0, 0.1, 300))},
        {"clock": dates(ENDS).strftime("%H:%M:%S.%f"), "HR": 60_000 // MS},
    ],
    ids=["s", "ms", "starts", "dates", "rounded", "batches", "clock"],
)
def test_a_gap_stays_a_gap(tmp_path, times):
    found = px.hrv.summary(opened(tmp_path, times | {"RR": MS}))
    assert (found["intervals"], found["pairs"]) == (300, 298)
    assert found["coverage"] == pytest.approx(0.5, abs=0.005)
    assert found["rmssd"] == pytest.approx(np.delete(np.diff(MS), 149).std(), rel=0.01)


def test_exact_times_are_kept_and_show_one_lost_beat(tmp_path):
    beats = opened(tmp_path, {"t": np.delete(dates(ENDS), 40), "RR": np.delete(MS, 40)})
    known = beats["time"].values[beats["interval"].notnull()]
    assert abs(known - np.delete(dates(ENDS), 40)).max() < pd.Timedelta("1ms")
    assert px.hrv.summary(beats)["pairs"] == 296


@pytest.mark.parametrize(("step", "usual"), [(1, 15), (15, 14), (60, 59), (0.25, 800)])
def test_an_evenly_sampled_rr_is_no_list(tmp_path, step, usual):
    time = step * np.arange(300)
    rec = opened(tmp_path, {"time (s)": time, "RR": usual + MS % 3, "SpO2": 97})
    assert rec["channel"].values.tolist() == ["RR", "SpO2"]


@pytest.mark.filterwarnings("ignore:.*was interpolated")
def test_a_loggers_own_interval_is_no_list(tmp_path):
    ms = 100 + MS % 3
    rec = opened(tmp_path, {"time (ms)": ms.cumsum(), "interval (ms)": ms, "ir": MS})
    assert "ir" in rec["channel"]


def test_times_that_do_not_fit_are_refused_with_advice_that_works(tmp_path):
    table = {"time (s)": np.arange(300) / 4, "RR": MS}
    with pytest.raises(px.FormatError, match="time=''"):
        opened(tmp_path, table, format="intervals")
    assert opened(tmp_path, table, format="intervals", time="").sizes["beat"] == 301


@pytest.mark.filterwarnings("ignore:.*taken to go on")
def test_times_that_go_back_are_refused(tmp_path):
    table = {
        "who": np.repeat([1, 2], 150),
        "time": np.tile(ENDS[:150], 2),
        "RR": np.tile(MS[:150], 2),
    }
    with pytest.raises(px.FormatError, match=r"line 152.*channel_column"):
        opened(tmp_path, table, format="intervals")
    with pytest.warns(px.DataWarning, match="name the channel"):
        beats = opened(tmp_path, table, format="intervals", channel_column="who")
    assert px.hrv.summary(beats).sizes["channel"] == 2


@pytest.mark.filterwarnings("ignore:.*name the channel")
@pytest.mark.parametrize(
    "table",
    [
        {"subject": np.repeat(["a", "b"], 150), "RR": MS},
        {"ID": np.repeat([7, 8], 150), "beat": np.tile(range(150), 2), "RR (ms)": MS},
        {"RR S1": MS[:150], "S2 RR": np.r_[MS[150:290], [np.nan] * 10]},
    ],
)
def test_each_subject_is_a_heart(tmp_path, table):
    found = px.hrv.summary(opened(tmp_path, table))
    assert found["mean_nn"].values == pytest.approx([1000, 700], abs=4)


def test_what_is_said_about_the_intervals_is_no_heart(tmp_path):
    beats = opened(tmp_path, {"RR": MS, "RR quality": 1 + MS % 2, "RR flag": MS % 2})
    assert beats.sizes["beat"] == 301


def test_empty_cells_in_a_list_with_no_times_get_a_warning(tmp_path):
    with pytest.warns(px.DataWarning, match="line 12: .* no gap"):
        opened(
            tmp_path,
            {"beat": range(300), "RR": np.where(np.arange(300) == 10, np.nan, MS)},
        )


@pytest.mark.parametrize("labels", [["a", "b"], [101, 102]])
def test_labels_that_may_be_subjects_get_a_warning(tmp_path, labels):
    with pytest.warns(px.DataWarning, match="'Proband'.*channel_column"):
        opened(tmp_path, {"Proband": np.repeat(labels, 150), "RR": MS})


def test_a_period_of_a_list(tmp_path):
    beats = opened(tmp_path, {"RR": MS}, period=("10s", "60s"))
    assert beats.sizes["beat"] == pytest.approx(50, abs=1)
