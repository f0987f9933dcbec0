"""All the limits in one table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.arguments import Duration
from pulsexr.model.errors import (
    OF_LIMITS,
    ArgumentError,
    Option,
    hold_warnings,
    renamed_options,
)
from pulsexr.model.periods import Period, instant, means_date, read_period
from pulsexr.model.provenance import history, with_step
from pulsexr.model.variables import describe
from pulsexr.rates.arrest import ABSENT
from pulsexr.thermal import curve
from pulsexr.thermal.arrest import flatline
from pulsexr.thermal.arrhenius import breakpoint
from pulsexr.thermal.ramp import Range, joined

STEP = "thermal.limits"
BOUNDS = ("flatline_above", "flatline_below")

# The variables of each analysis that go into the table, and their names there.
_COLUMNS = {
    "breakpoint": {
        "temperature": "breakpoint",
        "lower": "breakpoint_lower",
        "upper": "breakpoint_upper",
        "hz": "breakpoint_hz",
        "energy_below": "energy_below",
        "energy_above": "energy_above",
    },
    "optimum": {"temperature": "optimum", "hz": "optimum_hz"},
    "flatline": {"temperature": "flatline", "last_kept": "last_kept"},
    "q10": {"q10": "q10"},
}


def limits(
    rates: xr.Dataset,
    *,
    phase: str = "warming",
    absent: Duration = ABSENT,
    q10: Sequence[float] | None = None,
    seed: int = 0,
    period: Period | None = None,
    temperature_range: Range | None = None,
) -> xr.Dataset:
    """Give each animal's breakpoint, optimum and flatline, as one row.

    Parameters
    ----------
    rates : xarray.Dataset
        As for `breakpoint`.
    phase, seed, period, temperature_range
        See `breakpoint`.
    absent
        See `flatline`.
    q10 : pair of float, optional
        Also give `q10` between these temperatures.

    Returns
    -------
    xarray.Dataset
        Over ``channel``. A limit that was not found is NaN, and ``note`` says why; that
        includes the breakpoint of a line that is not broken.

    See Also
    --------
    pulsexr.thermal.attach, pulsexr.plot.thermal

    Examples
    --------
    >>> rec = px.simulate.heat_ramp("1h")
    >>> rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    >>> px.save(px.thermal.limits(rates), folder / "limits.csv")
    """
    if q10 is not None and np.shape(q10) != (2,):
        raise ArgumentError(f"q10 must be two temperatures; got {q10!r}.", option="q10")
    rates = rates.compute() if isinstance(rates, xr.Dataset) else rates
    part: dict[str, Any] = {"phase": phase, "period": period}
    part["temperature_range"] = temperature_range
    fit = breakpoint(rates, seed=seed, **part)
    found = {
        "breakpoint": fit,
        "optimum": curve.optimum(rates, **part),
        "flatline": flatline(rates, absent=absent, **part),
    }
    if q10 is not None:
        found["q10"] = curve.q10(rates, q10[0], q10[1], **part)
    table = xr.Dataset(coords=fit.coords)
    parameters: dict[str, object] = {}
    for kind, result in found.items():
        parameters |= history(result.attrs)[-1]["parameters"]
        for name, column in _COLUMNS[kind].items():
            values = (
                result[name].where(fit["broken"]) if result is fit else result[name]
            )
            table[column] = ("channel", values.values, describe(column))
    for kind in ("breakpoint", "optimum"):
        per_minute = 60 * table[f"{kind}_hz"].values
        table[f"{kind}_bpm"] = ("channel", per_minute, describe(f"{kind}_bpm"))
    texts = zip(*(result["note"].values for result in found.values()), strict=True)
    notes = [*map(joined, texts)]
    last = {"p_value": fit["p_value"], "n": fit["n"]}
    last["note"] = fit["note"].copy(data=np.array(notes, str))
    last |= {
        name: found["flatline"][name] for name in BOUNDS if name in found["flatline"]
    }
    return table.assign(last).assign_attrs(with_step(rates.attrs, STEP, **parameters))


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse wrong options of `limits` before any rates are measured, by trying them on none."""
    options = dict(options)
    if (period := options.pop("period", None)) is not None:
        with renamed_options({"period": Option("period", within=OF_LIMITS)}):
            # Whether a date lies before a duration's end shows only with the rates.
            late = np.shape(period) == (2,) and means_date(period[0])
            read_period(period, instant(period[0], "period") if late else 0, True)
    blank = ("channel", "time"), [[np.nan]]
    none = xr.Dataset(
        {"hz": blank, "temperature": blank}, {"channel": ["c01"], "time": [0]}
    )
    with hold_warnings():
        limits(none, **options)


def limit_rows(table: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """Put the limits into words: a header, and a row for each channel."""
    header = ["Channel", "Breakpoint, °C (95 %)", "Optimum", "Flatline"]
    patterns = {
        "breakpoint": "{breakpoint:.1f} ({breakpoint_lower:.1f} to {breakpoint_upper:.1f})",
        "optimum": "{optimum:.1f}",
        "flatline": "{flatline:.1f}",
    }
    if "q10" in table:
        header, patterns = [*header, "Q10"], patterns | {"q10": "{q10:.2f}"}
    rows = [
        [
            str(row["channel"]),
            *(
                "-" if np.isnan(row[name]) else text.format(**row)
                for name, text in patterns.items()
            ),
            row["note"],
        ]
        for row in table.to_dataframe().reset_index().to_dict("records")
    ]
    return [*header, "Note"], rows
