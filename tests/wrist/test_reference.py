"""Agreement with the R package wearables, and the faults of it that are not shared."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px

# Some minutes of the file "stress", and the EmbracePlus example, are too uneven to trust.
pytestmark = pytest.mark.filterwarnings(
    "ignore:The rhythm is irregular|The beats give no|.*beats can be trusted"
)

SETTLED = 60  # s after which R's filter has forgotten its start from rest


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-10)


def since(ds, tree):
    return (ds["time"].values - tree["eda"]["time"].values[0]) / np.timedelta64(1, "s")


def test_filtered_signal(with_reference):
    tree, table = with_reference
    ours, theirs = px.wrist.filter_eda(tree), table("eda_8hz")
    close(since(ours, tree), theirs["time"])
    close(ours["signal"][0, 2:], theirs["EDA"][2:])
    close(ours["filtered"][0, 8 * SETTLED :], theirs["filtered_eda"][8 * SETTLED :])


def test_responses(with_reference):
    tree, table = with_reference
    ours, theirs = px.wrist.find_responses(tree), table("scr_peaks")
    close(since(ours, tree), theirs["time"])
    same = ((theirs["time"] > SETTLED) & (theirs["rise_time"] <= 4)).values
    names = {
        "eda": "EDA",
        "amplitude": "amp",
        "rise_time": "rise_time",
        "max_slope": "max_deriv",
        "decay_time": "decay_time",
        "half_width": "SCR_width",
        "auc": "AUC",
    }
    for name, column in names.items():
        close(ours[name][same], theirs[column][same])


def test_features_and_labels(with_reference, weights):
    tree, table = with_reference
    ours, theirs = px.wrist.artifact_features(tree), table("features_5s")
    assert {*ours} == {*theirs} - {"time"}
    inner = slice(SETTLED // 5, -2)
    for name in ours:
        slack = 1 if name.endswith("positive") else 1e-10
        np.testing.assert_allclose(ours[name][inner], theirs[name][inner], 1e-8, slack)
    for method in ("binary", "ternary"):
        labels = px.wrist.classify_artifacts(tree, method=method, weights=weights)
        np.testing.assert_array_equal(
            labels["label"][1:-2], table("labels_5s")[method][1:-2]
        )


def test_minute_means(with_reference):
    tree, table = with_reference
    ours, theirs = px.wrist.aggregate(tree), table("aggregate_1min")
    close(since(ours, tree), theirs["time"])
    for name, column in {"eda": "EDA", "temp": "TEMP", "hr": "HR", "acc": "a"}.items():
        close(ours[name], theirs[column])
    close(64 * ours["acc_y"], theirs["y"])
    summary, due = (
        px.wrist.analyse(tree)["summary"],
        table("data_summary").set_index("name"),
    )
    for name in due.filter(regex="^(ACC|TEMP|HR)", axis=0).index:
        close(summary[name.lower()], due["value"][name])


def test_fault_1_flags_do_not_depend_on_the_clock(example, stress, weights):
    summary = px.wrist.analyse(stress, artifacts="binary", weights=weights)["summary"]
    assert (summary["clean_responses"], summary["responses"]) == (50, 53)
    close(summary["clean_eda_mean"], 0.6491723111)
    eda = example["eda"].to_dataset()
    later = xr.DataTree.from_dict(
        {"eda": eda.assign_coords(time=eda["time"] + pd.Timedelta("1s"))}
    )
    assert (
        px.wrist.analyse(later, artifacts="binary", weights=weights)["summary"][
            "clean_responses"
        ]
        == 159
    )


def test_fault_2_nothing_is_differenced_across_a_gap(example, stress):
    names = ["pairs", "rmssd", "sdsd", "pnn50", "sdnn"]
    for tree, due, coverage in (
        (stress, [756, 133.9154811, 133.5618426, 60.84656085, 207.0245991], 0.403),
        (example, [2181, 55.6631002, 55.67542235, 25.63044475, 169.9135227], 0.655),
    ):
        result = px.wrist.analyse(tree)
        close([px.hrv.summary(tree["ibi"])[name] for name in names], due)
        assert result["summary"]["rmssd"] == pytest.approx(due[1], rel=0.06)
        assert coverage - 0.04 < result["summary"]["coverage"] < coverage
    origin = result["minutes"]["time"].values[0]
    each = px.hrv.over_time(example["ibi"], width=60, origin=origin, bands={})
    close(each["rmssd"][since(each, example) == 1215 + 30], 45.74531592)
    minute = result["minutes"].isel(time=since(result["minutes"], example) == 1215)
    assert "too few pairs" in minute["note"].item()


def test_fault_3_no_first_interval_is_invented(stress):
    beats = px.hrv.clean(stress["ibi"].to_dataset().drop_vars("interval"))
    assert not beats["keep"][0]
    # With that interval, R gives 329.
    assert px.hrv.summary(beats)["sdnn"] == pytest.approx(209.20, rel=0.05)


def test_faults_4_and_5_powers_are_ms2_and_have_a_ratio(example):
    bands = {"lf": (0.05, 0.15), "hf": (0.15, 0.4)}
    result = px.wrist.analyse(example, bands=bands)
    summary = result["summary"]
    # R gives 1888 and 509 once its scale is mended; its straight lines flatten fast waves.
    assert 1 < summary["lf"] / 1887.508 < 1.1
    assert 1.3 < summary["hf"] / 509.168 < 1.7
    assert (summary["windows"], summary["windows_used"]) == (101, 65)
    close(summary["lf_hf"], summary["lf"] / summary["hf"])
    close(result["hrv"]["lf_hf"], result["hrv"]["lf"] / result["hrv"]["hf"])


def test_fault_6_the_filter_starts_at_rest(example, weights):
    assert px.wrist.find_responses(example).sizes["response"] == 164
    whole = px.wrist.classify_artifacts(example, method="binary", weights=weights)[
        "label"
    ]
    assert whole[0] == 1
    for i, piece in enumerate(px.wrist.cut(example, "1min")[:55]):
        labels = px.wrist.classify_artifacts(piece, method="binary", weights=weights)
        assert labels["label"][0] >= whole[12 * i]


def test_fault_7_aligned_times_and_the_limit_of_the_rise(example):
    found = px.wrist.find_responses(example)
    assert (found["time"] - found["aligned_time"] == np.timedelta64(583, "ms")).all()
    assert found["rise_time"].max() == 4


@pytest.mark.parametrize("method", ["binary", "ternary"])
def test_fault_8_the_end_is_not_padded(example, weights, method):
    labels = px.wrist.classify_artifacts(example, method=method, weights=weights)
    np.testing.assert_array_equal(
        labels["label"][since(labels, example) >= 3365], [1, np.nan]
    )


def test_fault_9_input_unlike_the_training_data_warns(example, weights):
    x = example["eda"]["signal"]
    with pytest.warns(px.DataWarning, match=r"674 of 674 windows are above 20\.74 uS"):
        px.wrist.classify_artifacts(x + 30, method="binary", weights=weights)
    with pytest.warns(px.DataWarning, match="flat"):
        px.wrist.classify_artifacts(0 * x, method="ternary", weights=weights)


def test_fault_10_zones_are_instants_and_every_stream_is_cut(example):
    start = pd.Timestamp(1635148245, unit="s", tz="Europe/Amsterdam")
    part = px.wrist.select(example, (start, start + pd.Timedelta("5min")))
    assert (part["eda"].sizes["time"], part["bvp"].sizes["time"]) == (1200, 19200)


def test_fault_11_pieces_share_nothing_and_lose_nothing(example, tmp_path):
    for i, piece in enumerate(px.wrist.cut(example, "5min")):
        px.io.write_e4(piece, tmp_path / f"{i:02d}.zip")
    pieces = [px.open(path) for path in sorted(tmp_path.iterdir())]
    assert pieces[0]["eda"].sizes["time"] == 1200
    assert pieces[0]["hr"]["time"][0] - pieces[0]["eda"]["time"][0] == np.timedelta64(
        10, "s"
    )
    xr.testing.assert_equal(px.wrist.join(pieces[::-1]), example)


@pytest.mark.parametrize(
    ("name", "beats", "tags"),
    [
        ("1514488172_A01624.zip", 0, 0),
        ("hongn_anaerobic_S01.zip", 0, 7),
        ("hongn_stress_S01.zip", 870, 13),
        ("embraceplus_test_file.avro", 416, 0),
    ],
)
@pytest.mark.filterwarnings("ignore:.*can be trusted")
def test_fault_12_ordinary_files_give_a_result(shared, name, beats, tags):
    tree = px.open(shared / "data/e4" / name)
    summary = px.wrist.analyse(tree)["summary"]
    assert summary["clean_responses"] > 0
    assert summary["acc_median"] == pytest.approx(1, abs=0.05)
    assert summary["rmssd"].notnull() == name.startswith("hongn_stress")
    assert (tree["ibi"].sizes["beat"] if "ibi" in tree else 0) == beats
    assert np.unique(tree["tags"]["time"]).size == tags
