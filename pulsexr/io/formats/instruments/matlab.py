"""MATLAB files: plain arrays, FieldTrip's raw structure, and instruments' exports."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pulsexr.io.formats import MATLAB_HEADER
from pulsexr.io.formats.instruments import labchart_matlab
from pulsexr.io.formats.instruments.arrays import add_arrays, rate_of, texts_of
from pulsexr.io.formats.instruments.contents import (
    UNKNOWN_PAUSE,
    Contents,
    instrument_annotations,
    parsing,
    read_instrument,
    require_count,
)
from pulsexr.io.formats.instruments.matlab_hdf5 import read_variables
from pulsexr.io.formats.signals import require_rate
from pulsexr.io.formats.table.sampling import RATE_TOLERANCE
from pulsexr.io.storage.files import File
from pulsexr.io.storage.unpacking import require_size
from pulsexr.model.arguments import NS
from pulsexr.model.errors import warn

_MATRIX, _COMPRESSED = 14, 15  # types of an element
_NUMBER_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_MAX_DEPTH = 30  # of structures within structures


def matlab_contents(contents: Contents, rate: float | None) -> None:
    """Read a file. `rate` is for arrays that come with none."""
    file = contents.file
    with parsing(file, "MATLAB file"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")
        in_hdf5 = file.read(0, 10) == b"MATLAB 7.3"
        variables = read_variables(file) if in_hdf5 else _variables(file)
        structures = (
            v for v in (variables, *variables.values()) if isinstance(v, dict)
        )
        raw = [v for v in structures if {"trial", "label"} <= {*v}]
        if {"data", "datastart", "dataend", "titles"} <= {*variables}:
            labchart_matlab.add_export(contents, variables)
        elif labchart_matlab.simple_blocks(variables):
            labchart_matlab.add_simple_export(contents, variables)
        elif raw:
            _fieldtrip(contents, raw)
        else:
            add_arrays(contents, dict(_flattened(variables)), rate)
    for own in {key[-1] for key in contents.blocks}:
        require_rate(file, rate, [own], RATE_TOLERANCE)


def _variables(file: File) -> dict[str, Any]:
    from scipy.io import loadmat

    data = file.read()
    data = _checked(file, data) if MATLAB_HEADER.match(data) else data
    variables = loadmat(io.BytesIO(data), simplify_cells=True)
    return {k: v for k, v in variables.items() if not k.startswith("__")}


def _checked(file: File, data: bytes) -> bytes:
    """Unpack the variables within the limit, and check their framing.

    SciPy trusts the types and sizes in a file, and can crash on wrong ones.
    """
    order, parts, size = "<" if data[126:128] == b"IM" else ">", [data[:128]], 0
    for kind, whole, inner in _elements(memoryview(data)[128:], order):
        stream, blocks = zlib.decompressobj(), [] if kind == _COMPRESSED else [whole]
        for start in range(0, len(inner) if kind == _COMPRESSED else 0, 1 << 16):
            blocks.append(
                memoryview(stream.decompress(inner[start : start + (1 << 16)]))
            )
            size += len(blocks[-1])
            stated = struct.unpack_from(f"{order}I", blocks[0], 4)[0]
            require_size(file, max(size, stated))
        parts.append(b"".join(blocks))
        require_count(file, _count(memoryview(parts[-1]), order, 0))
    return b"".join(parts)


def _elements(
    data: memoryview, order: str
) -> Iterator[tuple[int, memoryview, memoryview]]:
    """Yield the type of each element, the element, and its contents."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start = at + 8
        if kind >> 16:  # a small element has its size and contents within its tag
            kind, size, start = kind & 0xFFFF, kind >> 16, at + 4
        if start + size > len(data):
            raise ValueError("an element reaches past its end")
        stop = (
            start + size
            if kind == _COMPRESSED
            else at + -(-(start + size - at) // 8) * 8
        )
        yield kind, data[at:stop], data[start : start + size]
        at = stop


def _count(data: memoryview, order: str, depth: int) -> int:
    """Count the values that the matrices claim, and check that they are all there."""
    total = 0
    for kind, _, inner in _elements(data, order):
        if depth > _MAX_DEPTH or (kind not in _NUMBER_TYPES and kind != _MATRIX):
            raise ValueError("an element is of no known type")
        if kind != _MATRIX or not len(inner):
            continue
        parts = list(_elements(inner, order))
        flags = struct.unpack_from(f"{order}I", parts[0][2])[0]
        kind_of_array, is_complex = flags & 0xFF, bool(flags & 0x800)
        if 4 <= kind_of_array <= 15:  # letters and numbers, which end in their values
            due = (6 if kind_of_array == 5 else 4) + is_complex
            if len(parts) != due or any(part[0] == _MATRIX for part in parts):
                raise ValueError("a matrix lacks its values")
        if kind_of_array <= 15 and kind_of_array != 5:
            size = np.frombuffer(parts[1][2], f"{order}i4").astype(float).prod()
            if not 0 <= size <= len(inner):
                raise ValueError("a matrix claims more than it holds")
            total += int(size)
        total += _count(inner, order, depth + 1)
    return total


def _holds_arrays(value: Any) -> bool:
    cells = isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object)
    return cells and all(isinstance(c, np.ndarray) for c in value)


def _flattened(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{k}", v) for k, v in _flattened(value))
        elif _holds_arrays(value):  # a cell array
            yield from ((f"{name}_{k}", cell) for k, cell in enumerate(value, 1))
        else:
            yield name, value


def _fieldtrip(contents: Contents, structures: list[dict[str, Any]]) -> None:
    file = contents.file
    if len(structures) > 1:
        raise file.error(
            "it holds several FieldTrip structures. Save each to its own file."
        )
    raw = structures[0]

    def cells(value: Any) -> list[np.ndarray]:
        several = isinstance(value, list) or np.asarray(value).dtype == object
        return [*value] if several else [value]

    names = texts_of(raw["label"])
    trials = [np.reshape(trial, (len(names), -1)) for trial in cells(raw["trial"])]
    if any(np.ndim(t) > 1 and len(t) != len(names) for t in cells(raw["trial"])):
        raise file.error("its trials do not have a row for each label.")
    rate = float(raw.get("fsample") or rate_of(file, cells(raw["time"])[0]))
    lengths = np.array([round(trial.shape[1] / rate * NS) for trial in trials])
    firsts = np.reshape(raw.get("sampleinfo", []), (-1, 2))[:, 0].astype(float)
    starts = np.rint((firsts - 1) / rate * NS).astype(np.int64)
    if (
        starts.size != len(trials)
        or (np.diff(starts) < lengths[:-1] - NS / rate / 2).any()
    ):
        starts = np.r_[0, np.cumsum(lengths + UNKNOWN_PAUSE)[:-1]]
        if len(trials) > 1:
            warn(
                "assumed",
                f"{file}: its trials overlap, or do not say when they began. They are put "
                f"{UNKNOWN_PAUSE // NS} s apart.",
                file=file,
            )
    units = (
        texts_of(raw.get("hdr", {}).get("chanunit", []))
        if isinstance(raw.get("hdr"), dict)
        else []
    )
    same = (
        isinstance(raw.get("hdr"), dict)
        and texts_of(raw["hdr"].get("label", [])) == names
    )
    for trial, start in zip(trials, starts.tolist(), strict=True):
        for k, name in enumerate(names):
            contents.add(
                name, units[k] if same and units else "", rate, trial[k], start
            )


read_matlab = partial(read_instrument, "matlab", matlab_contents)
matlab_annotations = partial(instrument_annotations, matlab_contents)
