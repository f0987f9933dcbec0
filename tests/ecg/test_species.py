import numpy as np
import pytest

import pulsexr as px
from benchmarks import ecg_scores as scores
from pulsexr.cli import main
from pulsexr.model.species import SPECIES


def played_at(ecg, speed):
    return px.recording(ecg["signal"], rate=360 * speed)


@pytest.mark.parametrize("name", scores.ANIMALS)
def test_real_animals_need_no_options(shared, name):
    assert scores.animal_f1(shared / "data/animal-ecg", name) >= 99.5


@pytest.mark.parametrize("speed", [0.15, 0.3, 2.5, 4, 8])
def test_the_scale_is_found_from_the_recording(ecg, beats, speed):
    found = px.ecg.find_beats(played_at(ecg, speed))
    np.testing.assert_allclose(found["sample"], beats["sample"], atol=1)
    assert found["keep"].all()
    assert 0.35 < found.attrs["qrs_width"] * speed / 0.1 < 1.5
    assert (
        found.attrs["min_hz"] < 1 / found["interval"].median() < found.attrs["max_hz"]
    )


def test_a_person_keeps_human_limits(beats):
    assert [beats.attrs[name] for name in ("min_hz", "max_hz", "qrs_width")] == [
        0.4,
        5,
        0.1,
    ]


def test_the_whale_is_not_counted_twice(shared):
    beats = px.ecg.find_beats(px.open(shared / "cases/ecg/whale-double/whale.hea"))
    assert beats["keep"].sum() == beats.sizes["beat"] == 34


@pytest.mark.parametrize("species", [None, "zebrafish"])
@pytest.mark.filterwarnings("ignore:.*of the beats have no")
def test_zebrafish_are_marked_on_the_second_spike(shared, species):
    first, second = (
        px.ecg.delineate(rec, px.ecg.find_beats(rec, species=species))
        for rec in map(px.open, sorted(shared.glob("data/animal-ecg/Example*.mat")))
    )
    for waves in (first, second):
        assert waves["p"].notnull().mean() > 0.6
        assert waves["pr"].median() == pytest.approx(0.048, abs=0.008)
    assert first["qrs"].median() == pytest.approx(0.025, abs=0.006)
    assert first["qt"].quantile(0.1) > 0.2


def test_a_p_spike_that_is_taller_than_r_gets_no_mark():
    time, true = np.arange(60_000) / 1000, np.arange(500, 59_500, 600)
    x = np.random.default_rng(0).normal(0, 0.02, time.size)
    for delay, height in ((-0.05, 1.2), (0, 1)):
        x += height * np.exp(-0.5 * (((time - delay - 0.2) % 0.6 - 0.3) / 0.003) ** 2)
    found = px.ecg.find_beats(px.recording(x, rate=1000))["sample"].values
    assert scores.errors(found, true, 5).size == true.size


def test_a_mouses_t_wave_is_not_the_next_p_wave(shared):
    rec = px.open(shared / "data/animal-ecg/Mouse_24.hea", period=(0, 60))
    waves = px.ecg.delineate(rec, px.ecg.find_beats(rec, species="mouse"))
    assert 0.035 < waves["qt"].median() < 0.065
    assert waves["pr"].median() == pytest.approx(0.036, abs=0.005)


def test_the_species_reaches_qt_and_variability(ecg):
    rec = played_at(ecg, 7)
    beats = px.ecg.find_beats(rec, species="Mouse")
    waves = px.ecg.delineate(rec, beats)
    assert waves["qtc"].count() > 100
    np.testing.assert_allclose(
        waves["qtc"], waves["qt"] / np.sqrt(waves["interval"] / 0.1)
    )
    cleaned = px.hrv.clean(beats)
    assert cleaned["keep"].mean() > 0.95
    assert "1.24 to 5 Hz" in px.hrv.summary(cleaned)["hf"].attrs["long_name"]


def test_an_unnamed_animal_gets_no_human_corrections_in_silence(ecg):
    rec = played_at(ecg, 7)
    beats = px.ecg.find_beats(rec)
    with pytest.warns(px.DataWarning, match="no qtc.*Name the animal"):
        waves = px.ecg.delineate(rec, beats)
    assert waves["qtc"].isnull().all()
    assert waves["note"][5] == "no qtc: the species is not known"
    with pytest.warns(px.DataWarning, match="not a person"):
        px.hrv.summary(px.hrv.clean(beats))


def test_the_command_offers_every_species(ecg):
    [flag] = (flag for flag in main.commands["ecg"].params if flag.name == "species")
    assert list(flag.type.choices) == list(SPECIES)
    with pytest.raises(ValueError, match="zebrafish"):
        px.ecg.find_beats(ecg, species="cat")


def bell(time, at, sd):
    return np.exp(-0.5 * ((time - at) / sd) ** 2)


def beating(cycle, waves, rate=250, seconds=60):
    """Repeat waves, each given as its height, its time after R and its sd."""
    time = np.arange(seconds * rate) / rate
    phase = (time - 0.3) % cycle - 0.3 * cycle
    x = sum(height * bell(phase, at, sd) for height, at, sd in waves)
    return px.recording(x + np.random.default_rng(0).normal(0, 0.01, x.size), rate=rate)


@pytest.mark.parametrize("species", [None, "horse"])
def test_a_late_sharp_t_wave_is_no_beat(species):
    rec = beating(1.5, [(1, 0, 0.013), (0.6, 0.45, 0.018)])
    assert px.ecg.find_beats(rec, species="human")["keep"].sum() > 70
    assert px.ecg.find_beats(rec, species=species)["keep"].sum() == 40


def test_bigeminy_is_not_taken_for_late_t_waves():
    normal = [(1, 0, 0.011), (0.2, 0.26, 0.04)]
    ventricular = [(-0.9, 0.48, 0.025), (0.35, 0.74, 0.05)]
    beats = px.ecg.find_beats(beating(1.6, normal + ventricular))
    assert beats.attrs["qrs_width"] == 0.1
    assert beats["keep"].sum() >= 74
    assert beats["ectopic"].mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(("name", "count"), [("horse", 44), ("orca", 36)])
def test_a_real_horse_and_orca(shared, name, count):
    # Two of the horse's marks, at 10.7 and 12.0 s, are still T waves. It has 42 beats.
    rec = px.open(shared / f"cases/hrv/t-waves-kept/{name}.csv")
    assert px.ecg.find_beats(rec)["keep"].sum() == count


@pytest.mark.parametrize(("t_sd", "person"), [(0.04, True), (0.011, False)])
def test_a_fast_heart_with_a_broad_t_wave_is_a_persons(t_sd, person):
    rec = beating(0.44, [(1, 0, 0.0065), (0.15, 0.18, t_sd)], rate=500)
    assert (px.ecg.find_beats(rec).attrs["qrs_width"] == 0.1) == person


@pytest.mark.filterwarnings("ignore:.*of the beats have no")
def test_a_real_fast_person_stays_a_person(shared):
    rec = px.open(shared / "cases/hrv/fast-person/rec.csv")
    found, named = (
        px.ecg.delineate(rec, px.ecg.find_beats(rec, species=species))
        for species in (None, "human")
    )
    np.testing.assert_array_equal(found["qrs"], named["qrs"])
    assert found["qtc"].count()
