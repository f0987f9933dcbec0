"""Read and run the pages in docs/from/."""

import re

from tests.test_docs import ROOT, examples


def rows(page):
    """Give the code in the left and in the right cell of each row of a page's tables."""
    text = (ROOT / f"docs/from/{page}.md").read_text("utf-8")
    return [
        tuple(re.findall(r"`([^`]+)`", cell) for cell in cells)
        for cells in re.findall(r"^\| (.+) \| (.+) \|$", text, re.M)
    ]


def run_example(page):
    """Run a page's example in the current folder, and give the names that it made."""
    names = {}
    [code] = examples(ROOT / f"docs/from/{page}.md", "python")
    exec(code, names)
    return names
