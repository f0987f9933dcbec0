"""Every function and argument in a tool's manual has a row on its page."""

import re

import pytest

from tests.from_tools.pages import rows

NAME = r"(?<![\w.])\.?[A-Za-z][\w.]*"
# In the manual of EGM, one Usage section ends only at the heading of page 3.
USAGE = re.compile(
    r"^\W*Usage\W*$(.*?)^\W*(?:Arguments|Value|Format|add_colors 3)\W*$", re.M | re.S
)
NOT_A_NAME = re.compile(
    r"""
    ^(?:\d+\ \w+|\w+\ \d+|beat|\#\#.*)$  # page numbers, a stray word and comments
    | =\ *(?:"[^"]*"|[\w:.]*(?:\((?:[^()]|\([^()]*\))*\))?)  # default values
    """,
    re.M | re.X,
)


def in_reference_manual(text):
    """Give the functions and the arguments in the Usage sections of an R manual."""
    text = re.sub(r"\\mathsf|\\ldots|[\\{}]", "", text)  # left from the PDF
    usage = NOT_A_NAME.sub("", "\n".join(USAGE.findall(text)))
    functions = set(re.findall(rf"({NAME})\(", usage))
    return functions, set(re.findall(NAME, usage)) - functions


def in_boxfilter_guide(text):
    calls = re.findall(r"\b(boxclip|clipview) ?\(([^()]*)", text)
    given = ",".join(arguments for _, arguments in calls)
    arguments = re.findall(NAME, NOT_A_NAME.sub("", given))
    fields = re.findall(r"bc\$(\w+)|\b(width|height)\b", text)
    return {name for name, _ in calls}, {*arguments, *map("".join, fields)}


def in_matlab_guide(text):
    functions = re.findall(r"(heart_\w+)\.m", text)
    fields = re.findall(r"\b(?:cfg|HeartBeats)\.\w+", text)
    legacy = re.search(r"detect\((ECG),(fs)\)", text).groups()
    return set(functions), {*fields, *legacy}


@pytest.mark.parametrize(
    ("manual", "read", "counts"),
    [
        ("heartbeatr", in_reference_manual, (21, 50)),
        ("EGM", in_reference_manual, (38, 65)),
        ("wearables", in_reference_manual, (51, 48)),
        ("boxfilter", in_boxfilter_guide, (2, 7)),
        ("heart-functions", in_matlab_guide, (2, 14)),
    ],
)
def test_every_name_has_a_row(shared, manual, read, counts):
    path = shared / f"manuals/{manual}.txt"
    if not path.exists():
        pytest.skip("no manuals beside the real recordings")
    functions, others = read(path.read_text("utf-8"))
    listed = " ".join(code for left, _ in rows(manual.lower()) for code in left)
    assert not (functions | others) - set(re.findall(NAME, listed))
    assert (len(functions), len(others)) == counts, "the manual was misread"
