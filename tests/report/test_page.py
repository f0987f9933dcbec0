import numpy as np
import pytest

import pulsexr as px


def page(tmp_path, rates, **options):
    px.report.write(rates, tmp_path / "report.html", **options)
    return (tmp_path / "report.html").read_text("utf-8")


def test_each_channel_has_a_rhythm_map_and_examples(tmp_path):
    rec = px.simulate.pulse("20min", kinds=["arrest", "clean"])
    files = px.simulate.write_pulse(rec, tmp_path / "raw")
    text = page(tmp_path, px.pulse.heart_rate(rec), source=files)
    assert text.count("data:image/png") == 2
    for kind in ("Typical", "Borderline", "Rejected"):
        assert f"<b>{kind}</b>" in text
    assert "300 s of signal on each side" in text


def test_methods_give_the_parameters_used(tmp_path):
    rec = px.simulate.pulse("3min", kinds="clean")
    text = page(
        tmp_path, px.pulse.heart_rate(rec, method="classic", width=20, lim_sd=0.4)
    )
    for words in ("windows of 20 s", "under 0.4 s", "40 Hz", "recording was not given"):
        assert words in text


def test_rates_from_csv_say_what_they_lack(tmp_path):
    rec = px.simulate.pulse("1min", kinds="clean")
    px.save(px.pulse.heart_rate(rec), tmp_path / "r.csv")
    text = page(tmp_path, px.open(tmp_path / "r.csv"), source=rec)
    assert "do not record their parameters" in text
    with pytest.raises(FileExistsError):
        page(tmp_path, px.open(tmp_path / "r.csv"))


def test_short_files_of_unequal_length_are_drawn_as_they_were_judged():
    rec = px.simulate.pulse("40s", kinds=["clean", "clean"], hz=1, start=None)
    rec["signal"][1, 300:] = np.nan
    rec["signal"].attrs["one_file_per_channel"] = 1
    figure = px.plot.windows(rec, px.pulse.heart_rate(rec), channel="clean_2")
    assert "kept" in figure.axes[0].get_title("left")
