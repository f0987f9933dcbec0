import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from tests.studies import made_up

THREE = "phase,start,end\nbefore,,10min\nair,10min,20min\nafter,20min,\n"


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


@pytest.fixture
def rates():
    """One heart recovers after 5 minutes, one never does, one stops, and one never changes."""
    hz = np.ones((4, 40))
    hz[0, 10:25], hz[1, 10:], hz[2, 10:] = 0.5, 0.6, np.nan
    start = np.array(["2024-06-01T10:00"] * 2 + ["2024-06-02T10:00"] * 2, "M8[ns]")
    return made_up(hz, run="aabb", start=start, tank="xyxy")


def test_change_and_time_to_recover(rates):
    found = px.rates.by_animal(rates, phases=table(THREE))
    assert found["phase"].values.tolist() == ["before", "air", "after"]
    air, after = found.sel(phase="air"), found.sel(phase="after")
    np.testing.assert_allclose(air["change_bpm"], [-30, -24, np.nan, 0])
    np.testing.assert_allclose(air["change_percent"], [-50, -40, np.nan, 0])
    np.testing.assert_array_equal(air["pause_time"], [0, 0, 600, 0])
    np.testing.assert_array_equal(after["recovery_time"], [315, np.nan, np.nan, 0])
    np.testing.assert_array_equal(
        after["recovery_time_above"], [np.nan, 1155, 1155, np.nan]
    )
    compared = px.rates.compare(found, None).sel(phase="after", trait="recovery_time")
    assert (compared["n_censored"], compared["median"]) == (2, 315)


def test_a_late_response_is_no_recovery_and_two_windows_are_none():
    hz = np.ones((1, 40))
    hz[0, 13:34], hz[0, 20:22] = 0.5, 1
    phases = table("phase,start\nbefore,0\nexposed,10min")
    assert px.rates.by_animal(made_up(hz), phases=phases)["recovery_time"][0, 1] == 1455


def test_rows_for_a_run_or_a_channel_replace_the_common_one(rates):
    text = (
        "phase,start,end,run,channel\nrest,0,10min,,\nRest,0,5min,b,\nrest,0,3min,,C3\n"
        "air,2024-06-01 10:10,2024-06-01 10:12,a,\nair,20min,24min,b,\nair,30min,31min,b,"
    )
    found = px.rates.by_animal(rates, phases=table(text))
    assert found["n_windows"].values.tolist() == [[10, 2], [10, 2], [5, 5], [3, 5]]


def test_markers_serve_as_phases(rates):
    times = np.array([0, 600, 1200], "m8[s]")
    markers = xr.Dataset(
        {"aux_note": ("annotation", ["before", "air", "after"])},
        {"time": ("annotation", times)},
    )
    xr.testing.assert_equal(
        px.rates.by_animal(rates, phases=markers),
        px.rates.by_animal(rates, phases=table(THREE)),
    )


def test_one_run_with_dates_counts_from_its_first_window(rates):
    dated = rates.drop_vars(["run", "start"]).assign_coords(
        time=rates["time"] + np.datetime64("2024-06-01")
    )
    np.testing.assert_array_equal(
        *(
            px.rates.by_animal(r, phases=table(THREE))["recovery_time"]
            for r in (dated, rates)
        )
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "phase,start,end\na,0,10min\nb,9min,20min",
            "line 3: the phase 'b' overlaps 'a' of line 2",
        ),
        ("phase,start,end\na,0,\nb,9min,", "overlaps"),
        ("phase,start,end\na,0,10min\nb,2024-06-01 10:05,2024-06-01 10:30", "overlaps"),
        ("phase,start\na,0\nb,0", "overlaps"),
        (
            "phase,start,end\na,0,10min\nb,2h,3h",
            "line 3: the phase 'b' lies outside the data",
        ),
        ("phase,start,end\na,2023-01-01,2023-01-02", "from 2024-06-01 10:00"),
        ("phase,start,end,run\na,0,10min,z", "no run 'z'. The runs are a, b"),
        ("phase,start,end,run,channel\na,0,10min,a,c3", "no channel 'c3'"),
        ("phase,start,end\na,10min,5min", "not after its start"),
        ("phase,start,end\n,0,5min", "names no phase"),
        ("phase,start,end\na,soon,5min", "not a clear time"),
        ("phase,start,stop\na,0,5min", "'stop' is not known"),
        ("phase,start,end,animal\na,0,5min,c1", "'animal' is not known"),
        ("name,start,end\na,0,5min", "phase is missing"),
        ("phase,start,end", "has 0 phases"),
    ],
)
def test_wrong_phases_are_refused(rates, text, message):
    with pytest.raises(px.FormatError, match=message):
        px.rates.by_animal(rates, phases=table(text))


def test_a_phase_that_one_run_lacks_is_a_warning(rates):
    phases = table("phase,start,end\na,2024-06-01 10:00,2024-06-01 10:05")
    with pytest.warns(px.DataWarning, match="c2, c3: no window lies in the phase 'a'"):
        found = px.rates.by_animal(rates, phases=phases)
    assert found["n_windows"].values.ravel().tolist() == [5, 5, 0, 0]


def test_a_file_as_a_spreadsheet_saves_it(rates, tmp_path):
    text = THREE.replace(",", ";").replace("phase;start;end", "Phase;Start;End")
    (tmp_path / "p.csv").write_text(text, "utf-8-sig", newline="\r\n")
    xr.testing.assert_equal(
        *(
            px.rates.by_animal(rates, phases=p)
            for p in (tmp_path / "p.csv", table(THREE))
        )
    )


def test_saved_phases_are_compared_one_by_one(rates, tmp_path):
    found = px.rates.by_animal(rates, phases=table(THREE))
    px.save(found, tmp_path / "phases.csv")
    expected = px.rates.compare(found, "tank")["mean"].sel(trait="change_bpm")
    for saved in (
        pd.read_csv(tmp_path / "phases.csv"),
        px.open(tmp_path / "phases.csv"),
    ):
        again = px.rates.compare(saved, "tank")["mean"].sel(trait="change_bpm")
        np.testing.assert_allclose(again, expected)


def test_one_window_gives_a_phase_no_rate():
    rates = made_up([[np.nan] * 9 + [3] + [1] * 30])
    with pytest.warns(
        px.DataWarning, match="too few windows were kept in the phase 'before'"
    ):
        found = px.rates.by_animal(rates, phases=table(THREE))
    assert found["change_bpm"].isnull().all()
    assert found["kept_share"][0, 0] == 0.1


def test_a_repeated_phase_recovers_in_its_first_stretch():
    phases = table(
        "phase,start\nbefore,0\nair,10min\nafter,20min\nair,30min\nafter,40min"
    )
    hz = [[1] * 10 + [2] * 10 + [1] * 10 + [2] * 20, [1] * 10 + [2] * 30 + [1] * 10]
    after = px.rates.by_animal(made_up(hz), phases=phases).sel(phase="after")
    np.testing.assert_array_equal(after["recovery_time"], [0, np.nan])
    assert after["recovery_time_above"][1] == 555


def test_phases_are_never_pooled_but_a_column_of_the_sheet_is_no_phase():
    rows = pd.DataFrame(
        {"id": list("aabb"), "phase": list("xyxy"), "bpm": [1.0, 2, 3, 4]}
    )
    assert px.rates.compare(rows, None)["n"].values.ravel().tolist() == [2, 2]
    assert px.rates.compare(rows.assign(channel=list("abcd")), None)["n"].item() == 4
