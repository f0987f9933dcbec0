"""PR and QT: what they need, and the reason when they are withheld."""

import numpy as np
import pytest

import pulsexr as px

RATE = 500
TIME = np.arange(60 * RATE) / RATE
PHASE = (TIME - 0.1) % 1 - 0.4
QRS, P = (
    [(-0.1, -0.026, 0.007), (1.2, 0, 0.01), (-0.25, 0.028, 0.008)],
    (0.15, -0.16, 0.02),
)
PLAIN_T, FLAT_T, U = (0.4, 0.27, 0.04), (0.02, 0.27, 0.04), (0.07, 0.42, 0.035)


def lead(*waves, seed=0):
    x = sum(a * np.exp(-0.5 * ((PHASE - at) / sd) ** 2) for a, at, sd in waves)
    return x + np.random.default_rng(seed).normal(0, 0.005, TIME.size)


def waves_of(*leads, **options):
    names = ["II", "V1", "V2"][: len(leads)]
    rec = px.recording(np.array(leads), rate=RATE, channels=options.pop("names", names))
    return px.ecg.delineate(rec, px.ecg.find_beats(rec), **options)


@pytest.fixture(scope="module")
def true_qt():
    return waves_of(lead(P, *QRS, PLAIN_T))["qt"].median().item()


def test_qt_comes_from_the_lead_with_the_plain_t_wave(true_qt):
    leads = lead(P, *QRS, FLAT_T, U), lead(P, *QRS, PLAIN_T, seed=1)
    assert waves_of(*leads, channel="II")["qt"].median() > true_qt + 0.1
    assert waves_of(*leads)["qt"].median() == pytest.approx(true_qt, abs=0.01)


def test_leads_that_disagree_give_no_qt_unless_a_third_decides(true_qt):
    leads = lead(P, *QRS, PLAIN_T), lead(P, *QRS, (0.4, 0.4, 0.04), seed=1)
    with pytest.warns(px.DataWarning, match="no qt, because the leads disagree"):
        waves = waves_of(*leads)
    assert not waves["qt"].count()
    assert waves["note"][5] == "no qt: the leads disagree"
    three = waves_of(*leads, lead(P, *QRS, PLAIN_T, seed=2))
    assert three["qt"].median() == pytest.approx(true_qt, abs=0.005)


def test_a_pulse_wave_or_a_lead_that_is_off_does_not_count(true_qt):
    others = lead((50, 0.35, 0.08)), np.random.default_rng(1).normal(0, 2, TIME.size)
    waves = waves_of(lead(P, *QRS, PLAIN_T), *others, names=["II", "finger", "V1"])
    assert waves["qt"].median() == pytest.approx(true_qt, abs=0.005)


def test_a_pacing_spike_is_no_p_wave():
    spike, paced = (0.25, -0.085, 0.004), [(-1.2, 0, 0.018), (0.4, 0.3, 0.05)]
    with pytest.warns(px.DataWarning, match="100% of the beats have no pr"):
        waves_of(lead(spike, *paced))


def test_every_missing_value_has_its_reason():
    x = lead(P, *QRS, PLAIN_T)
    x[5400:5480] = np.nan
    waves = waves_of(x)
    lacking = waves[["pr", "qrs", "qt", "qtc"]].to_dataarray().isnull().any("variable")
    assert 1 < lacking.sum() < 6
    np.testing.assert_array_equal(waves["note"] != "", lacking)


@pytest.mark.parametrize("name", ["cases/hrv/fibrillation-pr/rec", "data/mitdb/210"])
def test_real_fibrillation_has_no_pr(shared, name):
    rec = px.open(shared / f"{name}.hea")
    with pytest.warns(px.DataWarning, match="have no"):
        waves = px.ecg.delineate(rec, px.ecg.find_beats(rec))
    assert not waves["pr"].count()


def test_one_large_artifact_does_not_flatten_the_figure_of_beats(ecg):
    rec = ecg.copy(deep=True)
    rec["signal"][:, 20_000:20_150] += 80 * np.hanning(150)
    figure = px.plot.beats(rec, px.ecg.find_beats(rec))
    trace, _, template, overlaid = figure.axes
    for axes in (trace, template, overlaid):
        assert 1.4 < np.ptp(axes.get_ylim()) < 4
    assert "cut off" in trace.get_title("right")
