"""BIOPAC AcqKnowledge files, read with bioread."""

import io
import logging
from functools import partial
from typing import Any

from pulsexr.io.formats.instruments.contents import (
    Contents,
    instrument_annotations,
    parsing,
    read_instrument,
    require_count,
    with_own_rate,
)
from pulsexr.model.arguments import NS
from pulsexr.model.errors import import_extra, warn

_SEGMENT = "apnd"  # the type of the marker at which recording was started again


@with_own_rate
def biopac_contents(contents: Contents) -> None:
    """Read the channels and the markers."""
    file = contents.file
    bioread, data = import_extra("bioread", "ecg"), file.read()
    logger = logging.getLogger("bioread")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it prints what it then raises
    try:
        with parsing(file, "AcqKnowledge file"):
            head = bioread.reader.Reader.read_headers(io.BytesIO(data)).datafile
            count = sum(abs(channel.point_count) for channel in head.channels)
            if count > len(data) and not head.is_compressed:
                raise file.error("it claims more samples than it holds. Copy it again.")
            require_count(file, count)
            reader = bioread.reader.Reader.read(io.BytesIO(data))
            _fill(contents, reader.datafile, bool(reader.read_errors))
    finally:
        logger.setLevel(level)


def _fill(contents: Contents, found: Any, damaged: bool) -> None:
    file = contents.file
    for channel in found.channels:
        contents.add(
            channel.name, channel.units, channel.samples_per_second, channel.data
        )
    if damaged or found.event_markers is None:
        warn(
            "missing",
            f"{file}: its markers cannot be read, so it may be cut short or damaged.",
            file=file,
        )
    joins = 0
    for marker in found.event_markers or []:
        # A marker from before the first sample has a negative place, which bioread reads
        # as one of over two thousand million.
        if not 0 <= (sample := marker.sample_index) < 2**31:
            sample = 0
            warn(
                "repaired",
                f"{file}: the marker '{marker.text}' lies before the first sample, and is put "
                "at the start.",
                file=file,
            )
        tick = round(sample / found.samples_per_second * NS)
        contents.comments.append((tick, marker.text or ""))
        starts_again = marker.type_code == _SEGMENT or str(marker.text).startswith(
            "Segment "
        )
        joins += starts_again and tick > 0
    if joins:
        warn(
            "doubtful",
            f"{file}: recording was stopped and started again {joins} time(s). The file "
            "leaves out those pauses, so an interval across one is wrong. The markers say where.",
            file=file,
        )


read_biopac = partial(read_instrument, "biopac", biopac_contents)
biopac_annotations = partial(instrument_annotations, biopac_contents)
