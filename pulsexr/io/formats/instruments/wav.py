"""WAV files, as sound cards and Doppler probes write them."""

import io
import struct
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from pulsexr.io.formats.instruments.contents import (
    Contents,
    instrument_annotations,
    parsing,
    read_instrument,
    require_count,
    with_own_rate,
)
from pulsexr.io.text.lines import decode
from pulsexr.model.arguments import NS
from pulsexr.model.channels import default_names
from pulsexr.model.errors import warn


@with_own_rate
def wav_contents(contents: Contents) -> None:
    """Read the samples as shares of the full scale, and the cue points as comments."""
    from scipy.io import wavfile

    file = contents.file
    with parsing(file, "uncompressed WAV file"), warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        form = dict(_chunks(file.read(12, 4096))).get(b"fmt ", bytes(16))
        require_count(file, file.size * 8 / max(form[14], form[15], 8))
        data = file.read()
        rate, samples = wavfile.read(io.BytesIO(data))
        if data.startswith(b"RIFF"):
            stated = int.from_bytes(data[4:8], "little") + 8
            if stated > len(data) + 1:
                warn(
                    "missing",
                    f"{file} is shorter than it states. The samples that it has are read.",
                    file=file,
                )
            elif stated < len(data) - 4096:
                warn(
                    "dropped",
                    f"{file} is longer than it states. The rest of it is not read.",
                    file=file,
                )
            contents.comments = [
                (round(at / rate * NS), text) for at, text in _cues(data)
            ]
        rows = samples.reshape(len(samples), -1).T
        if samples.dtype.kind != "f":
            scale = 2.0 ** (8 * samples.dtype.itemsize - 1)
            rows = rows / scale - (1 if samples.dtype == np.uint8 else 0)
        for name, row in zip(default_names(len(rows)), rows, strict=True):
            contents.add(name, "1", float(rate), row)


def _chunks(data: bytes | memoryview) -> Iterator[tuple[bytes, bytes | memoryview]]:
    at = 0
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        yield name, data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2


def _cues(data: bytes) -> Iterator[tuple[int, str]]:
    """Yield the sample and the label of each cue point."""
    chunks = list(_chunks(memoryview(data)[12:]))
    labels = {
        bytes(body[:4]): decode(bytes(body[4:]).partition(b"\0")[0])
        for name, inner in chunks
        if name == b"LIST" and inner[:4] == b"adtl"
        for kind, body in _chunks(inner[4:])
        if kind == b"labl"
    }
    for key, sample in struct.iter_unpack(
        "<4s16xI", dict(chunks).get(b"cue ", b"")[4:]
    ):
        yield sample, labels.get(key, "")


read_wav = partial(read_instrument, "wav", wav_contents)
wav_annotations = partial(instrument_annotations, wav_contents)
