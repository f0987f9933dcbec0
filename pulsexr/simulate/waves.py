"""The parts that a simulated infrared trace is made of."""

import numpy as np


def noise(rng: np.random.Generator, size: int, slope: float = 0.0) -> np.ndarray:
    """Make noise of unit variance whose power falls as 1 / f**slope."""
    frequency = np.maximum(np.fft.rfftfreq(size), 1 / size)
    return _shaped(rng, size, frequency ** (-slope / 2))


def band_noise(
    rng: np.random.Generator, size: int, rate: float, low: float, high: float
) -> np.ndarray:
    """Make noise of unit variance that fades below `low` and above `high` Hz."""
    frequency = np.fft.rfftfreq(size, 1 / rate)
    gain = frequency / np.hypot(frequency, low) / np.hypot(1, (frequency / high) ** 2)
    return _shaped(rng, size, gain)


def _shaped(rng: np.random.Generator, size: int, gain: np.ndarray) -> np.ndarray:
    values = np.fft.irfft(np.fft.rfft(rng.normal(size=size)) * gain, size)
    return (values - values.mean()) / values.std()


def beat_phase(
    rng: np.random.Generator, hz: np.ndarray, rate: float, jitter: float
) -> np.ndarray:
    """Count beats along time. Each interval is off by a random share, of sd `jitter`."""
    due = np.cumsum(hz) / rate + rng.uniform()
    lengths = np.exp(rng.normal(0, jitter, 2 * int(due[-1]) + 10))
    return np.interp(due, np.cumsum(lengths) - lengths[0], np.arange(lengths.size))


def beat_wave(rng: np.random.Generator, phase: np.ndarray, second: float) -> np.ndarray:
    """Draw a beat's shape, with a later peak of relative height `second`, and repeat it."""
    width = rng.uniform(0.07, 0.1) if second > 0.4 else rng.uniform(0.1, 0.2)
    lean = rng.uniform(-0.06, 0.06)
    within = phase + lean * np.cos(2 * np.pi * phase)

    def bump(centre: float) -> np.ndarray:
        return np.exp(
            (np.cos(2 * np.pi * (within - centre)) - 1) / (2 * np.pi * width) ** 2
        )

    wave = bump(0.3) + second * bump(0.3 + rng.uniform(0.35, 0.5))
    beats = np.arange(int(phase[-1]) + 2)
    strength = np.interp(phase, beats, np.exp(rng.normal(0, 0.08, beats.size)))
    return (wave - wave.mean()) / (wave.std() or 1) * strength


def deflections(
    rng: np.random.Generator, size: int, rate: float, every: float
) -> np.ndarray:
    """Scatter the dip and rebound that a movement makes, one in `every` seconds."""
    trace = np.zeros(size)
    for at in rng.integers(0, size, rng.poisson(size / rate / every)):
        length = rng.uniform(0.3, 0.9) * rate
        x = np.arange(min(int(10 * length), size - at)) / length
        swing = rng.choice([-1, -1, 1]) * rng.lognormal(0, 0.4)
        trace[at : at + x.size] += swing * 3 * x * np.exp(-x) * np.sin(1.6 * x)
    return trace
