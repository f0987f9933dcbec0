"""Small files in the layouts that instruments write."""

import datetime
import gzip
import struct
import zipfile
from contextlib import contextmanager

import edfio
import h5py
import numpy as np
import xlwt
from scipy.io import savemat, wavfile

SAMPLES = np.round(np.sin(np.arange(400).reshape(2, 200) / 3), 3)


def packed(path, ending):
    target = path.with_name(path.name + ending)
    if ending == ".gz":
        target.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    else:
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, f"inner/{path.name}")
            archive.writestr(f"__MACOSX/._{path.name}", b"\0\5")
    return target


def labchart_text(folder, timed=True, decimal="."):
    """Two blocks of a second each, ten minutes apart, with a comment in each."""
    lines = []
    for block in range(2):
        lines += [
            "Interval=\t0.01 s",
            f"ExcelDateTime=\t{45444.5 + block / 144:.12e}\t06/01/24 12:{block}0:00.000000",
            "TimeFormat=\tStartOfBlock",
            "DateFormat=\t",
            "ChannelTitle=\tECG\tFlow",
            "Range=\t2.000 mV\t10.000 V",
            "UnitName=\t*\tmL/s",
        ]
        for i, (a, b) in enumerate(SAMPLES[:, 100 * block : 100 * block + 100].T):
            comment = f"\t#* dose {block + 1} " if i == 50 else ""
            lines.append((f"{i / 100:g}\t" if timed else "") + f"{a}\t{b}{comment}")
    (folder / "lab.txt").write_text("\r\n".join([*lines, ""]).replace(".", decimal))
    return folder / "lab.txt"


def labchart_matlab(folder):
    """The same recording."""
    firsts = np.array([[1, 201], [101, 301]], float)
    variables = {
        "data": SAMPLES.reshape(2, 2, 100).transpose(1, 0, 2).ravel(),
        "datastart": firsts,
        "dataend": firsts + 99,
        "titles": ["ECG ", "Flow"],
        "unittext": ["mV  ", "mL/s"],
        "unittextmap": [[1, 1], [2, 2]],
        "blocktimes": [739404.5, 739404.5 + 1 / 144],
        "tickrate": [100, 100],
        "samplerate": np.full((2, 2), 100),
        "com": [[-1, 1, 50, 1, 1], [-1, 2, 50, 1, 2]],
        "comtext": ["dose 1", "dose 2"],
    }
    savemat(folder / "lab.mat", variables)
    return folder / "lab.mat"


def fieldtrip(folder):
    trials = np.empty(2, object)
    trials[:] = SAMPLES[:, :100], SAMPLES[:, 100:]
    raw = {
        "trial": trials,
        "label": np.array(["ECG", "Flow"], object),
        "fsample": 100.0,
        "sampleinfo": [[1, 100], [101, 200]],
    }
    savemat(folder / "raw.mat", {"data": raw}, do_compression=True)
    return folder / "raw.mat"


def wav(folder):
    wavfile.write(path := folder / "a.wav", 100, np.int16(SAMPLES.T * 16384))
    cue = b"cue " + struct.pack("<III16xI", 28, 1, 7, 150)
    label = b"LIST" + struct.pack("<I4s4sII6s", 22, b"adtl", b"labl", 10, 7, b"touch")
    data = path.read_bytes()[8:] + cue + label
    path.write_bytes(b"RIFF" + struct.pack("<I", len(data)) + data)
    return path


def bdf(folder):
    signals = [
        edfio.BdfSignal(y, 100, label=n) for n, y in zip("ab", SAMPLES, strict=True)
    ]
    marks = [edfio.EdfAnnotation(1.5, None, "touch")]
    edfio.Bdf(signals, annotations=marks).write(folder / "a.bdf")
    return folder / "a.bdf"


def polar(folder, mode=238):
    head = (
        f"[Params]\nVersion=106\nDate=20240601\nStartTime=10:00:00.0\nInterval={mode}\n"
    )
    (folder / "a.hrm").write_text(head + "\n[HRData]\n" + "800\n850\n" * 15)
    return folder / "a.hrm"


def labchart_simple(folder, times=(0, 600)):
    """The same recording in LabChart's simple format."""
    variables = {}
    for k, start in enumerate(times):
        block = {
            "data": SAMPLES[:, 100 * k : 100 * k + 100],
            "ticktimes": start + np.arange(100) / 100,
            "titles": ["ECG ", "Flow"],
            "units": ["mV  ", "mL/s"],
            "comtick": [[51]],
            "comtext": [f"dose {k + 1}"],
        }
        variables |= {f"{name}_block{k + 1}": value for name, value in block.items()}
    savemat(folder / "simple.mat", variables)
    return folder / "simple.mat"


@contextmanager
def matlab_hdf5(path):
    """Give the root of a new MATLAB 7.3 file."""
    with h5py.File(path, "w", userblock_size=512) as root:
        yield root
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def add_variable(group, name, value):
    """Store a value as MATLAB does: transposed, with its class, and text as numbers."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, inner in value.items():
            add_variable(node, key, inner)
    elif isinstance(value, tuple):
        hidden = group.file.require_group("#refs#")
        cells = [add_variable(hidden, f"{name}{i}", v).ref for i, v in enumerate(value)]
        node = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype)
        kind = "cell"
    elif np.asarray(value).dtype.kind == "U":
        letters = [[*map(ord, row)] for row in np.atleast_1d(value)]
        node, kind = group.create_dataset(name, data=np.uint16(letters).T), "char"
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def matlab_73(folder, variables=None):
    plain = {"ecg": SAMPLES, "fs": 100.0, "labels": ("ECG", "Flow")}
    with matlab_hdf5(folder / "new.mat") as root:
        for name, value in (variables or plain).items():
            add_variable(root, name, value)
    return folder / "new.mat"


def numpy_array(folder):
    rows = np.rec.fromarrays([np.arange(200) / 100, *SAMPLES], names="time,ECG,Flow")
    np.save(folder / "rows.npy", rows)
    return folder / "rows.npy"


def old_workbook(folder, rows=None):
    book = xlwt.Workbook()
    book.add_sheet("notes").write(0, 0, "Crabs, June")
    sheet, dated = book.add_sheet("data"), xlwt.easyxf(num_format_str="D.M.YY h:mm:ss")
    start = datetime.datetime(2024, 6, 1, 10)
    usual = [
        (start + datetime.timedelta(minutes=i), a, b)
        for i, (a, b) in enumerate(SAMPLES.T)
    ]
    for i, row in enumerate(rows or [("time", "ECG", "Flow"), *usual]):
        for k, cell in enumerate(row):
            sheet.write(i, k, cell, *[dated] * isinstance(cell, datetime.datetime))
    book.save(str(folder / "old.xls"))
    return folder / "old.xls"
