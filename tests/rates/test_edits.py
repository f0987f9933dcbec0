import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from tests.studies import made_up

NAN = np.nan
HEADER = "channel,start,end,action,value,note\n"


@pytest.fixture
def edited(tmp_path):
    def apply(rates, *rows):
        (tmp_path / "edits.csv").write_text(HEADER + "\n".join(rows))
        return px.rates.apply_edits(rates, tmp_path / "edits.csv")

    return apply


@pytest.mark.parametrize(
    ("actions", "hz", "reason"),
    [
        (["exclude"], [1, 2, NAN, NAN], [7, 7, 7, 1]),
        (["accept"], [1, 2, NAN, NAN], [0, 0, 3, 1]),
        (["halve"], [0.5, 1, NAN, NAN], [0, 4, 3, 1]),
        (["halve", "halve"], [0.5, 1, NAN, NAN], [0, 4, 3, 1]),
        (["halve", "double"], [2, 4, NAN, NAN], [0, 4, 3, 1]),
        (["halve", "measured"], [1, 2, NAN, NAN], [0, 4, 3, 1]),
        (["accept", "double", "measured"], [1, 2, NAN, NAN], [0, 0, 3, 1]),
        (["exclude", "halve"], [0.5, 1, NAN, NAN], [7, 7, 7, 1]),
        (["silent", "double"], [NAN] * 4, [3, 3, 3, 1]),
        (["halve", "accept"], [0.5, 1, NAN, NAN], [0, 0, 3, 1]),
        (["accept", "halve"], [0.5, 1, NAN, NAN], [0, 0, 3, 1]),
        (["exclude", "set,30"], [0.5, 0.5, 0.5, NAN], [0, 0, 0, 1]),
        (["set,30", "silent"], [NAN] * 4, [3, 3, 3, 1]),
        (["silent", "accept"], [1, 2, NAN, NAN], [0, 0, 3, 1]),
    ],
)
def test_each_action_and_applying_it_twice(edited, actions, hz, reason):
    rates = made_up([1, 2, NAN, NAN], [0, 4, 3, 1])
    rows = [f"C0,,,{action}" for action in actions]
    once = edited(rates, *rows)
    np.testing.assert_array_equal(once["hz"][0], hz)
    assert once["reason"][0].values.tolist() == reason
    assert (once["keep"] == (once["reason"] == 0)).all()
    np.testing.assert_array_equal(once["hz_measured"], rates["hz"])
    xr.testing.assert_identical(edited(once, *rows), once)
    assert rates["hz"][0, 0] == 1


@pytest.mark.parametrize("method", ["robust", "classic"])
def test_halving_scales_what_depends_on_the_rate(edited, method):
    rec = px.simulate.pulse("2min", kinds="clean", hz=1)
    rates = px.pulse.heart_rate(rec, method=method)
    halved = edited(rates, "*,,,halve")
    ratios = (halved[["hz", "n", "sd", "ci"]] / rates).to_dataarray()[:, 0, 0]
    np.testing.assert_allclose(
        ratios, [0.5, 0.5, 2, 2 if method == "classic" else 0.5], 0.04
    )
    xr.testing.assert_identical(edited(halved, "*,,,halve"), halved)


@pytest.mark.parametrize(
    "times",
    [
        "75,195",
        "1min,3min",
        "2024-06-01 10:01:15,2024-06-01T12:03:15+02:00",
        "1min,2024-06-01 10:03",
    ],
)
def test_clock_and_elapsed_times_choose_the_same_windows(edited, times):
    start = np.datetime64("2024-06-01T10:00", "ns")
    study = made_up([1] * 5, start=[start], run=["a"])
    alone = made_up([1] * 5).assign_coords(time=study["time"] + start)
    for rates in (study, alone):
        found = edited(rates, f"c0,{times},exclude")["edited"]
        assert np.flatnonzero(found).tolist() == [1, 2]


def test_rows_that_match_nothing_are_named(edited):
    with pytest.warns(px.DataWarning, match="edits.csv, line 2, 4: no window"):
        edited(made_up([1, 1]), "c9,,,halve", "c0,,,halve", "c0,1h,,exclude")


@pytest.mark.parametrize(
    "row",
    [
        "c0,,,halv",
        ",,,halve",
        "c0,,,set",
        "c0,,,set,-3",
        "c0,10:15,,halve",
        "c0,5min,1min,halve",
        "c0,01/02/2024 10:00,,halve",
    ],
)
def test_a_wrong_row_is_refused_by_its_line(edited, row):
    with pytest.raises(px.FormatError, match=r"edits\.csv, line 3"):
        edited(made_up([1, 1]), "c0,,,accept", row)


def test_a_data_frame_and_a_saved_table(tmp_path):
    edits = pd.DataFrame(
        {"channel": ["c0"], "start": None, "end": 60, "action": "exclude"}
    )
    rates = px.rates.apply_edits(made_up([1, 2]), edits)
    px.save(rates, tmp_path / "a.csv")
    xr.testing.assert_equal(px.open(tmp_path / "a.csv"), rates)
    assert px.rates.by_animal(rates)[
        ["n_edited", "mean_hz", "kept_share"]
    ].to_dataarray().values.tolist() == [[1], [2], [1]]
