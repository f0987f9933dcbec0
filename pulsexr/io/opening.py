"""Open any source, by looking at what it holds."""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import xarray as xr

from pulsexr.io.atomic import CONTENTS, is_zarr
from pulsexr.io.edf import edf_signals, is_edf, read_edf
from pulsexr.io.empatica.archive import in_folder, stream_of
from pulsexr.io.empatica.e4 import read_e4
from pulsexr.io.empatica.embrace import read_embrace
from pulsexr.io.files import (
    Source,
    exists,
    find_files,
    is_folder,
    is_single,
    one_file,
    partner,
    resolved,
    suffix,
)
from pulsexr.io.pulse.header import read_header
from pulsexr.io.pulse.layout import Layout
from pulsexr.io.pulse.reader import open_pulse, read_pulse
from pulsexr.io.saved.csv_table import is_saved_csv, read_csv
from pulsexr.io.saved.parquet_table import read_parquet
from pulsexr.io.saved.stores import read_store
from pulsexr.io.saved.table_folder import read_folder
from pulsexr.io.stream import Opened, Stream
from pulsexr.io.table.reader import read_table
from pulsexr.io.temperature import is_temperature_log, read_temperature
from pulsexr.io.text import wide_encoding
from pulsexr.io.vendors.lspro import is_lspro, read_lspro
from pulsexr.io.vendors.muse import is_muse, read_muse
from pulsexr.io.vendors.prucka import read_prucka
from pulsexr.io.wfdb.annotations import ANNOTATORS, read_annotations
from pulsexr.io.wfdb.header import Header
from pulsexr.io.wfdb.reader import read_wfdb, wfdb_signals
from pulsexr.model.arguments import choice
from pulsexr.model.axis import read_axis, read_ticks
from pulsexr.model.channels import pick_channels
from pulsexr.model.errors import FormatError, listing
from pulsexr.model.periods import read_period
from pulsexr.model.recordings import signal_of

_MAGIC = {
    b"\x89HDF": "netcdf",
    b"CDF": "netcdf",
    b"PAR1": "parquet",
    b"Obj\1": "embrace",
}
_BY_HEAD = {
    "csv": is_saved_csv,
    "edf": is_edf,
    "lspro": is_lspro,
    "muse": is_muse,
    "temperature": is_temperature_log,
}


def _read_csv(source: Source, dayfirst: bool | None = None) -> xr.Dataset:
    return read_csv(one_file(source), dayfirst)


_READERS: dict[str, Callable[..., Any]] = {
    "pulse": read_pulse,
    "table": read_table,
    "temperature": read_temperature,
    "wfdb": read_wfdb,
    "annotations": read_annotations,
    "edf": read_edf,
    "lspro": read_lspro,
    "muse": read_muse,
    "prucka": read_prucka,
    "e4": read_e4,
    "embrace": read_embrace,
    "folder": read_folder,
    "netcdf": lambda source: read_store(one_file(source).location, "netcdf"),
    "zarr": lambda source: read_store(source, "zarr"),
    "csv": _read_csv,
    "parquet": lambda source: read_parquet(one_file(source)),
}


def open(source: Source, *, format: str | None = None, **options: Any) -> Any:
    """Open a recording or a saved result.

    Parameters
    ----------
    source : str, path-like or list of them
        A file, a folder, a glob or an fsspec URL.
    format : str, optional
        By default the contents decide. Else ``"pulse"``, ``"table"`` or another that has a
        ``read_`` function in `pulsexr.io`; or ``"netcdf"``, ``"zarr"``, ``"parquet"``,
        ``"csv"`` or ``"folder"`` for what pulsexr saved.
    **options
        Passed to the reader, such as `pulsexr.io.read_pulse` or `read_table`.
        ``channels`` and ``period`` work for every source that gives one Dataset.

    Returns
    -------
    xarray.Dataset or DataTree
        Lazy for a long recording. A device with several rates gives a DataTree.

    Raises
    ------
    FormatError
        If the source cannot be read. The message names the file and the remedy.

    Examples
    --------
    >>> files = px.simulate.write_pulse(px.simulate.pulse("2min"), folder)
    >>> px.open(folder)["signal"].dims
    ('channel', 'time')
    """
    source = _reusable(source)
    name = _format(source, format)
    return _read(name, _READERS[name], source, options)


def open_stream(source: Source, *, format: str | None = None, **options: Any) -> Stream:
    """Open a recording to be read a part at a time."""
    source = _reusable(source)
    name = _format(source, format)
    rec = _read(
        name, open_pulse if name == "pulse" else _READERS[name], source, options
    )
    if isinstance(rec, Layout):
        return rec
    signal_of(rec)
    if name == "zarr":
        source = f"{resolved(str(source))}/signal"
    elif name == "wfdb":
        source = Header(str(source)).files()
    return Opened(rec, read_axis(rec), find_files(source)[0])


def open_unindexed(source: str, **options: Any) -> Any:
    """Open a recording for analyses that need only its Axis. A day of times is 250 MB."""
    describe: Any = {"wfdb": wfdb_signals, "edf": edf_signals}.get(detect(source))
    if describe is None or set(options) - {"period"}:
        return open(source, **options)
    return replace(describe(source), indexed=False).open(None, options.get("period"))


def for_reader(options: dict[str, Any]) -> dict[str, Any]:
    """Rename `sample_rate`, as a reader's `rate` is called where an analysis has one too."""
    return {"rate" if name == "sample_rate" else name: v for name, v in options.items()}


def detect(source: Source) -> str:
    """Name the format of a source."""
    if is_single(source) and is_zarr(str(source)):
        return "zarr"
    if is_single(source) and exists(f"{resolved(str(source))}/{CONTENTS}"):
        return "folder"
    if is_single(source) and not exists(str(source)) and exists(f"{source}.hea"):
        return "wfdb"
    folder = is_single(source) and is_folder(str(source))
    if folder and in_folder(str(source)):
        return "e4"
    files, _ = find_files(source)
    if len(files) > 1 or folder:
        endings = {suffix(file.name) for file in files}
        if ".csv" not in endings and endings & {".zip", ".hea", ".edf", ".xml", ".inf"}:
            hint = " pulsexr wrist takes many E4 exports." * (".zip" in endings)
            raise FormatError(f"{listing(files)}: open one recording at a time.{hint}")
        return "embrace" if ".avro" in endings and ".csv" not in endings else "pulse"
    file, head = files[0], files[0].read(0, 4096)
    for magic, name in _MAGIC.items():
        if head.startswith(magic):
            return name
    ending = suffix(file.location)
    if ending in ANNOTATORS:
        return "annotations"
    if head.startswith(b"\x1f\x8b"):
        raise file.error("it is compressed with gzip. Unpack it first.")
    if ending == ".zip":
        return "e4"
    if (
        stream_of(file.name)
        and file.name[:-4].isupper()
        and re.match(rb"\d{10}\.\d+(, |\r?\n)", head)
    ):
        raise file.error(
            "it is one file of an E4 export. Open the folder or the zip file."
        )
    if ending == ".hea" or (ending in (".dat", ".mat") and partner(file, ".hea")):
        return "wfdb"
    if ending == ".inf" or (ending == ".txt" and partner(file, ".inf")):
        return "prucka"
    if read_header(file) is not None:
        return "pulse"
    for name, recognises in _BY_HEAD.items():
        if recognises(head):
            return name
    return (
        "annotations"
        if b"\0" in head and not wide_encoding(head) and partner(file, ".hea")
        else "table"
    )


def _reusable(source: Any) -> Any:
    """Make a list of a generator, such as the one that Path.glob gives."""
    return list(source) if hasattr(source, "__next__") else source


def _format(source: Source, format: str | None) -> str:
    return detect(source) if format is None else choice(format, "format", _READERS)


def _read(
    name: str, reader: Callable[..., Any], source: Source, options: dict[str, Any]
) -> Any:
    """Call a reader. Where it cannot read just a part, select that part afterwards."""
    allowed = list(inspect.signature(reader).parameters)[1:]
    later = {key: options[key] for key in options if key not in allowed}
    if unknown := [key for key in later if key not in ("channels", "period")]:
        raise ValueError(
            f"The format {name} has no option {listing(unknown)}. "
            f"It takes {listing(allowed, 20) or 'none'}."
        )
    rec = reader(source, **{key: options[key] for key in options if key in allowed})
    if not later:
        return rec
    rec = rec.read(0, rec.axis.size) if isinstance(rec, Layout) else rec
    ticks, dated = read_ticks(rec, "time")
    start, stop = read_period(later.get("period"), int(ticks.min(initial=2**62)), dated)
    if not (inside := ((start <= ticks) & (ticks < stop)).nonzero()[0]).size:
        raise ValueError(f"There is no data in the period {later.get('period')!r}.")
    whole = inside[-1] - inside[0] + 1 == inside.size
    rec = rec.isel(time=slice(inside[0], inside[-1] + 1) if whole else inside)
    return pick_channels(rec, later.get("channels"))
