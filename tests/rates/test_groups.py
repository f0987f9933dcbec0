import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pulsexr as px
from benchmarks.study import coverage
from tests.studies import made_up

NAN = np.nan


def test_group_means_equal_those_of_pandas():
    rng = np.random.default_rng(0)
    hz = rng.uniform(0.2, 2, (12, 35))
    reason = rng.choice([0, 0, 1, 4], hz.shape)
    rates = made_up(hz, reason, tank=["a", "b", "c"] * 4, sex=["f"] * 6 + ["m"] * 6)
    table = rates.to_dataframe().reset_index().query("keep")
    table["time"] = table["time"].dt.floor("10min")
    animals = table.groupby(["tank", "sex", "time", "channel"])["hz"].mean() * 60
    expected = animals.groupby(["tank", "sex", "time"]).agg(["mean", "std", "count"])
    found = px.rates.by_group(rates, ["Tank", "sex"]).to_dataframe().reset_index()
    found = found.set_index(["tank", "sex", "time"]).loc[expected.index]
    np.testing.assert_allclose(found[["mean_bpm", "sd_bpm", "n_animals"]], expected)
    half = (
        stats.t.ppf(0.975, expected["count"] - 1)
        * expected["std"]
        / expected["count"] ** 0.5
    )
    np.testing.assert_allclose(found["upper_bpm"], expected["mean"] + half)


def test_intervals_cover_the_truth():
    assert 0.93 <= coverage(animals=6, groups=1500) <= 0.97


def test_a_paused_animal_is_counted_apart_from_a_missing_one():
    hz = [[1, 1, 1, 1], [2, 2, NAN, NAN], [3, 3, NAN, NAN], [4, 4, 4, 4], [NAN] * 4]
    reason = [[0] * 4, [0, 0, 3, 3], [0, 0, 1, 1], [0, 0, 7, 7], [3] * 4]
    found = px.rates.by_group(made_up(hz, reason), span="2min").isel(group=0)
    counts = found[["mean_hz", "n_animals", "n_paused", "n_recorded"]].to_dataarray()
    assert counts.values.tolist() == [[2.5, 1], [4, 1], [0, 1], [5, 3]]
    assert found["lower_hz"].isnull().values.tolist() == [False, True]


def test_a_least_share_of_kept_windows():
    rates = made_up([[1] * 20, [3] * 20], [[0, 0, 0, 1] * 5, [0, 4, 4, 4] * 5])
    assert px.rates.by_group(rates, span="1h")["mean_hz"] == 2
    found = px.rates.by_group(rates, span="1h", min_share=0.5)
    assert (found["mean_hz"], found["n_too_few"]) == (1, 1)
    summary = px.rates.summarise(rates, span="1h", min_count=1, min_share=0.5)
    assert summary["kept_share"].values.tolist() == [[1], [0.25]]
    assert px.rates.by_group(summary)["mean_hz"] == 1


def test_bins_of_temperature():
    rates = made_up([[1, 2, 3], [3, 4, 5]])
    rates["temperature"] = ("channel", "time"), [[19.6, 20.4, 22], [20, 22, NAN]]
    found = px.rates.by_group(rates, over="temperature")["mean_hz"][0].to_series()
    assert found.dropna().to_dict() == {20: 2.25, 22: 3.5}


def test_empty_and_misspelt_cells_are_named():
    rates = made_up([[1], [2], [3]], tank=["cold", "Cold", ""])
    with pytest.warns(px.DataWarning) as caught:
        assert px.rates.by_group(rates, "tank")["n_animals"].sum() == 2
    assert [str(w.message)[:19] for w in caught] == [
        "c2: tank is empty, ",
        "tank has cold, Cold",
    ]
    with pytest.raises(ValueError, match="No single column is named 'tnak'"):
        px.rates.by_group(rates, "tnak")


def test_one_row_for_each_animal():
    rates = made_up([[1, 2, NAN, NAN, 6, 9], [NAN] * 6], [[0, 0, 3, 3, 0, 1], [3] * 6])
    table = px.rates.by_animal(rates, resting=0).to_dataframe()
    names = ["n_windows", "kept_share", "mean_bpm", "median_hz", "resting_hz", "max_hz"]
    assert table.loc["c0", [*names, "pause_time"]].tolist() == [
        5,
        0.6,
        180,
        2,
        1,
        6,
        120,
    ]
    assert pd.isna(table.loc["c1", ["mean_hz", "pause_time"]]).all()
