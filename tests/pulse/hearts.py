"""Recordings with beats at given times."""

import numpy as np

import pulsexr as px

START = "2024-03-05 10:00"


def waves(times, seconds, rate=20, width=0.15, heights=1):
    """Give a beat at each time: a rise, and a smaller fall after it."""
    y, reach = (
        np.zeros(round(seconds * rate)),
        np.arange(-4 * width * rate, 6 * width * rate),
    )
    for time, height in np.broadcast(times, heights):
        at = np.unique(np.rint(time * rate + reach).astype(int).clip(0, y.size - 1))
        x = (at / rate - time) / width
        y[at] += height * (np.exp(-(x**2)) - 0.4 * np.exp(-(((x - 2) / 1.3) ** 2)))
    return y


def uneven(low, high, seconds, seed=0):
    """Give times whose intervals are drawn between two limits."""
    times = np.random.default_rng(seed).uniform(low, high, int(seconds / low)).cumsum()
    return times[times < seconds]


def recorded(y, rate=20, noise=0.02, seed=0):
    hiss = np.random.default_rng(seed).normal(0, noise, np.shape(y))
    return px.recording(y + hiss, rate=rate, start=START)


def bpm(rates):
    """Give the kept rates of the only channel, with NaN for the others."""
    return 60 * rates["hz"].where(rates["keep"]).values.ravel()
