"""``pulsexr hrv`` on many subjects."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pulsexr as px

PHASES = "phase,start,end\nrest,0,5min\ntask,5min,10min\nafter,10min,15min\n"
# The RMSSD in ms of each group, in each phase.
TRUE = {"sham": (40, 40, 40), "drug": (40, 20, 30)}


def intervals(rmssds, rng):
    """Give 15 minutes of intervals, with a few early beats."""
    own, ms = rng.normal(0, 1.5), []
    while (now := sum(ms) / 1000) < 900:
        size = (rmssds[int(now // 300)] + own) / 2**0.5
        ms.append(rng.normal(800, size))
    ms = np.array(ms)
    for at in range(50, ms.size - 2, 170):
        ms[at : at + 2] += [-250, 250]
    return ms.round()


def write_list(path, ms):
    Path(path).parent.mkdir(exist_ok=True, parents=True)
    pd.DataFrame({"RR (ms)": ms}).to_csv(path, index=False)


def write_ecg(path, ms, rate=250):
    x, time = np.zeros(round(ms.sum() / 1000 * rate)), np.arange(-100, 101) / rate
    x[np.rint(np.cumsum(ms)[:-1] / 1000 * rate).astype(int)] = 1
    shape = np.exp(-0.5 * (time / 0.01) ** 2) + 0.25 * np.exp(
        -0.5 * ((time - 0.25) / 0.04) ** 2
    )
    x = np.convolve(x, shape, "same") + np.random.default_rng(0).normal(0, 0.01, x.size)
    px.io.write_wfdb(px.recording(x, rate=rate, channels=["II"], units="mV"), path)


def test_twenty_subjects_in_three_phases_give_the_known_difference(run):
    rng, groups = np.random.default_rng(0), [*TRUE] * 10
    for i, group in enumerate(groups):
        ms = intervals(TRUE[group], rng)
        write_list(f"all/S{i}.csv", ms) if i < 14 else write_ecg(f"all/S{i}", ms)
    Path("all/S20.hea").write_text("S20 1 360 1000\nS20.dat 16\n")
    names = [f"S{i}" for i in range(21)]
    pd.DataFrame({"who": names, "Group": [*groups, "drug"]}).to_csv(
        "all/sheet.csv", index=False
    )
    Path("phases.csv").write_text(PHASES)
    line = (
        "hrv all --animals all/sheet.csv --phases phases.csv --by Group --control sham"
    )
    printed = run(f"{line} -o all/hrv.csv")
    assert "Left out S20.hea" in printed
    assert "Phase: task" in printed
    table = pd.read_csv("all/hrv.csv")
    assert table["channel"].tolist() == np.repeat(names, 3).tolist()
    assert table["rmssd"].isna().tolist() == [False] * 60 + [True] * 3
    assert "S20.dat" in table["note"].iloc[-1]
    found = pd.read_csv("all/hrv_groups.csv").query(
        "trait == 'rmssd' and group == 'drug'"
    )
    assert found["difference"].tolist() == pytest.approx([0, -20, -10], abs=2)
    assert found[["n", "n_left_out"]].values.tolist() == [[10, 1]] * 3
    notes = pd.read_csv("all/hrv_files.csv", index_col="file")["note"].dropna()
    assert notes.index.tolist() == ["S20.hea", "sheet.csv"]
    assert "exists" in run(f"{line} -o all/hrv.csv", code=1)
    run(f"{line} -o all/hrv.csv --overwrite")
    pd.testing.assert_frame_equal(pd.read_csv("all/hrv.csv"), table)


def test_every_kind_of_recording_in_one_folder(run):
    Path("logger").rename(Path("all"))
    write_list("all/strap/rr.txt", intervals((30,) * 3, np.random.default_rng(0)))
    px.io.write_wfdb(px.simulate.ecg("2min", hz=1.5), "all/ecg")
    px.io.write_e4(px.simulate.wristband("5min"), "all/band.zip")
    px.save(px.ecg.find_beats(px.simulate.ecg("2min", hz=2)), "all/saved.csv")
    run("hrv all -o out")
    bpm = pd.read_csv("out/hrv.csv", index_col="channel")["bpm"]
    due = {
        "clean": 60,
        "slow": 4.8,
        "silent": np.nan,
        "ecg": 90,
        "rr": 75,
        "saved": 120,
    }
    assert bpm.drop("band").to_dict() == pytest.approx(due, rel=0.03, nan_ok=True)
    assert bpm["band"] > 40


def test_each_subject_has_its_own_phases_and_a_phase_may_return(run):
    for name in "ab":
        write_list(
            f"all/{name}.csv", intervals((20, 50, 20), np.random.default_rng(ord(name)))
        )
    Path("phases.csv").write_text(
        "phase,start,end,channel\nlow,0,5min,\nlow,10min,20min,\nhigh,5min,10min,a\n"
    )
    assert "b: no data lie in the phase 'high'" in run(
        "hrv all --phases phases.csv -o out.nc"
    )
    found = px.open("out.nc")
    np.testing.assert_allclose(found["rmssd"], [[20, 50], [20, np.nan]], atol=4)
    assert found["coverage"].sel(phase="low").values == pytest.approx(2 / 3, abs=0.02)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--phases late.csv", "lies outside the data"),
        ("--by Group", "Group"),
        ("--width 1min", "use --phases"),
        ("--phases late.csv --period 0 1min", "either"),
        ("-o all/a.csv --overwrite", "is an input"),
    ],
)
def test_what_cannot_work_is_refused(run, flags, cause):
    for name in "ab":
        write_list(
            f"all/{name}.csv", intervals((20,) * 3, np.random.default_rng(ord(name)))
        )
    Path("late.csv").write_text("phase,start,end\nlate,1h,2h\n")
    assert cause in run(f"hrv all {flags}", code=1)


def test_a_copy_is_named(run):
    for name in "ab":
        write_list(f"all/{name}.csv", intervals((20,) * 3, np.random.default_rng(0)))
    assert "more than once: a and b" in run("hrv all")


def test_a_subject_goes_by_its_folder_and_species_are_not_mixed(run):
    for name in ("P1", "P2"):
        write_list(
            f"all/{name}/rr.csv",
            intervals((20, 50, 20), np.random.default_rng(ord(name[1]))),
        )
    Path("all/P1/notes.txt").write_text("He was late.")
    Path("sheet.csv").write_text("id,Group\nP1,a\nP2,b\n")
    Path("phases.csv").write_text(
        "phase,start,end,channel\nx,0,5min,P1\nx,5min,10min,P2\n"
    )
    run("hrv all --animals sheet.csv --phases phases.csv -o out")
    table = pd.read_csv("out/hrv.csv", index_col="Group")
    assert table["rmssd"].to_dict() == pytest.approx({"a": 20, "b": 50}, abs=4)
    px.save(px.ecg.find_beats(px.simulate.ecg(), species="dog"), "all/dog.nc")
    assert "each species by itself" in run("hrv all", code=1)


def test_a_damaged_record_fails_once(run):
    for name in "ab":
        px.io.write_wfdb(px.simulate.ecg("30s", seed=ord(name)), f"logger/{name}")
    Path("logger/b.hea").write_text("b 1 what\n")
    assert run("hrv logger").count("Left out") == 1
