from pathlib import Path

import numpy as np
import pytest

import pulsexr as px


def test_an_ecg_its_annotations_and_its_intervals_agree(run):
    rec = px.simulate.ecg("6min")
    px.io.write_wfdb(rec, "rec")
    assert "QRS width of about 100 ms" in run("ecg rec.hea -o rec.qrs")
    steps = np.diff(np.flatnonzero(rec["true_beat"])) / 0.36
    Path("rr.txt").write_text("RR (ms)\n" + "\n".join(map(str, steps)))
    for name in ("rec.hea", "rec.qrs", "rr.txt"):
        assert "RMSSD" in run(f"hrv {name} -o out.csv --overwrite")
        found = px.open("out.csv")
        assert found["rmssd"] == pytest.approx(np.diff(steps).std(), rel=0.05)
    run("hrv rr.txt --width 1min -o windows.csv")
    assert px.open("windows.csv").sizes["time"] == 6
    assert "--width" in run("hrv rr.txt --shift 1min", code=1)


def test_a_mouse_and_a_wrong_unit(run):
    Path("rr.txt").write_text("RR\n" + "110\n115\n108\n" * 300)
    assert "--species" in run("hrv rr.txt", code=1)
    assert "Warning" not in run("hrv rr.txt --species mouse")
    assert "Check the unit" in run("hrv rr.txt --units s", code=1)


def test_a_period_counts_whole_also_past_the_end(run):
    px.io.write_wfdb(px.simulate.ecg("2min", start="2024-06-01 10:00"), "rec")
    Path("rr.txt").write_text("RR (ms)\n" + "990\n1010\n" * 60)
    for name in ("rec.hea", "rr.txt"):
        run(f"hrv {name} --period 1min 3min -o out.csv --overwrite")
        assert px.open("out.csv")["coverage"] == pytest.approx(0.5, abs=0.02)
    assert "--period" in run("hrv rr.txt --period 1h 2h", code=1)


def test_pulse_files_are_not_taken_for_an_ecg(run):
    assert "No beats were found on silent" in run("hrv logger -o out.csv")
    assert px.open("out.csv")["hz"].values == pytest.approx([1, 0.08], rel=0.03)


@pytest.mark.parametrize(
    ("given", "name", "due"),
    [
        ("ectopic-rmssd/rec.hea", "rmssd", pytest.approx(15.4, rel=0.05)),
        ("ectopic-rmssd/rec.atr", "rmssd", pytest.approx(15.4, abs=0.05)),
        ("first-interval/rr.csv", "rmssd", pytest.approx(25.6, abs=0.05)),
        ("noisy-intervals/wrist.csv", "rmssd", pytest.approx(np.nan, nan_ok=True)),
        ("noisy-intervals/ecg-truth.csv", "rmssd", pytest.approx(27, abs=0.5)),
        ("timed-intervals/strap_RR.txt", "coverage", pytest.approx(0.67, abs=0.005)),
        ("rr-with-times/seconds.csv", "coverage", pytest.approx(0.4, abs=0.005)),
        ("rr-with-times/stamps.csv --units ms", "pairs", 198),
        ("rr-two-subjects/rr.csv", "hz", pytest.approx([1, 100 / 60], rel=0.01)),
        ("coverage-ends/rec.hea", "coverage", pytest.approx(0.25, abs=0.01)),
        ("period-on-intervals/rr.csv --period 10s 60s", "intervals", 52),
        ("fibrillation-pr/rec.hea", "rmssd", pytest.approx(np.nan, nan_ok=True)),
        ("slow-breathing-rejected/band.avro", "rmssd", pytest.approx(185, abs=1)),
    ],
)
def test_real_cases(run, shared, given, name, due):
    printed = run(f"hrv {shared}/cases/hrv/{given} -o out.csv")
    assert px.open("out.csv")[name].values.squeeze().tolist() == due
    assert ("irregular" in printed) == given.startswith(
        ("fibr", "noisy-intervals/wrist")
    )
