"""Input past a limit is refused, in a process whose memory is capped."""

import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest

from tests import instruments
from tests.support import logger_lines, python, write_lines

OPEN_ALL = """
import resource, sys, psutil, h5py, openpyxl, scipy.io, pulsexr as px
px.open
cap = psutil.Process().memory_info().vms + (700 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        px.open(path, **({"even": False} if "pulse" in path[-14:] else {}))
    except px.FormatError as error:
        print(error)
"""


def zeros(packing, megabytes=1100):
    """Deflate a long run of zeros quickly, by repeating one finished block."""
    stream = zlib.compressobj(wbits=-15)
    block = stream.compress(b"x" * 2**20) + stream.flush(zlib.Z_FULL_FLUSH)
    return packing + block * megabytes + stream.flush()


def full_workbook(path):
    """Write six million cells, in a sheet that is broken after its first rows.

    So only its stated size can show that it is too large.
    """
    openpyxl.Workbook().save(empty := io.BytesIO())
    row = b"<row>" + b"<c><v>1.5</v></c>" * 10 + b"</row>"
    sheet = (
        b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        b'<dimension ref="A1:J600000"/><sheetData>' + row * 5000 + b"<<" + row * 595_000
    )
    with (
        zipfile.ZipFile(empty) as old,
        zipfile.ZipFile(path, "w", 8, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))


@pytest.mark.slow
def test_each_limit_is_refused_by_name(tmp_path):
    pytest.importorskip("resource")
    (tmp_path / "a.gz").write_bytes(
        zeros(b"\x1f\x8b\x08" + bytes(7)) + struct.pack("<II", 0, 1100 << 20)
    )
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("b.csv", "1")
        archive.filelist[0].file_size = 3 << 30
    packed = zeros(b"\x78\x9c")
    head = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed))
    (tmp_path / "c.mat").write_bytes(head + packed)
    book = openpyxl.Workbook()
    for row in range(1, 400):
        book.active.cell(row, 16384, 1)
    book.save(tmp_path / "d.xlsx")
    (tmp_path / "e.csv").write_text("time,a\n0,1\n" + "7" * 50_000_000)
    (tmp_path / "f.csv").write_text(("1," * 20_000 + "\n") * 3)
    (tmp_path / "g.csv").write_text("a," * 5000 + "\n" + "1,2\n" * 30_000 + "1," * 5000)
    header, rows = logger_lines()
    write_lines(tmp_path / "h_pulse.csv", header, rows, ["7," * 100_000_000], rows[-1:])
    write_lines(
        tmp_path / "i_pulse.csv", *logger_lines(seconds=1, names=["a"] * 20_000)
    )
    with instruments.matlab_hdf5(tmp_path / "j.mat") as root:
        for name in "xyz":  # each is within the limit
            root.create_dataset(name, (10**8, 1), float, chunks=True)
    with instruments.matlab_hdf5(tmp_path / "k.mat") as root:
        root.create_dataset("x", (10**6, 1), h5py.ref_dtype, chunks=True)
    with open(tmp_path / "l.npy", "wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 2)}
        np.lib.format.write_array_header_1_0(stream, header)
    (tmp_path / "m.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(40 << 20))
    full_workbook(tmp_path / "n.xlsx")
    causes = ["1,024 MiB"] * 3 + ["5,000,000 cells", "line 3: this line is longer"]
    causes += ["10,000 columns", "100,000,000 cells", "line 410", "line 9: this line"]
    causes += [
        "200,000,000",
        "10,000 variables",
        "200,000,000",
        "32 MiB",
        "5,000,000 cells",
    ]
    printed = python("-c", OPEN_ALL, *sorted(tmp_path.iterdir())).stdout.splitlines()
    for cause, message in zip(causes, printed, strict=True):
        assert cause in message
