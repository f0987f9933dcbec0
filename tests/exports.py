"""Small vendor exports, made up to the formats' layouts."""

import base64
import zlib

import numpy as np

COUNTS = np.random.default_rng(0).integers(-900, 900, (8, 40))


def lspro(folder):
    lines = [
        "[Header]",
        "File Type: 1",
        "Channels exported: 2",
        "Samples per channel: 40",
    ]
    lines += ["Start time: 9:17:57", "Data Format 1", "Sample Rate: 1000Hz"]
    for i, (label, high) in enumerate([("V1", "100Hz"), ("HIS d", "0.5kHz")], 1):
        lines += [f"Channel #:   {i}", f"Label: {label}", "Range: 5mv ", "Low: .5Hz"]
        lines += [f"High: {high}", "Sample rate: 1000Hz", "Color: 00FF00", "Scale: -7"]
    lines += ["", "[Data]", *(f"{a},{b}" for a, b in COUNTS[:2].T)]
    (folder / "bard.txt").write_text("\n".join(lines) + "\n")
    return folder / "bard.txt"


def prucka(folder):
    lines = [
        "Patient = SECRET, NAME",
        "Number of Channel = 2",
        "Points for Each Channel = 40",
    ]
    lines += [
        "Data Sampling Rate = 977 points/second",
        "Start Time = 7/6/2024 1:02:58 PM",
    ]
    lines += ["Channel Number  Channel Label", "1     I", "49    CS 1,2"]
    (folder / "lab.inf").write_text("\n".join(lines) + "\n")
    rows = (f"{a:.3f} {b:.3f} \r\n" for a, b in COUNTS[:2].T / 1000)
    (folder / "lab.txt").write_bytes("".join(rows).encode())
    return folder / "lab.txt"


def muse(folder):
    def element(name, *inside, **fields):
        inside += tuple(f"<{key}>{value}</{key}>" for key, value in fields.items())
        return "\n".join([f"<{name}>", *inside, f"</{name}>"])

    leads = [
        element(
            "LeadData",
            LeadID=name,
            LeadSampleCountTotal=40,
            LeadAmplitudeUnitsPerBit=4.88,
            LeadAmplitudeUnits="MICROVOLTS",
            LeadDataCRC32=zlib.crc32(data),
            WaveFormData=base64.b64encode(data).decode(),
        )
        for name, data in zip(
            "I II V1 V2 V3 V4 V5 V6".split(),
            map(bytes, COUNTS.astype("<i2")),
            strict=True,
        )
    ]
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>\n'
    text += '<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n' + element(
        "RestingECG",
        element("PatientDemographics", PatientID="007", PatientLastName="SECRÉT"),
        element(
            "TestDemographics", AcquisitionDate="02-03-2024", AcquisitionTime="10:00:00"
        ),
        element("Waveform", *leads, WaveformType="Rhythm", SampleBase=500),
    )
    (folder / "ecg.xml").write_bytes(text.encode("latin-1"))
    return folder / "ecg.xml"


def edf(folder):
    import edfio

    signals = [
        edfio.EdfSignal(
            np.sin(np.arange(4 * rate)), rate, label=label, physical_dimension="mV"
        )
        for label, rate in (("ECG", 20), ("Resp", 5))
    ]
    notes = [edfio.EdfAnnotation(1.5, None, "lights off")]
    edfio.Edf(signals, patient=edfio.Patient(name="SECRET"), annotations=notes).write(
        folder / "night.edf"
    )
    return folder / "night.edf"


def embrace(folder, start=1_700_000_000, rate=4.0004, participant="SECRET"):
    import fastavro

    def schema(value, name):
        if isinstance(value, dict):
            fields = [
                {"name": k, "type": schema(v, f"{name}_{k}")} for k, v in value.items()
            ]
            return {"type": "record", "name": name, "fields": fields}
        if isinstance(value, list):
            return {"type": "array", "items": schema([*value, 0][0], name)}
        return {int: "long", float: "double", str: "string"}[type(value)]

    stream = {"timestampStart": start * 10**6, "samplingFrequency": rate}
    scale = {
        "physicalMin": -16,
        "physicalMax": 16,
        "digitalMin": -32768,
        "digitalMax": 32768,
    }
    raw = {
        "eda": stream | {"values": np.linspace(1, 2, 40).tolist()},
        "accelerometer": stream
        | {"imuParams": scale}
        | dict(zip("xyz", COUNTS.tolist(), strict=False)),
        "systolicPeaks": {"peaksTimeNanos": [(start + i) * 10**9 for i in range(10)]},
        "tags": {"tagsTimeMicros": []},
    }
    record = {
        "timezone": 3600,
        "enrollment": {"participantID": participant},
        "deviceSn": "1",
        "rawData": raw,
    }
    with open(folder / f"{start}.avro", "wb") as file:
        fastavro.writer(
            file, schema(record, "Session"), [record], "deflate", sync_marker=b"x" * 16
        )
    return folder / f"{start}.avro"


STAR_ODDI_TITLES = {
    "newer": [
        "#B\tCreated:\t02.04.2023 09:10:11",
        "##\tVersion\tMercury\t6.03",
        "#7\tDate def.:\tdd.mm.yyyy\t.",
        "##\tSeries\t0\tTemp(°C)\tclRed\t0\tTemp(°C)\t2",
        "##\tSeries\t1\tHeart rate(bpm)\tclBlue\t1\tHR(bpm)\t0",
        "##\tSeries\t2\tQI\tclGreen\t2\tQI\t0",
        "#36\tFrequency Hz\t150",
        "#D\tData:\t60\t01.03.2023 00:00:00\t01.03.2023 09:50:00",
    ],
    "older": [
        "#0\tDate-time:\t4/2/2023 9:10:11 AM",
        "#7\tDate def.:\t0\t0",
        "#9\tChannel 1:\tTemp(°C)\tTemp(°C)\t2\t1",
        "#10\tChannel 2:\tHeart rate(bpm)\tHR(bpm)\t0\t1",
        "#14\tChannel 3:\tQI\tQI\t0\t1",
        "#30\tTrend Type Number:\t1",
    ],
}


def star_oddi(folder, title="newer"):
    """Sixty readings of about 30 a minute. The logger found no rate in every third."""
    rows = [
        f"{i + 1}\t01.03.2023 {i // 6:02}:{i % 6}0:00\t9,{i:02}\t"
        + (f"{30 + i % 4}\t0" if i % 3 else "1\t3")
        for i in range(60)
    ]
    text = "\r\n".join([*STAR_ODDI_TITLES[title], *rows, ""])
    (folder / "fish.DAT").write_bytes(text.encode("cp1252"))
    return folder / "fish.DAT"
