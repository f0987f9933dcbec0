"""The manual's examples run, on simulated files of the names that they use.

A block that cannot be run needs the line ``<!-- not run -->`` just above it.
"""

import re
import shlex
import shutil
import sys
import textwrap
import webbrowser
from itertools import pairwise
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pulsexr as px
from pulsexr.cli import main
from tests import exports
from tests.studies import write_run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?P<mark> *<!-- not run -->\n)? *(?P<fence>```+|~~~+)(?P<language>[^\n]*)\n"
    r"(?P<code>.*?)^ *(?P=fence)",
    re.M | re.S,
)
OUTPUT_FLAGS = ("-o", "--report", "--figure")
# What the reader has done before coming to a page.
EARLIER = {"review": "pulsexr study card/ --animals animals.csv -o results"}
# On these pages, the Python uses what the commands have written.
COMMANDS_FIRST = ("tutorial-ramp",)


def unmarked_blocks(text):
    return [
        (block["language"], textwrap.dedent(block["code"]))
        for block in BLOCK.finditer(text)
        if not block["mark"]
    ]


def commands(code):
    lines = (shlex.split(line, comments=True) for line in code.splitlines())
    return [words for words in lines if words]


def can_run(language, code):
    if language == "sh":
        return all(words[0] == "pulsexr" for words in commands(code))
    return language == "python"


def skipped_without_a_mark(text):
    return [block for block in unmarked_blocks(text) if not can_run(*block)]


def examples(page, language):
    blocks = unmarked_blocks(page.read_text("utf-8"))
    return [code for kind, code in blocks if kind == language and can_run(kind, code)]


EXAMPLES = [
    (page, language)
    for page in PAGES
    for language in ("python", "sh")
    if examples(page, language)
    # The tutorial's Python needs the real mussels, so test_examples.py runs it.
    and (page.stem, language) != ("tutorial", "python")
    and not (page.stem in COMMANDS_FIRST and language == "sh")
]


def run_commands(code):
    for _, *arguments in commands(code):
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == 0, result.output
        for flag, value in pairwise(arguments):
            assert flag not in OUTPUT_FLAGS or Path(value).exists(), arguments


def visit_and_stop(url):
    """Stand in for the browser. `pulsexr review` would otherwise wait for Ctrl+C."""
    with build_opener(ProxyHandler({})).open(url) as page:
        assert b"pulsexr review" in page.read()
    sys.exit(0)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    ramp = px.simulate.heat_ramp("1h")
    px.simulate.write_pulse(ramp, folder / "experiment")
    px.simulate.write_temperature(ramp, folder / "bath.csv")
    px.io.write_wfdb(px.simulate.ecg("2min"), folder / "100")
    exports.lspro(folder).rename(folder / "export.txt")
    (folder / "exports").mkdir()
    px.io.write_e4(px.simulate.wristband(), folder / "exports/S01.zip")
    time = pd.date_range("2024-01-01", periods=500, freq="12min", name="time")
    hr = np.random.default_rng(0).normal(60, 5, 500).round()
    pd.Series(hr, time, name="hr").to_csv(folder / "boar.csv")
    write_run(folder / "card/1", ["a", "b", "c"], "2024-06-01 10:00")
    (folder / "animals.csv").write_text("id,Group,Status\na,x,y\nb,x,y\nc,z,y\n")
    (folder / "edits.csv").write_text("channel,start,end,action\n*,,1min,exclude\n")
    counts = {"temp_mean": range(15, 30), "bpm": range(60, 90, 2)}
    pd.DataFrame(counts).to_csv(folder / "counts.csv", index=False)
    return folder


@pytest.mark.filterwarnings(
    "ignore:empty:pulsexr.DataWarning"
)  # the sensor of that name
@pytest.mark.filterwarnings("ignore:The sheet has no row:pulsexr.DataWarning")
@pytest.mark.parametrize(
    ("page", "language"), EXAMPLES, ids=lambda x: getattr(x, "stem", x)
)
def test_the_examples_run(page, language, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "here"))
    monkeypatch.setattr(webbrowser, "open", visit_and_stop)
    run_commands(EARLIER.get(page.stem, ""))
    if page.stem in COMMANDS_FIRST:
        run_commands("".join(examples(page, "sh")))
    names = {"px": px}
    for code in examples(page, language):
        if language == "python":
            exec(code, names)
        else:
            run_commands(code)


def test_every_block_is_run_or_marked():
    skipped = {page: skipped_without_a_mark(page.read_text("utf-8")) for page in PAGES}
    assert not {page.name: blocks for page, blocks in skipped.items() if blocks}


@pytest.mark.parametrize(
    "block",
    [
        "```py\npx.open('a')\n```",
        "```r\nread.csv('a')\n```",
        "```\npulsexr demo\n```",
        "~~~bash\npulsexr demo\n~~~",
        "  ```py\n  px.open('a')\n  ```",
        "```sh\npulsexr demo\npip install .\n```",
    ],
)
def test_a_skipped_block_is_noticed_unless_it_is_marked(block):
    run = "```python\n1\n```\n\n```sh\n# a comment\npulsexr demo\n```\n\n"
    assert len(skipped_without_a_mark(f"{run}{block}\n\n{run}")) == 1
    assert not skipped_without_a_mark(f"{run}<!-- not run -->\n{block}\n\n{run}")


def test_every_name_that_the_manual_uses_exists():
    for page in PAGES:
        for module, name in re.findall(
            r"\bpx\.(\w+)(?:\.(\w+))?", page.read_text("utf-8")
        ):
            assert module in px.__all__, page
            assert not name or name in getattr(px, module).__all__, (page, name)
