"""heartbeatr's method on bare arrays of windows, shaped (window, sample)."""

from typing import NamedTuple

import numpy as np

from pulsexr.kernels.ampd import ampd
from pulsexr.kernels.interpolate import interpolate
from pulsexr.kernels.intervals import doubling, interval_figures
from pulsexr.kernels.ksmooth import even_weights, smooth_even
from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis
from pulsexr.model.variables import FLAT, GAP, IRREGULAR, OK, TOO_FEW_BEATS
from pulsexr.pulse.placement import blank_incomplete_windows
from pulsexr.pulse.result import MOST_VARIATION, Beats, Figures
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span

_EDGE = 10  # samples beside an end or a gap, where any slope looks like a peak
_FEW_PEAKS = 3  # with so few, heartbeatr smooths the window more and looks again
_SECOND_BANDWIDTH = 0.5  # s, of that second smoothing


class Verdict(NamedTuple):
    """The figures that follow from the peaks alone."""

    hz: np.ndarray
    n: np.ndarray
    sd: np.ndarray
    ci: np.ndarray
    keep: np.ndarray
    quality: np.ndarray
    reason: np.ndarray
    support: np.ndarray
    longest_interval: np.ndarray
    regular: np.ndarray


def finer_axis(size: int, rate: float, new_rate: float) -> Axis:
    """Give the grid that a window is interpolated to; a new rate of 0 keeps its own."""
    return Axis.spanning(0, round((size - 1) / rate * NS), new_rate or rate, False)


def upsample(windows: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    """Interpolate each window linearly, in double precision."""
    size = windows.shape[-1]
    grid = finer_axis(size, rate, new_rate).ticks()
    times = Axis(0, rate, size, False).ticks()
    return interpolate(windows.astype(float), times, grid, int(times[-1]))


def smooth(windows: np.ndarray, rate: float, bandwidth: float) -> np.ndarray:
    """Smooth each window with a normal kernel."""
    if not bandwidth:
        return windows
    return smooth_even(windows, even_weights(bandwidth, True, rate, windows.shape[-1]))


def find_peaks(windows: np.ndarray, rate: float) -> np.ndarray:
    """Run AMPD, and again after more smoothing where it finds next to nothing."""
    peaks = _ampd(windows)
    few = np.count_nonzero(peaks, axis=-1) < _FEW_PEAKS
    if few.any():
        peaks[few] = _ampd(smooth(windows[few], rate, _SECOND_BANDWIDTH))
    return peaks


def _ampd(windows: np.ndarray) -> np.ndarray:
    """Mark the peaks of each window, away from its ends and its gaps."""
    peaks = ampd(windows, _EDGE, windows.shape[-1])
    gappy = np.isnan(windows.sum(axis=-1))
    if gappy.any():
        missing = np.pad(np.isnan(windows[gappy]), ((0, 0), (_EDGE + 1, _EDGE))).cumsum(
            -1
        )
        peaks[gappy] &= missing[:, 2 * _EDGE + 1 :] == missing[:, : -2 * _EDGE - 1]
    return peaks


def judge(
    windows: np.ndarray, peaks: np.ndarray, rate: float, settings: Settings
) -> Verdict:
    """Give the rate from the peaks, and heartbeatr's verdict on it."""
    n, hz, sd, longest = interval_figures(windows, peaks, rate)
    enough = (n > settings.lim_n) & ~np.isnan(sd)
    reason = np.where(
        enough, np.where(sd < settings.lim_sd, OK, IRREGULAR), TOO_FEW_BEATS
    )
    if (bare := n == 0).any():
        top, bottom = (
            np.fmax.reduce(windows[bare], -1),
            np.fmin.reduce(windows[bare], -1),
        )
        flat = top - bottom <= 1e-12 * abs(top)  # smoothing leaves rounding errors
        reason[bare] = np.select([np.isnan(top), flat], [GAP, FLAT], TOO_FEW_BEATS)
    return Verdict(
        hz=hz,
        n=n,
        sd=sd,
        ci=1.96 * sd,
        keep=reason == OK,
        quality=np.nan_to_num(np.clip(1 - sd * hz, 0, 1)),
        reason=reason,
        support=np.where(np.isnan(hz), np.nan, windows.shape[-1] / rate),
        longest_interval=longest,
        regular=sd * hz <= MOST_VARIATION,
    )


def check_doubling(
    windows: np.ndarray, peaks: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the peaks, merged in pairs if so asked, with ``d_r`` and the flag ``d_f``."""
    if not settings.doublecheck:
        shape = peaks.shape[:-1]
        return peaks, np.full(shape, np.nan), np.zeros(shape, bool)
    share, merged = doubling(windows, peaks, settings.flag)
    return merged if settings.correct else peaks, share, share > settings.flag


def _measure_version(
    windows: np.ndarray, rate: float, settings: Settings, smoothed: bool
) -> tuple[Figures, np.ndarray]:
    """Measure one version of the windows, raw or smoothed."""
    peaks, d_r, d_f = check_doubling(windows, find_peaks(windows, rate), settings)
    # Peaks are found in noise too, so their size says nothing about a heart.
    amplitude, noise, other_hz = np.full((3, len(windows)), np.nan)
    figures = Figures(
        **judge(windows, peaks, rate, settings)._asdict(),
        d_r=d_r,
        d_f=d_f,
        smoothed=np.full(len(windows), smoothed),
        amplitude=amplitude,
        noise=noise,
        other_hz=other_hz,
    )
    return figures, peaks


def _measure_batch(
    windows: np.ndarray, rate: float, settings: Settings
) -> tuple[Figures, np.ndarray, np.ndarray]:
    """Measure smoothed windows, and measure the raw ones only where those fail."""
    raw, rate = upsample(windows, rate, settings.rate), settings.rate or rate
    smoothed = settings.bandwidth > 0
    figures, peaks = _measure_version(
        smooth(raw, rate, settings.bandwidth), rate, settings, smoothed
    )
    if smoothed and settings.raw_v_smoothed and (redo := ~figures.keep).any():
        others, peaks[redo] = _measure_version(raw[redo], rate, settings, False)
        for old, new in zip(figures, others, strict=True):
            old[redo] = new
    return figures, peaks, raw


def _measure_channel(
    span: Span, row: int, settings: Settings, listed: bool
) -> tuple[Figures, list[Beats]]:
    """Measure the windows of one channel, a batch at a time."""
    parts, found = [], []
    new_rate = settings.rate or span.rate
    for _, windows in span.cut(span.signal[row]):
        batch = blank_incomplete_windows(windows, settings.min_data)
        figures, peaks, raw = _measure_batch(batch, span.rate, settings)
        parts.append(figures)
        if listed:
            found += [
                _peaks_as_beats(*one, new_rate) for one in zip(raw, peaks, strict=True)
            ]
    return Figures._make(map(np.concatenate, zip(*parts, strict=True))), found


def _peaks_as_beats(window: np.ndarray, peaks: np.ndarray, rate: float) -> Beats:
    """Turn the marked peaks of a window into times and intervals."""
    places = np.flatnonzero(peaks)
    times = places / rate
    after_gap = np.diff(np.isnan(window).cumsum()[places], prepend=0) > 0
    intervals = np.where(after_gap, np.nan, np.diff(times, prepend=np.nan))
    return Beats(times, intervals, np.full(times.size, np.nan))


def _measure_channels(
    span: Span, settings: Settings, listed: bool
) -> tuple[Figures, list[list[Beats]]]:
    """Measure each chosen channel."""
    done = [_measure_channel(span, row, settings, listed) for row in span.rows]
    rows = zip(*(figures for figures, _ in done), strict=True)
    return Figures._make(map(np.stack, rows)), [found for _, found in done]


def figures(span: Span, settings: Settings) -> Figures:
    """Measure the windows of the chosen channels."""
    return _measure_channels(span, settings, False)[0]


def beats(span: Span, settings: Settings) -> tuple[Figures, list[list[Beats]]]:
    """Give the figures, and each chosen channel's peaks behind them."""
    return _measure_channels(span, settings, True)
