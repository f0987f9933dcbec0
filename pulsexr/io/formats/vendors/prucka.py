"""GE CardioLab (Prucka) exports: an .inf and a .txt file of one name."""

import re

import numpy as np
import xarray as xr

from pulsexr.io.clocks import start_in_utc
from pulsexr.io.formats.signals import distinct_names, label_leads
from pulsexr.io.formats.vendors.fields import Fields, claimed_rows
from pulsexr.io.storage.files import one_file, partner
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.lines import decode, split_lines
from pulsexr.io.text.rows import bare, filled_lines
from pulsexr.io.zones import Zone
from pulsexr.model.axis import Axis
from pulsexr.model.dates import UNREADABLE, AmbiguousDateError, parse_stamps
from pulsexr.model.errors import listing, warn
from pulsexr.model.leads import PRESSURE, source_of
from pulsexr.model.provenance import with_step

_COUNTS_IN_UNIT = 1000  # values have three decimals
_MOST_MILLIVOLTS = 50


def read_prucka(
    path: Location,
    *,
    dayfirst: bool | None = None,
    identifiers: bool = False,
    tz: Zone | None = None,
) -> xr.Dataset:
    """Read a Prucka export, in mV, and mmHg for pressures.

    Parameters
    ----------
    path : str or path-like
        Either file of the pair.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. With AM or PM, the month is taken to come first.
    identifiers : bool
        Keep the ``patient`` and ``description`` fields.
    tz
        See `read_wfdb`.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, time)`` in memory. Only its label shows that a channel is a
        pressure, so check ``units``.

    See Also
    --------
    pulsexr.plot.recording
    """
    given = one_file(path)
    head, data = partner(given, ".inf"), partner(given, ".txt")
    if head is None or data is None:
        raise given.error(
            f"it needs the {'.txt' if head else '.inf'} file of the same name beside it."
        )
    lines = list(enumerate(map(bare, split_lines(decode(head.read()))), 1))
    fields = Fields(head, lines, "=")
    labels = [
        match[1]
        for _, line in lines
        if (match := re.fullmatch(r"\d+(?:[\s,;]+|$)(.*)", line))
    ]
    if fields.count("Number of Channel") != len(labels):
        raise fields.error("Number of Channel", f"the {len(labels)} that are listed")
    rate, size = (
        fields.rate("Data Sampling Rate"),
        fields.count("Points for Each Channel"),
    )
    start, clock = start_in_utc(head, _start(fields, dayfirst), tz)
    values = claimed_rows(data, filled_lines(decode(data.read())), (len(labels), size))
    names = distinct_names(head, labels)
    pressure = np.array([source_of(name) == PRESSURE for name in names])
    if (large := (abs(values).max(axis=1) > _MOST_MILLIVOLTS) & ~pressure).any():
        warn(
            "assumed",
            f"{data}: {listing(np.array(names)[large])} is too large for mV, and is taken as mmHg.",
            file=data,
        )
    units = np.where(pressure | large, "mmHg", "mV").tolist()
    axis = Axis(start or 0, rate, values.shape[1], start is not None)
    named = {key: fields.text(key) for key in ("patient", "description") if identifiers}
    rec = label_leads(values, names, units, axis, gain=_COUNTS_IN_UNIT, baseline=0)
    return clock.label(rec.assign_attrs(with_step({}, "io.read_prucka"), **named))


def _start(fields: Fields, dayfirst: bool | None) -> int | None:
    if not (text := fields.text("Start Time")):
        return None
    try:
        tick = parse_stamps(
            [text], dayfirst, need_clock=True, written=fields.file.changed
        )[0][0]
    except AmbiguousDateError as error:
        if not text.upper().endswith("M"):
            raise fields.file.error(error) from None
        tick = parse_stamps([text], False, need_clock=True)[0][0]
    if tick == UNREADABLE:
        raise fields.error("Start Time", "a date and time")
    return int(tick)
