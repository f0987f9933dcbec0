import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pulsexr as px
from benchmarks.study import difference_coverage
from tests.studies import made_up

# Weeks in remission, from Freireich et al. (1963); a negative number is censored.
TREATED = [
    6,
    6,
    6,
    -6,
    7,
    -9,
    10,
    -10,
    -11,
    13,
    16,
    -17,
    -19,
    -20,
    22,
    23,
    -25,
    -32,
    -32,
    -34,
    -35,
]
PLACEBO = [1, 1, 2, 2, 3, 4, 4, 5, 5, 8, 8, 8, 8, 11, 11, 12, 12, 15, 17, 22, 23]


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    shore = ["warm"] * 5 + ["cold"] * 8 + ["mid"] * 3
    values = rng.normal(30, np.repeat([1, 3, 2], [5, 8, 3]))
    return pd.DataFrame(
        {"shore": shore, "tank": list("aabbbccddeeeefgg"), "optimum": values}
    )


def test_differences_equal_welchs_test(table):
    found = px.rates.compare(table, "Shore", control="COLD ").sel(trait="optimum")
    assert found["group"].values.tolist() == ["cold", "warm", "mid"]
    of = table.groupby("shore")["optimum"].get_group
    for name in ("warm", "mid"):
        test, row = (
            stats.ttest_ind(of(name), of("cold"), equal_var=False),
            found.sel(group=name),
        )
        names = ["difference_lower", "difference_upper", "p_value", "lower", "upper"]
        own = stats.ttest_1samp(of(name), 0).confidence_interval()
        expected = [*test.confidence_interval(), test.pvalue, *own]
        np.testing.assert_allclose(row[names].to_dataarray(), expected)
    assert found["difference"].sel(group="cold").isnull()
    assert "difference" not in px.rates.compare(table, "shore")


def test_replicates_are_averaged_first(table):
    found = px.rates.compare(table, "shore", control="cold", replicate="tank")
    tanks = table.groupby(["shore", "tank"], sort=False).mean().reset_index()
    same = ["n", "mean", "sd", "difference_lower", "p_value"]
    xr.testing.assert_allclose(
        found[same], px.rates.compare(tanks, "shore", control="cold")[same]
    )
    assert found["n"].values.ravel().tolist() == [3, 2, 2]
    assert found["n_animals"].values.ravel().tolist() == [8, 5, 3]


def test_with_tank_effects_only_replicates_cover_the_truth():
    assert 0.93 <= difference_coverage(4, 6, "tank") <= 0.97
    assert difference_coverage(4, 6, None) < 0.8


def test_survival_medians_and_log_rank_of_a_published_trial():
    weeks = np.array(PLACEBO + TREATED)
    table = pd.DataFrame({"arm": ["placebo"] * 21 + ["treated"] * 21})
    table = table.assign(arrest_time=abs(weeks), arrested=weeks > 0)
    found = px.rates.compare(table, "arm", control="placebo").sel(trait="arrest_time")
    assert found["median"].values.tolist() == [8, 23]
    assert found["n_censored"].values.tolist() == [0, 12]
    np.testing.assert_allclose(found["mean"], [np.mean(PLACEBO), np.nan])
    assert found["p_value"][1] == pytest.approx(stats.chi2.sf(16.79, 1), rel=0.01)
    assert found["difference"].isnull().all()
    [axes] = px.plot.survival(table, "arm").axes
    assert axes.lines[2].get_ydata()[-1] == pytest.approx(0.448, abs=0.001)


@pytest.mark.parametrize(
    ("bound", "sign"), [("flatline_above", 1), ("flatline_below", -1)]
)
def test_those_that_died_are_never_averaged_alone(bound, sign):
    table = pd.DataFrame(
        {"flatline": [1, 2, 3, np.nan, np.nan], bound: [np.nan] * 3 + [9, 9]}
    )
    found = px.rates.compare(sign * table, None).squeeze()
    assert (found["median"], found["n_censored"], found["mean"].isnull()) == (
        3 * sign,
        2,
        True,
    )
    without = px.rates.compare(table[["flatline"]].assign(q10=2.0), None).sel(
        trait="flatline"
    )
    assert without["mean"].isnull()
    assert "which animals are censored" in without["note"].item()


def test_time_to_arrest_is_censored_for_a_heart_that_goes_on():
    beats = np.arange(60) < np.array([[20], [60], [55], [0]])
    animals = px.rates.by_animal(made_up(np.where(beats, 1.0, np.nan)))
    np.testing.assert_array_equal(animals["arrest_time"], [1155, 3555, 3255, np.nan])
    assert animals["arrested"].values.tolist() == [True, False, False, False]
    brief = px.rates.by_animal(made_up(np.where(beats, 1.0, np.nan)), absent="5min")
    assert brief["arrested"].values.tolist() == [True, False, True, False]


def test_an_animal_with_one_window_is_counted_but_in_no_mean():
    hz = np.full((4, 30), 0.5)
    hz[3] = np.nan
    hz[3, 7] = 1.2
    rates = made_up(hz)
    found = (
        px.rates.compare(px.rates.by_animal(rates), None)
        .sel(trait="mean_bpm")
        .squeeze()
    )
    assert (found["n"], found["mean"], found["n_left_out"]) == (3, 30, 1)
    with pytest.warns(px.DataWarning, match="c3: too few windows"):
        whole = px.rates.by_group(rates, over=None).squeeze()
    assert (whole["n_animals"], whole["mean_bpm"], whole["n_too_few"]) == (3, 30, 1)


def test_the_traits_of_simulated_hearts():
    rec = px.simulate.pulse("20min", kinds=["clean", "arrest", "silent"], hz=1)
    rates = px.pulse.heart_rate(rec).compute()
    animals, louder = (
        px.rates.by_animal(rates),
        px.pulse.heart_rate(rec.assign(signal=rec["signal"] / 2)),
    )
    np.testing.assert_allclose(
        px.rates.by_animal(louder)["amplitude"], animals["amplitude"] / 2, 0.02
    )
    assert animals["silent_share"][0] == 0 < animals["silent_share"][1]
    assert animals["silent_share"][2].isnull()
    assert 0 < animals["interval_cv"][0] < 0.1
    rates["regular"][0, :5] = False
    assert px.rates.by_animal(rates)["uneven_share"][0] == 0.25


@pytest.mark.parametrize("ending", [".nc", ".zarr", ".csv", ".xlsx", ".parquet"])
def test_a_comparison_is_saved(table, tmp_path, ending):
    found = px.rates.compare(table, "shore", control="cold")
    px.save(found, tmp_path / f"traits{ending}")
    np.testing.assert_allclose(
        px.open(tmp_path / f"traits{ending}")["mean"].squeeze(), found["mean"].squeeze()
    )


def test_a_saved_table_of_animals_gives_the_same(tmp_path):
    beats = np.arange(60) < np.array([[20], [60], [30], [40]])
    animals = px.rates.by_animal(
        made_up(np.where(beats, 1.0, np.nan), dose=[0, 0, 2.5, 2.5])
    )
    px.save(animals, tmp_path / "animals.csv")
    expected = px.rates.compare(animals, "dose", control=2.5).drop_vars("units")
    for table in (
        pd.read_csv(tmp_path / "animals.csv"),
        px.open(tmp_path / "animals.csv"),
    ):
        found = px.rates.compare(table, "dose", control="2.50")
        xr.testing.assert_equal(found.drop_vars("units"), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "shore", "control": "hot"}, "'hot' is not one of the groups.*'warm'"),
        ({"by": "shore", "replicate": "cage"}, "cage"),
        ({"by": "optimum"}, "no column of numbers"),
    ],
)
def test_mistakes_are_named(table, options, message):
    with pytest.raises(ValueError, match=message):
        px.rates.compare(table, **options)


def test_an_animal_with_no_replicate_is_left_out_with_a_warning(table):
    table.loc[0, "tank"] = ""
    with pytest.warns(px.DataWarning, match="tank is empty"):
        found = px.rates.compare(table, "shore", replicate="tank")
    assert found["n_left_out"].values.ravel().tolist() == [1, 0, 0]


def test_times_are_not_taken_for_deaths_unless_the_table_says_so():
    table = pd.DataFrame(
        {"arrest_time": [10.0, 20, 60], "arrested": ["Yes", "yes", "no"]}
    )
    found = px.rates.compare(table, None).squeeze()
    assert (found["n_censored"], found["median"]) == (1, 20)
    assert px.rates.compare(table[["arrest_time"]], None)["mean"].isnull()
    with pytest.raises(ValueError, match="true or false"):
        px.rates.compare(table.assign(arrested="maybe"), None)


def test_flatlines_of_any_table_or_phase_are_not_averaged_without_the_living():
    rates = made_up(np.where(np.arange(60) < np.array([[30], [60]]), 1.0, np.nan))
    rates["temperature"] = "time", np.linspace(20, 40, 60)
    for table in (px.thermal.flatline(rates), px.thermal.limits(rates, phase="all")):
        assert px.rates.compare(table, None)["mean"].sel(trait="flatline").isnull()


def test_the_classic_method_and_bins_give_no_time_to_arrest():
    rec = px.simulate.pulse("20min", kinds=["clean"])
    classic = px.rates.by_animal(px.pulse.heart_rate(rec, method="classic"))
    assert classic[["arrest_time", "silent_share"]].to_dataarray().isnull().all()
    assert "arrest_time" not in px.rates.by_animal(
        px.rates.summarise(px.pulse.heart_rate(rec))
    )


def test_text_among_numbers():
    table = pd.DataFrame(
        {"dose": ["none", 1, 1], "a": [1.0, 2, 3], "b": [1, "n.d.", 3]}
    )
    with pytest.warns(px.DataWarning, match="b is not compared.*n.d."):
        assert px.rates.compare(table, "dose")["n"].values.ravel().tolist() == [1, 2]
