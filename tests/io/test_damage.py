"""Damage a valid file at random. It must give a result, a warning or a FormatError.

A changed digit is another valid file, so only damage that leaves the content whole (the
end cut off, or bytes that belong in no text) can be checked against the original.
"""

import os
import warnings

import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from tests import exports, instruments
from tests.support import logger_file

pytestmark = pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")
ROUNDS = int(os.environ.get("PULSEXR_DAMAGE_ROUNDS", "60"))
PIECES = [
    b"",
    b"\0",
    b"\xff\xfe",
    b"\n",
    b"\r",
    b",",
    b";",
    b'"',
    b" ",
    b"-",
    b".",
    b"e9",
    b"9" * 12,
    b"nan",
    b"<",
]


def table(folder):
    rows = (f"2024-06-21 10:00:{i:02d},{i}.5,{i * i}\n" for i in range(40))
    (folder / "table.csv").write_text("time,a,b\n" + "".join(rows))
    return folder / "table.csv"


def temperature(folder):
    px.simulate.write_temperature(px.simulate.heat_ramp("30min"), folder / "bath.csv")
    return folder / "bath.csv"


def wfdb(ending):
    def make(folder):
        rec = px.recording(exports.COUNTS[:2], rate=360, start="2024-06-21")
        px.io.write_wfdb(rec, folder / "rec")
        px.io.write_annotations(
            {"sample": [3, 9, 30], "aux_note": ["", "a", ""]}, folder / "rec.atr"
        )
        return folder / f"rec.{ending}"

    return make


def e4(name):
    def make(folder):
        tree = px.wrist.select(px.simulate.wristband("1min"), (12, 16))
        px.io.write_e4(tree, folder / name.partition("/")[0])
        return folder / name

    return make


def saved(name):
    def make(folder):
        rates = px.pulse.heart_rate(
            px.simulate.pulse("3min", kinds=["clean", "silent"])
        )
        px.save(
            xr.DataTree.from_dict({"rates": rates}) if "/" in name else rates,
            folder / name.partition("/")[0],
        )
        return folder / name

    return make


SAMPLES = {
    "pulse": lambda folder: logger_file(folder / "a.csv", seconds=3),
    "table": table,
    "temperature": temperature,
    "lspro": exports.lspro,
    "prucka": exports.prucka,
    "prucka header": lambda folder: exports.prucka(folder).with_suffix(".inf"),
    "muse": exports.muse,
    "edf": exports.edf,
    "embrace": exports.embrace,
    **{f"wfdb {ending}": wfdb(ending) for ending in ("hea", "dat", "atr")},
    **{
        name: e4(name)
        for name in ("e4.zip", "e4/EDA.csv", "e4/ACC.csv", "e4/IBI.csv", "e4/tags.csv")
    },
    **{
        name: saved(name) for name in ("rates.csv", "rates.xlsx", "tables/pulsexr.json")
    },
    "gzip": lambda folder: instruments.packed(table(folder), ".gz"),
    "zip": lambda folder: instruments.packed(table(folder), ".zip"),
    "labchart text": instruments.labchart_text,
    "labchart matlab": instruments.labchart_matlab,
    "labchart simple": instruments.labchart_simple,
    "matlab 7.3": instruments.matlab_73,
    "numpy": instruments.numpy_array,
    "xls": instruments.old_workbook,
    "star-oddi": exports.star_oddi,
    "fieldtrip": instruments.fieldtrip,
    "wav": instruments.wav,
    "bdf": instruments.bdf,
    "intervals": instruments.polar,
}


def damaged(data, rng):
    """Give other bytes, and whether every value left in them is still the true one."""
    at = int(rng.integers(min(len(data), rng.choice([300, len(data)]))))
    kind, size = rng.integers(5), int(rng.choice([1, 1, 2, 30]))
    if kind == 0:
        return data[:at], True
    if kind == 1:
        return data[:at] + b"\0" * size + data[at:], True
    if kind == 2:
        return data[:at] + rng.bytes(size) + data[at + size :], False
    if kind == 3:
        return data[: at + size] + data[at:], False
    return data[:at] + PIECES[rng.integers(len(PIECES))] + data[
        at + rng.choice([0, size]) :
    ], False


def values(opened):
    nodes = opened.subtree if isinstance(opened, xr.DataTree) else [opened]
    return {
        (getattr(node, "path", ""), name): variable.values
        for node in nodes
        for name, variable in node.variables.items()
        if variable.dtype.kind in "fmM" and variable.ndim and variable.size
    }


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_never_a_crash_or_a_silent_misreading(name, tmp_path):
    path = SAMPLES[name](tmp_path)
    # Nothing in these formats shows that bytes were put in among the samples.
    source = path if path.parent == tmp_path else path.parent
    try_damage(path, source, shifts_show=name not in ("wav", "matlab 7.3", "xls"))


def test_damage_to_a_biopac_file(shared, tmp_path):
    path = tmp_path / "a.acq"
    path.write_bytes((shared / "cases/files/other-formats/r42_test.acq").read_bytes())
    try_damage(path, path, shifts_show=False)


def try_damage(path, source, shifts_show=True):
    data, true, rng = (
        path.read_bytes(),
        values(px.open(source)),
        np.random.default_rng(0),
    )
    for turn in range(ROUNDS):
        changed, comparable = damaged(data, rng)
        path.write_bytes(changed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", px.DataWarning)
            try:
                found = values(px.open(source))
            except px.FormatError:
                continue
        if (
            shifts_show
            and comparable
            and not any(item.category is px.DataWarning for item in caught)
        ):
            for key, array in found.items():
                size = max(array.shape[-1] - 1, 0)  # a cut may shorten the last unseen
                due = true[key][: len(array)] if array.ndim > 1 else true[key]
                np.testing.assert_array_equal(
                    array[..., :size], due[..., :size], f"turn {turn}"
                )
