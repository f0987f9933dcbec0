import re
import shutil
from pathlib import Path

import pytest

import pulsexr as px
from docs.notebook_pages import COPIES, DATA_SETS
from pulsexr.examples import fetching
from tests.servers import web_server


@pytest.fixture(scope="module")
def mirror(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mirror")
    for name, data_set in DATA_SETS.items():
        for path, file in data_set["files"].items():
            target = folder / data_set["home"] / file["path"]
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(shared / "data" / COPIES[name] / path, target)
    with web_server(folder) as server:
        yield server


def test_data_are_fetched_once_and_credited(mirror, tmp_path, caplog):
    folder = px.examples.fetch("limpets", cache=tmp_path, mirror=mirror.url)
    assert px.open(folder).sizes["channel"] == 10
    assert "Rui Seabra" in caplog.text
    assert "Rui Seabra" in (folder / "CREDIT.md").read_text()
    mirror.requests.clear()
    assert px.examples.fetch("limpets", cache=tmp_path, mirror=mirror.url) == folder
    assert not mirror.requests
    (changed := next(folder.glob("*.CSV"))).write_text("my own notes")
    with pytest.raises(FileExistsError, match="not the published file"):
        px.examples.fetch("limpets", cache=tmp_path, mirror=mirror.url)
    assert changed.read_text() == "my own notes"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")  # their times are uneven
def test_the_snails_come_with_their_temperatures(mirror, tmp_path):
    folder = px.examples.fetch("snails", cache=tmp_path, mirror=mirror.url)
    rates = px.batch.study(
        folder, animals=folder / "animals.csv", temperature_from="temp_file"
    )
    assert rates["temperature"].notnull().any("time").values.tolist() == [True] * 4


def test_a_wrong_file_is_not_kept(tmp_path):
    limpets = DATA_SETS["limpets"]
    wrong = tmp_path / limpets["home"] / next(iter(limpets["files"].values()))["path"]
    wrong.parent.mkdir(parents=True)
    wrong.write_text("something else")
    with (
        web_server(tmp_path) as server,
        pytest.raises(OSError, match="not the published"),
    ):
        px.examples.fetch("limpets", cache=tmp_path, mirror=server.url)
    assert not list((tmp_path / "limpets").iterdir())


def test_with_no_network_it_points_to_simulation(tmp_path):
    with web_server(tmp_path) as server:
        pass
    with pytest.raises(OSError, match=r"pulsexr\.simulate"):
        px.examples.fetch("mussels", cache=tmp_path, mirror=server.url)
    with pytest.raises(ValueError, match="limpets"):
        px.examples.fetch("crabs")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")  # the tutorial explains them
def test_the_tutorial_draws_every_picture_that_it_shows(mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fetching, "HOST", mirror.url)
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / name)
    text = (Path(__file__).parent.parent / "docs/tutorial.md").read_text("utf-8")
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)), {})
    shown = re.findall(r"\]\(tutorial/(.*?\.png)\)", text)
    assert sorted(shown) == sorted(path.name for path in tmp_path.glob("*.png")) != []
