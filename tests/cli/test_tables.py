from pathlib import Path

import numpy as np

import pulsexr as px


def test_clean_says_what_it_kept_and_saves_a_figure(run):
    # Two readings share each time, as in some loggers' exports.
    rows = [
        f"2024-01-{1 + i // 48:02} {i // 2 % 24}:00;{60 if i % 10 else 200},5;{i % 4}"
        for i in range(200)
    ]
    Path("boar.csv").write_text("\n".join(["x;hr;QI", *rows]))
    output = run("clean boar.csv -o out.csv --figure out.png --height 20 --width 12")
    assert (
        output.splitlines()[1].split()
        == "hr 180 of 200 (90.0%) 0.25 12 points 20".split()
    )
    saved = px.open("out.csv")
    np.testing.assert_array_equal(saved["keep"][0], np.arange(200) % 10 > 0)
    np.testing.assert_array_equal(saved["QI"][0], np.arange(200) % 4)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert "out.png exists" in run(
        "clean boar.csv -o other.csv --figure out.png", code=1
    )
    assert not Path("other.csv").exists()


def test_cleaned_rates_are_still_rates(run):
    rates = px.pulse.heart_rate(px.simulate.pulse("40min", kinds="clean", hz=0.8))
    rates["hz"][0, 9] *= 2
    px.save(rates, "r.nc")
    assert "39 of 40" in run("clean r.nc -o c.nc --width 15min")
    assert px.open("c.nc")["reason"][0, 8:11].values.tolist() == [0, 4, 0]


def test_rates_from_a_bare_column(run):
    np.savetxt("trace.txt", np.sin(2 * np.pi * 0.9 * np.arange(3000) / 50))
    assert "--sample-rate" in run("rates trace.txt -o r.zarr", code=1)
    assert "0.90 Hz" in run("rates trace.txt -o r.zarr --sample-rate 50")
