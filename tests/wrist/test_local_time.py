"""A zone that is given to `read_e4` follows the recording, and never moves its times."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px

ZONE = "Europe/Amsterdam"
SUMMER_ENDS = np.datetime64("2024-10-27T01:00")  # in UTC


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    path = tmp_path_factory.mktemp("zone") / "export.zip"
    px.io.write_e4(px.simulate.wristband("6min", start="2024-10-27 00:57"), path)
    return path


@pytest.fixture(scope="module")
def tree(export):
    return px.io.read_e4(export, tz=ZONE)


def assert_in_amsterdam(*nodes):
    for node in nodes:
        hours = (node["local_time"] - node["time"]) / np.timedelta64(1, "h")
        assert (hours == xr.where(node["time"] < SUMMER_ENDS, 2, 1)).all()


def test_every_stream_gets_local_time_and_keeps_utc(export, tree):
    assert_in_amsterdam(*tree.children.values())
    for name, node in px.open(export).children.items():
        ours = tree[name].to_dataset().drop_vars("local_time")
        xr.testing.assert_identical(ours, node.to_dataset())
    xr.testing.assert_identical(px.open(export, tz=ZONE), tree)


@pytest.mark.parametrize("tz", [ZONE, "+05:30", "UTC"])
def test_the_analysis_is_as_if_it_had_been_given_the_zone(export, tz):
    ours = px.wrist.analyse(px.io.read_e4(export, tz=tz))
    xr.testing.assert_equal(ours, px.wrist.analyse(px.open(export), tz=tz))


def test_the_analysis_may_be_given_another_zone(tree):
    result = px.wrist.analyse(tree, tz="-03:00")
    assert result["summary"]["local_start"] == pd.Timestamp("2024-10-26 21:57")
    minutes = result["minutes"]
    assert (minutes["time"] - minutes["local_time"] == pd.Timedelta("3h")).all()


def test_selecting_cutting_joining_and_averaging_keep_the_zone(export, tree):
    part = px.wrist.select(tree, ("2024-10-27 00:59", "2024-10-27 02:01+01:00"))
    assert part["eda"].sizes["time"] == 2 * 60 * 4
    assert_in_amsterdam(*part.children.values(), px.wrist.aggregate(part))
    pieces = px.wrist.cut(tree, "4min")
    xr.testing.assert_equal(px.wrist.join(pieces), tree)
    unzoned = px.wrist.cut(px.open(export), "4min")
    xr.testing.assert_equal(px.wrist.join([pieces[0], unzoned[1]]), tree)
    xr.testing.assert_equal(px.wrist.join([unzoned[0], pieces[1]]), px.open(export))


@pytest.mark.parametrize("name", ["a.nc", "a.zarr", "folder"])
def test_the_zone_is_saved(tree, tmp_path, name):
    px.save(tree, tmp_path / name)
    again = px.open(tmp_path / name)
    assert_in_amsterdam(*again.children.values(), px.wrist.aggregate(again))


def test_an_export_is_still_written_in_utc(export, tree, tmp_path):
    px.io.write_e4(tree, tmp_path / "again.zip")
    xr.testing.assert_equal(px.open(tmp_path / "again.zip"), px.open(export))


def test_an_unknown_zone_is_refused(export):
    with pytest.raises(ValueError, match="tz must be a zone such as"):
        px.io.read_e4(export, tz="Amsterdam")
