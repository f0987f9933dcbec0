"""Open any source, by looking at what it holds."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from pulsexr.io.detection import detect
from pulsexr.io.formats import BY_NAME, Format, load
from pulsexr.io.storage.files import Source, find_files, is_single
from pulsexr.io.storage.uploading import unfinished_upload
from pulsexr.io.storage.urls import is_url, resolved, suffix
from pulsexr.io.stream import Stream, stream_over
from pulsexr.io.zones import DefaultZone, as_zone
from pulsexr.model.arguments import choice
from pulsexr.model.axis import read_ticks
from pulsexr.model.channels import Names, pick_channels
from pulsexr.model.clocks import GIVEN, Clock
from pulsexr.model.errors import ArgumentError, Option, Sentence, renamed_options
from pulsexr.model.events import channels_of, event_ticks, of_channels, part
from pulsexr.model.periods import read_period
from pulsexr.model.provenance import history, parameters_of
from pulsexr.model.recordings import signal_of

# These describe any table, whether it holds a signal, rates or temperatures.
TABLE_FORM = ("decimal", "tz", "dayfirst", "date_format", "encoding")
ZONES = ("tz", "recording_tz")
# Other options that say which sample belongs to which time and channel.
PLACING = tuple(
    "start sample_rate time dayfirst date_format decimal sheet channel_column join".split()
)


def open(source: Source, *, format: str | None = None, **options: Any) -> Any:
    """Open a recording or a saved result.

    Parameters
    ----------
    source : str, path-like or list of them
        A file, a folder, a glob or an fsspec URL.
    format : str, optional
        By default the contents decide. Else ``"pulse"``, ``"table"`` or another that has a
        ``read_`` function in `pulsexr.io`; ``"labchart"``, ``"matlab"``, ``"numpy"``,
        ``"biopac"``, ``"wav"``, ``"tdms"`` or ``"intervals"``; or ``"netcdf"``, ``"zarr"``,
        ``"parquet"``, ``"csv"`` or ``"folder"`` for what pulsexr saved.
    **options
        Passed to the reader, such as `pulsexr.io.read_pulse` or `read_table`.
        ``channels`` and ``period`` work for every source that gives one Dataset.
        ``tz`` gives the zone of the clock that wrote a file, and overrules the file's own.

    Returns
    -------
    xarray.Dataset or DataTree
        Lazy for a long recording. A device with several rates gives a DataTree.

    Raises
    ------
    FormatError
        If the source cannot be read. The message names the file and the remedy.

    See Also
    --------
    pulsexr.save, pulsexr.recording, pulsexr.io.read_pulse, pulsexr.io.read_table

    Examples
    --------
    >>> files = px.simulate.write_pulse(px.simulate.pulse("2min"), folder)
    >>> px.open(folder)["signal"].dims
    ('channel', 'time')
    """
    source = _reusable(source)
    row = _format(source, format, options)
    return _read(row.name, load(row.reader), source, options)


def open_stream(source: Source, *, format: str | None = None, **options: Any) -> Stream:
    """Open a recording to be read a part at a time."""
    source = _reusable(source)
    row = _format(source, format, options)
    rec = _read(row.name, load(row.stream or row.reader), source, options)
    if isinstance(rec, Stream):
        return rec
    signal_of(rec)
    return stream_over(
        rec, find_files(load(row.files)(source) if row.files else source)[0]
    )


@dataclass(frozen=True)
class Reading:
    """Options of `open`, as commands and analyses name them: `rate` is `sample_rate`."""

    options: Mapping[str, Any] = field(default_factory=dict)

    def format(self, source: Source) -> Format:
        """Give the format of a source."""
        return _format(source, self.options.get("format"), self.for_reader)

    def open(self, source: Source, **more: Any) -> Any:
        """Do as `open`."""
        with renamed_options({"rate": Option("sample_rate")}):
            return open(source, **self.for_reader | more)

    def stream(self, source: Source) -> Stream:
        """Do as `open_stream`."""
        with renamed_options({"rate": Option("sample_rate")}):
            return open_stream(source, **self.for_reader)

    @property
    def table_form(self) -> dict[str, Any]:
        """The options that also describe a log which is read beside the recording."""
        return {name: v for name, v in self.options.items() if name in TABLE_FORM}

    @property
    def zone(self) -> Any:
        """The zone in which the user works, if they named one."""
        return self.options.get("tz") or self.options.get("recording_tz")

    def sharing_zone(self) -> "Reading":
        """Let `tz` serve other files too, and so overrule none. `recording_tz` still does."""
        if (tz := self.options.get("tz")) is None:
            return self
        return Reading({**self.options, "tz": DefaultZone(as_zone(tz))})

    def as_measured(
        self, rates: xr.Dataset, source: Source | xr.Dataset | None
    ) -> "Reading":
        """Add the options with which some rates were read, so that their signal lines up."""
        if source is None or isinstance(source, xr.Dataset):
            return self
        if (used := parameters_of(rates.attrs, "batch.study")) is not None:
            known = {name: used[name] for name in (*ZONES, *PLACING) if name in used}
            return Reading({**known, **self.options}).sharing_zone()
        readers = [
            s for s in history(rates.attrs) if s["function"].startswith("io.read")
        ]
        used = readers[0]["parameters"] if readers else {}
        known = {name: used.get(_in_reader(name)) for name in PLACING}
        if (clock := Clock.of(rates)).kind == GIVEN:
            known["recording_tz"] = clock.zone
        known = {
            k: v for k, v in known.items() if v is not None and k not in self.options
        }
        return Reading({**known, **self.options}).without_unused(source, known)

    def without(self, names: Collection[str]) -> "Reading":
        """Leave those options out."""
        return Reading({k: v for k, v in self.options.items() if k not in names})

    def without_unused(self, source: Source, names: Collection[str]) -> "Reading":
        """Leave out those of `names` that were given for some other file than this."""
        if not (given := {*names} & {*self.options}):
            return self
        own = _options_of(load(self.format(source).reader))
        return self.without({name for name in given if _in_reader(name) not in own})

    @property
    def for_reader(self) -> dict[str, Any]:
        """The options under the names that readers have for them."""
        given = dict(self.options)
        if (zone := given.pop("recording_tz", None)) is not None:
            given["tz"] = zone
        return {_in_reader(name): value for name, value in given.items()}


def _in_reader(name: str) -> str:
    return {"sample_rate": "rate", "recording_tz": "tz"}.get(name, name)


def _options_of(reader: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(reader).parameters)[1:]


def _reusable(source: Any) -> Any:
    """Make a list of a generator, and find the whole store that a killed upload has left."""
    if is_single(source) and is_url(source) and suffix(source) == ".zarr":
        return unfinished_upload(resolved(source)) or source
    return list(source) if hasattr(source, "__next__") else source


def _format(source: Source, format: str | None, options: Mapping[str, Any]) -> Format:
    if format is not None:
        return BY_NAME[choice(format, "format", BY_NAME)]
    row = detect(source, options.get("sheet"))
    # Options that only a signal has settle what a bare table is.
    as_signal = any(options.get(key) is not None for key in ("rate", "even"))
    as_signal = as_signal or bool(options.get("time"))
    return BY_NAME["table"] if row.name == "intervals" and as_signal else row


def _read(
    name: str, reader: Callable[..., Any], source: Source, options: dict[str, Any]
) -> Any:
    """Call a reader. Where it cannot read just a part, select that part afterwards."""
    allowed = _options_of(reader)
    later = {key: options[key] for key in options if key not in allowed}
    if unknown := [key for key in later if key not in ("channels", "period")]:
        places = ", ".join(["{}"] * len(unknown))
        template = f"The format {name} has no option {places}. Leave it out."
        raise ArgumentError(Sentence(template, *map(Option, unknown)))
    rec = reader(source, **{key: options[key] for key in options if key in allowed})
    if not later:
        return rec
    rec = rec.read(0, rec.axis.size) if isinstance(rec, Stream) else rec
    events = "time" in rec.coords and "time" not in rec.dims
    ticks, dated = event_ticks(rec, "events") if events else read_ticks(rec, "time")
    start, stop = read_period(later.get("period"), int(ticks.min(initial=2**62)), dated)
    if not (inside := ((start <= ticks) & (ticks < stop)).nonzero()[0]).size:
        raise ArgumentError(
            f"There is no data in the period {later.get('period')!r}.", option="period"
        )
    if events:
        return _some_events(part(rec, inside), later.get("channels"))
    whole = inside[-1] - inside[0] + 1 == inside.size
    rec = rec.isel(time=slice(inside[0], inside[-1] + 1) if whole else inside)
    return pick_channels(rec, later.get("channels"))


def _some_events(events: xr.Dataset, channels: Names | None) -> xr.Dataset:
    if channels is None:
        return events
    if not channels_of(events):
        raise ArgumentError(
            Sentence("These events have no channels. Leave out {}.", Option("channels"))
        )
    return of_channels(events, channels)
