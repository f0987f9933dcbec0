import pytest
from click.testing import CliRunner

import pulsexr as px
from pulsexr.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command in a folder that holds logger files, and give what it printed."""
    monkeypatch.chdir(tmp_path)
    rec = px.simulate.pulse(
        "4min", kinds=["clean", "slow", "silent"], hz=[[1], [0.08], [0]]
    )
    px.simulate.write_pulse(rec, "logger")

    def run(line, code=0):
        result = CliRunner().invoke(main, line, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return run
