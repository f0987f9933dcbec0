"""GE MUSE resting ECGs, exported as XML."""

import base64
import binascii
import json
import math
import re
import zlib
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import xarray as xr

from pulsexr.io.clocks import start_in_utc
from pulsexr.io.formats.signals import label_leads
from pulsexr.io.storage.files import File, one_file
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.lines import decode
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import choice
from pulsexr.model.axis import Axis
from pulsexr.model.dates import UNREADABLE, parse_stamps
from pulsexr.model.errors import Advice, Option, warn
from pulsexr.model.events import events_on
from pulsexr.model.leads import SURFACE, TWELVE
from pulsexr.model.provenance import with_step

_MAX_BYTES = 200 << 20
_IN_MILLIVOLT = {"MICROVOLTS": 1000, "MILLIVOLTS": 1}
# Of leads I and II, and over what: Einthoven's and Goldberger's relations.
_DERIVED = {"III": (-1, 1, 1), "aVR": (-1, -1, 2), "aVL": (2, -1, 2), "aVF": (-1, 2, 2)}


def read_muse(
    path: Location,
    *,
    waveform: str = "rhythm",
    identifiers: bool = False,
    tz: Zone | None = None,
) -> xr.Dataset:
    """Read all twelve leads of a MUSE export, in mV.

    Parameters
    ----------
    path : str or path-like
        The ``.xml`` file. `read_annotations` reads the machine's beats from it.
    waveform : {"rhythm", "median"}
        The whole strip, or the one typical beat, whose time is elapsed.
    identifiers : bool
        Keep the patient's details, as JSON in the attribute ``patient``.
    tz
        See `read_wfdb`.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, time)`` in memory. III, aVR, aVL and aVF are computed from I
        and II. The attributes ``diagnosis`` and ``measurements`` (JSON) are the machine's.

    Raises
    ------
    FormatError
        If a lead's length or checksum is wrong, or the XML defines an entity.

    See Also
    --------
    pulsexr.plot.recording
    """
    choice(waveform, "waveform", ("rhythm", "median"))
    file = one_file(path)
    root = _parse(file)
    wave = _waveform(file, root, waveform)
    leads: dict[str, tuple[np.ndarray, float]] = {}
    for lead in wave.findall("LeadData"):
        name = _text(lead, "LeadID")
        name = next((usual for usual in TWELVE if usual.upper() == name.upper()), name)
        if name in leads or not name:
            raise file.error(
                f"lead '{name}' is repeated or has no name. Export it again."
            )
        leads[name] = _counts(file, lead, name), _gain(file, lead)
    if len({counts.size for counts, _ in leads.values()}) != 1:
        raise file.error("its leads are absent, or differ in length. Export it again.")
    if "I" in leads and "II" in leads:
        (first, gain), (second, other) = leads["I"], leads["II"]
        for name, (a, b, over) in _DERIVED.items():
            leads.setdefault(
                name, (a * first + b * second * (gain / other), gain * over)
            )
    names = [*(n for n in TWELVE if n in leads), *(n for n in leads if n not in TWELVE)]
    values = np.stack([leads[name][0] / leads[name][1] for name in names])
    attrs = {
        "diagnosis": _diagnosis(root),
        "measurements": _json(root, "RestingECGMeasurements"),
    }
    if identifiers:
        attrs["patient"] = _json(root, "PatientDemographics")
    axis = _axis(file, root, wave, values.shape[1], dated=waveform == "rhythm")
    start, clock = start_in_utc(file, axis.anchor if axis.dated else None, tz)
    rec = label_leads(
        values,
        names,
        ["mV"] * len(names),
        replace(axis, anchor=start or 0),
        source=[SURFACE] * len(names),
        high_pass=_number(file, wave, "HighPassFilter", math.nan) / 100,
        low_pass=_number(file, wave, "LowPassFilter", math.nan),
        gain=[leads[name][1] for name in names],
        baseline=0,
    ).assign_attrs(with_step({}, "io.read_muse", waveform=waveform), **attrs)
    return clock.label(rec)


def muse_beats(file: File, _rate: float | None) -> xr.Dataset:
    """Give the machine's beats. It does not say which are normal."""
    root = _parse(file)
    axis = _axis(file, root, _waveform(file, root, "rhythm"), 0, dated=True)
    times = np.array(
        [_number(file, qrs, "Time") for qrs in root.findall("QRSTimesTypes/QRS")]
    )
    variables = {
        "symbol": np.full(times.size, "Q"),
        "aux_note": np.full(times.size, ""),
    }
    return events_on(axis, "annotation", np.rint(times / 1000 * axis.rate), variables)


def _parse(file: File) -> Element:
    if file.size > _MAX_BYTES:
        raise file.error(f"the limit for a MUSE export is {_MAX_BYTES >> 20} MiB.")

    def refuse(*_: Any) -> None:
        raise file.error(
            "it uses an XML entity, which a MUSE export does not, and which is never expanded.",
            parser.CurrentLineNumber,
        )

    # With no handler for them, expat fetches neither a DTD nor anything else.
    parser, tree = expat.ParserCreate(), TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = tree.start, tree.end
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        # An editor may change the encoding and leave the declaration as it was.
        parser.Parse(
            re.sub(r"<\?xml[^>\n]*\?>", "", decode(file.read()), count=1), True
        )
    except expat.ExpatError as error:
        problem = f"the XML is truncated or damaged ({expat.ErrorString(error.code)})."
        raise file.error(f"{problem} Export it again.", error.lineno) from None
    return tree.close()


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(
    file: File, element: Element, name: str, default: float | None = None
) -> float:
    text = _text(element, name)
    if re.fullmatch(r"-?\d{1,15}([.,]\d+)?", text):
        return float(text.replace(",", "."))
    if default is None or re.search(r"\d", text):
        raise file.error(
            f"{name} must be a number, but is '{text[:40]}'. Export it again."
        )
    return default


def _waveform(file: File, root: Element, kind: str) -> Element:
    for wave in root.findall("Waveform"):
        if _text(wave, "WaveformType").lower() == kind:
            return wave
    raise file.error(
        f"it holds no {kind} waveform.",
        advice=Advice("Choose another with {}.", Option("waveform")),
    )


def _counts(file: File, lead: Element, name: str) -> np.ndarray:
    try:
        data = base64.b64decode(
            "".join(_text(lead, "WaveFormData").split()), validate=True
        )
    except (binascii.Error, ValueError):
        raise file.error(
            f"the data of lead {name} are damaged. Export it again."
        ) from None
    size = _number(file, lead, "LeadSampleCountTotal")
    if not size or {len(data)} != {
        2 * size,
        _number(file, lead, "LeadByteCountTotal", 2 * size),
    }:
        raise file.error(
            f"lead {name} claims {size:,.0f} samples and holds {len(data) // 2:,}."
        )
    if _number(file, lead, "LeadDataCRC32", zlib.crc32(data)) % 2**32 != zlib.crc32(
        data
    ):
        raise file.error(f"the checksum of lead {name} is wrong. Export it again.")
    for field in ("FirstSampleBaseline", "LeadTimeOffset", "LeadOffsetFirstSample"):
        if _number(file, lead, field, 0):
            warn(
                "unused",
                f"{file}: the {field} of lead {name} is not 0, and is not applied.",
                file=file,
            )
    return np.frombuffer(data, "<i2").astype(float)


def _gain(file: File, lead: Element) -> float:
    unit = _text(lead, "LeadAmplitudeUnits").upper()
    step = _number(file, lead, "LeadAmplitudeUnitsPerBit")
    if unit not in _IN_MILLIVOLT or step <= 0:
        raise file.error(f"'{step:g} {unit[:20]}' is no voltage for one count.")
    return _IN_MILLIVOLT[unit] / step


def _axis(file: File, root: Element, wave: Element, size: int, *, dated: bool) -> Axis:
    rate = _number(file, wave, "SampleBase") * 10 ** min(
        _number(file, wave, "SampleExponent", 0), 9
    )
    if not 1 <= rate <= 1e6:
        raise file.error(f"{rate:g} Hz is no sampling rate of an ECG.")
    date, time = (
        _text(root, f"TestDemographics/Acquisition{x}") for x in ("Date", "Time")
    )
    if not (dated and date and time):
        return Axis(0, rate, size, False)
    tick = parse_stamps([f"{date} {time}"], False, need_clock=True)[0][0]
    if tick == UNREADABLE:
        warn(
            "missing",
            f"{file}: '{date[:20]} {time[:20]}' is no MM-DD-YYYY date, so time is elapsed.",
            file=file,
        )
        return Axis(0, rate, size, False)
    return Axis(int(tick), rate, size, True)


def _diagnosis(root: Element) -> str:
    parts = (
        _text(statement, "StmtText")
        + (
            "\n"
            if "ENDSLINE" in [f.text for f in statement.findall("StmtFlag")]
            else " "
        )
        for statement in root.findall("Diagnosis/DiagnosisStatement")
    )
    return "".join(parts).replace(" ,", ",").strip()


def _json(root: Element, name: str) -> str:
    fields = {
        child.tag: (child.text or "").strip() for child in root.findall(f"{name}/*")
    }
    plain = name != "PatientDemographics"  # an ID keeps its leading zeros
    return json.dumps(
        {
            k: int(v) if plain and re.fullmatch(r"-?\d{1,9}", v) else v
            for k, v in fields.items()
        }
    )
