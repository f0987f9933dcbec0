import functools
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.wrist import weights as published


@pytest.fixture
def tree():
    return px.simulate.wristband("10min")


def replaced(tree, **nodes):
    return xr.DataTree.from_dict(
        {name: node.dataset for name, node in tree.children.items()} | nodes
    )


@pytest.mark.parametrize("rate", [2, 4, 4.0004, 8, 32])
def test_each_tag_gets_its_response_at_any_rate(tree, rate):
    eda = px.dsp.resample(tree["eda"]["signal"][:, 1:], rate)
    found = px.wrist.find_responses(eda, min_amplitude=0.05)
    lag = (found["aligned_time"].values - tree["tags"]["time"].values) / np.timedelta64(
        1, "s"
    )
    assert lag == pytest.approx(1.4, abs=0.35)  # the simulated wave peaks after 1.39 s
    assert ((found["amplitude"] > 0.08) & (found["amplitude"] < 0.52)).all()
    assert px.wrist.classify_artifacts(eda)["keep"][1:-1].all()


def test_settings_change_the_responses(tree):
    usual = px.wrist.find_responses(tree)
    assert px.wrist.find_responses(tree, max_rise="1s")["rise_time"].max() == 1
    assert (
        px.wrist.find_responses(tree, max_decay="1s")["decay_time"].count()
        == 0
        < usual["decay_time"].count()
    )
    assert px.wrist.find_responses(tree, min_fall="1min").sizes["response"] == 0


def test_a_band_taken_off_is_an_artifact_with_a_margin():
    result = px.wrist.analyse(px.simulate.wristband("10min", off=(120.5, 239.5)))
    notes = result["artifacts"]["note"].values
    assert notes[22:50].tolist() == ["", "margin", *["range"] * 24, "margin", ""]
    assert result["summary"]["clean_eda_min"] > 1.9
    assert result["summary"]["coverage"] == pytest.approx(0.8, abs=0.01)
    assert np.flatnonzero(result["minutes"]["rmssd"].isnull()).tolist() == [2, 3]


def test_each_rule_is_an_option(tree):
    tree["eda"]["signal"][0, 410] += 5
    assert px.wrist.classify_artifacts(tree)["note"][19:22].values.tolist() == [
        "margin",
        "slope",
        "margin",
    ]
    assert (
        px.wrist.classify_artifacts(tree, margin=0)["label"].values.tolist().count(-1)
        == 1
    )
    assert px.wrist.classify_artifacts(tree, max_slope=30)["keep"][:-1].all()
    with pytest.warns(px.DataWarning, match="None .* is clean .*temperature"):
        px.wrist.analyse(tree, temperature_range=(20, 25))
    with pytest.raises(ValueError, match="no option cutof"):
        px.wrist.analyse(tree, cutof=2)


def test_all_zero_conductance_has_no_response(tree):
    with pytest.warns(px.DataWarning, match="Was the band worn"):
        summary = px.wrist.analyse(replaced(tree, eda=0 * tree["eda"].dataset))[
            "summary"
        ]
    assert summary["responses"] == summary["clean_share"] == 0
    assert summary["clean_eda_mean"].isnull()


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_few_beats_give_missing_values(tree, count):
    result = px.wrist.analyse(
        replaced(tree, ibi=tree["ibi"].dataset.isel(beat=slice(count)))
    )
    assert result["summary"]["intervals"] == count
    assert result["summary"]["rmssd"].isnull()
    assert ("too few pairs" if count else "no interval") in result["summary"][
        "note"
    ].item()
    assert result["summary"]["lf"].isnull()


@pytest.mark.parametrize("size", [1, 2, 19, 21])
def test_a_few_samples(tree, size):
    result = px.wrist.analyse(
        replaced(tree, eda=tree["eda"].dataset.isel(time=slice(size)))
    )
    assert result["artifacts"]["label"].count() == (size == 21)
    assert px.wrist.artifact_features(result)["raw_mean"].count() == (size == 21)


def test_a_gap_between_recordings_stays_a_gap(tree):
    first, _, last = px.wrist.cut(tree, "4min")
    joined = px.wrist.join([last, first])
    result, alone = px.wrist.analyse(joined), px.wrist.analyse(last)
    assert joined["eda"]["signal"].isnull().sum() == 960
    xr.testing.assert_equal(
        result["eda"]["filtered"][:, 3840:], alone["eda"]["filtered"]
    )
    assert result["summary"]["responses"] == 12
    assert result["summary"]["clean_responses_per_min"] == pytest.approx(2, abs=0.01)
    assert result["minutes"]["eda"].isnull().sum() == 4


def test_recordings_that_disagree_or_lie_years_apart_are_not_joined(tree):
    with pytest.raises(ValueError, match="different eda"):
        px.wrist.join([tree, px.simulate.wristband(seed=1)])
    with pytest.raises(ValueError, match="Check the dates"):
        px.wrist.join([tree, px.simulate.wristband(start="2030-01-01")])


@pytest.mark.parametrize("streams", [None, ["temp"]])
@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out"])
def test_a_result_is_saved_and_opens_whole(tree, tmp_path, name, streams):
    tree = xr.DataTree.from_dict(
        {key: tree[key].dataset for key in streams or tree.children}
    )
    result = px.wrist.analyse(tree)
    px.save(result, tmp_path / name)
    px.save(result, tmp_path / name, overwrite=True)
    back = px.open(tmp_path / name)
    assert {*back.children} == {*result.children}
    if name != "out":
        return xr.testing.assert_identical(back, result)
    for key, node in result.children.items():
        for variable in node.variables:
            np.testing.assert_array_equal(
                back[key][variable].values.ravel(),
                node[variable].values.ravel(),
                f"{key} {variable}",
            )
    (tmp_path / "out/mine.txt").touch()
    with pytest.raises(FileExistsError, match="did not write"):
        px.save(result, tmp_path / name, overwrite=True)


def test_the_plot_shows_responses_artifacts_and_tags():
    tree = px.simulate.wristband(off=(100, 200))
    result = px.wrist.analyse(tree)
    figure = px.plot.eda(result, tags=tree["tags"])
    assert {"Response", "Artifact", "Tag"} <= {
        text.get_text() for text in figure.legends[0].texts
    }
    assert (
        figure.axes[0].lines[2].get_xdata().size == result["summary"]["clean_responses"]
    )


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve tmp_path on loopback, in place of the published address, with an empty cache."""
    import pooch

    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as httpd:
        monkeypatch.setattr(
            published, "URL", f"http://127.0.0.1:{httpd.server_port}/w.rda"
        )
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=httpd.serve_forever).start()
        yield tmp_path / "w.rda"
        httpd.shutdown()


def test_weights_are_fetched_once(tree, server, weights):
    server.write_bytes(weights.read_bytes())
    fetched = px.wrist.classify_artifacts(tree, method="binary")
    server.unlink()
    xr.testing.assert_identical(
        px.wrist.classify_artifacts(tree, method="binary"), fetched
    )
    xr.testing.assert_identical(
        px.wrist.classify_artifacts(tree, method="binary", weights=weights), fetched
    )


def test_absent_or_other_weights_are_refused(tree, server):
    with pytest.raises(OSError, match=r"could not be fetched.*weights="):
        px.wrist.classify_artifacts(tree, method="ternary")
    server.write_text("other")
    with pytest.raises(OSError, match="not the published file"):
        px.wrist.classify_artifacts(tree, method="ternary")
    with pytest.raises(px.FormatError, match=r"w\.rda"):
        px.wrist.classify_artifacts(tree, method="ternary", weights=server)


def test_a_machine_equals_its_formula():
    rng = np.random.default_rng(0)
    vectors, weights, z = (
        rng.normal(size=(5, 3)),
        rng.normal(size=5),
        rng.normal(size=3),
    )
    due = sum(
        w * np.exp(-0.1 * sum((v - z) ** 2))
        for v, w in zip(vectors, weights, strict=True)
    )
    assert published.Machine(vectors, weights, 2, 0.1)(z[None]) == pytest.approx(
        due + 2
    )


def test_the_steps_one_by_one_see_the_temperature_too(tree):
    tree["temp"]["signal"][0, :1000] = 24
    labels = px.wrist.classify_artifacts(px.wrist.filter_eda(tree))
    assert (labels["note"] == "temperature").sum() == 50


def test_the_wrong_kind_of_object_is_named(tree):
    result = px.wrist.analyse(tree)
    for function, given, cause in (
        (px.wrist.filter_eda, tree["temp"], "the stream 'temp'"),
        (px.hrv.summary, tree["tags"], "over 'tag'"),
        (px.hrv.summary, tree, r"tree\['ibi'\]"),
        (px.wrist.analyse, result, "got the nodes"),
        (px.wrist.analyse, tree["eda"], "whole recording"),
    ):
        with pytest.raises(ValueError, match=cause):
            function(given)
