"""European Data Format: EDF, continuous EDF+, and their 24-bit form BDF."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.formats import EDF_HEADER
from pulsexr.io.formats.signals import (
    CHUNK,
    Signals,
    distinct_names,
    local_file,
    start_of,
)
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import Location
from pulsexr.io.zones import Zone
from pulsexr.model.channels import Names
from pulsexr.model.errors import FormatError, import_extra, listing, warn
from pulsexr.model.events import RATE, label_events
from pulsexr.model.periods import Period
from pulsexr.model.provenance import with_step

_BDF = b"\xffBIOSEMI"
_CORNER = r"\b{}\s*:?\s*(\d*\.?\d+)\s*(k?)Hz"


def read_edf(
    path: Location,
    *,
    channels: Names | None = None,
    period: Period | None = None,
    header_only: bool = False,
    identifiers: bool = False,
    tz: Zone | None = None,
) -> xr.Dataset | xr.DataTree:
    """Open an EDF, EDF+ or BDF file, in physical units.

    Parameters
    ----------
    path : str or path-like
        The file. `read_annotations` reads its annotations.
    channels, period, header_only, tz
        See `read_wfdb`.
    identifiers : bool
        Keep the header's ``patient`` and ``recording`` fields.

    Returns
    -------
    xarray.Dataset or DataTree
        As from `read_wfdb`.

    See Also
    --------
    pulsexr.io.read_annotations
    """
    signals = edf_signals(path, identifiers).in_utc(tz)
    return signals.header(channels) if header_only else signals.open(channels, period)


def edf_signals(path: Location, identifiers: bool = False) -> Signals:
    """Describe a file's channels, and how to read them."""
    file = local_file(path)
    with _opened(file, warn_of_length=True) as edf:
        if edf.reserved.startswith(("EDF+D", "BDF+D")) and not edf.is_continuous:
            raise file.error("it has pauses (EDF+D). Export it as continuous EDF+.")
        if not edf.signals:
            raise file.error("it holds only annotations, and no signal.")
        places = [i for i, signal in enumerate(edf.signals) if _has_scale(signal)]
        signals = [edf.signals[i] for i in places]
        if unused := [f"'{s.label}'" for s in edf.signals if not _has_scale(s)]:
            problem = f"the range of {listing(unused)} is empty, so it has no scale"
            if not signals:
                raise file.error(f"{problem}.")
            warn("dropped", f"{file}: {problem} and is left out.", file=file)
        start, attrs = _start(file, edf)
        sizes = [s.samples_per_data_record * edf.num_data_records for s in signals]
        if identifiers:
            attrs["patient"] = edf.local_patient_identification
            attrs["recording"] = edf.local_recording_identification
        gain, baseline = zip(*(_scale(signal) for signal in signals), strict=True)
        corners = {
            name: [_corner(signal.prefiltering, key) for signal in signals]
            for name, key in (("high_pass", "HP"), ("low_pass", "LP"))
        }
        return Signals(
            file,
            distinct_names(file, [signal.label for signal in signals]),
            [signal.physical_dimension or "1" for signal in signals],
            [signal.sampling_frequency for signal in signals],
            sizes,
            start,
            corners | {"gain": gain, "baseline": baseline},
            {**attrs, **with_step({}, "io.read_edf")},
            _Samples(file, places),
            # The library reads a BDF file whole, however little is asked for.
            max(*sizes, 1) if file.read(0, 8) == _BDF else CHUNK,
        )


def edf_annotations(file: File, _rate: float | None) -> xr.Dataset:
    """Give the annotations as comments, with samples counted at the highest rate."""
    with _opened(file) as edf:
        marks, start = edf.annotations, _start(file, edf)[0]
        rate = max(
            (signal.sampling_frequency for signal in edf.signals), default=1000.0
        )
    onsets = np.array([mark.onset for mark in marks], float)
    variables = {
        "sample": np.rint(onsets * rate).astype(np.int64),
        "symbol": np.full(onsets.size, '"'),
        "aux_note": np.array([mark.text for mark in marks], object),
        "duration": np.array([mark.duration for mark in marks], float),
    }
    ticks = np.rint(onsets * 1e9).astype(np.int64) + (start or 0)
    return label_events("annotation", ticks, start is not None, variables).assign_attrs(
        {RATE: rate}
    )


@contextmanager
def _opened(file: File, warn_of_length: bool = False) -> Iterator[Any]:
    edfio = import_extra("edfio", "ecg")
    head = file.read(0, 256)
    if not EDF_HEADER.match(head):
        raise file.error("it is no EDF file.")
    try:
        claimed, count = int(head[236:244]), int(head[252:256])
        sizes = file.read(256 + 216 * count, 256 + 224 * count)
        each = (3 if head.startswith(_BDF) else 2) * sum(
            int(sizes[8 * i : 8 * i + 8]) for i in range(count)
        )
        held, rest = divmod(file.size - 256 * (count + 1), each)
        message = (
            f"it claims {claimed:,} data records and holds {held + rest / each:,.6g}."
        )
        if held < 1 or not (claimed in (held, -1) or (claimed == held + 1 and rest)):
            raise file.error(f"{message} It is truncated or damaged; copy it again.")
        if rest and warn_of_length:
            warn(
                "missing",
                f"{file}: {message} The {held:,} whole ones are read.",
                file=file,
            )
        with warnings.catch_warnings():
            if rest or claimed != held:  # edfio would say again what is settled above
                warnings.simplefilter("ignore", UserWarning)
            if head.startswith(_BDF):
                edf = edfio.read_bdf(file.read(), header_encoding="latin-1")
            else:
                edf = edfio.read_edf(
                    file.location, lazy_load_data=True, header_encoding="latin-1"
                )
        yield edf
    except FormatError:
        raise
    except (ValueError, ArithmeticError, LookupError, UnboundLocalError) as error:
        raise file.error(f"its header is damaged ({error}). Copy it again.") from error


def _start(file: File, edf: Any) -> tuple[int | None, dict[str, str]]:
    parts = []
    for name in ("startdate", "starttime"):
        try:
            parts.append(getattr(edf, name))
        except ValueError:  # withheld, or no date
            parts.append(None)
    written = file.read(168, 184).decode("latin-1")
    if parts[1] is None or not re.match(r"[ \d]\d\D[ \d]\d\D", written):
        warn(
            "missing",
            f"{file}: its start, '{written.strip()}', is no date and time. Time counts from 0.",
            file=file,
        )
        return None, {}
    return start_of(*parts)


def _has_scale(signal: Any) -> bool:
    digital, physical = signal.digital_range, signal.physical_range
    return digital.min != digital.max and physical.min != physical.max


def _scale(signal: Any) -> tuple[float, float]:
    digital, physical = signal.digital_range, signal.physical_range
    gain = (digital.max - digital.min) / (physical.max - physical.min)
    # The rounding removes only the error of these few operations.
    return gain, round(digital.min - physical.min * gain, 9)


def _corner(text: str, key: str) -> float:
    match = re.search(_CORNER.format(key), text, re.IGNORECASE)
    return float(match[1]) * (1000 if match[2] else 1) if match else np.nan


@dataclass(frozen=True)
class _Samples:
    file: File
    places: list[int]  # of the channels among the file's signals

    def __call__(self, channels: list[int], start: int, stop: int) -> np.ndarray:
        rows = []
        with _opened(self.file) as edf:
            for signal in (edf.signals[self.places[i]] for i in channels):
                rate, (gain, baseline) = (
                    signal.sampling_frequency,
                    _scale(signal),
                )
                counts = signal.get_digital_slice(start / rate, stop / rate)
                rows.append((counts.astype(float) - baseline) / gain)
        return np.stack(rows)
