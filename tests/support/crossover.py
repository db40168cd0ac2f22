"""A simulated placebo and drug study. The drug changes nonlinearity and leaves the spectrum alone."""

import csv

import numpy as np

RATE_HZ = 128
CONDITIONS = ("placebo", "drug")


def recording(rng, seconds, nonlinear_share, alpha_hz):
    """A lopsided alpha rhythm in 1/f noise. The rest of its power is the same rhythm with random phases."""
    n = round(seconds * RATE_HZ)
    frequencies = np.fft.rfftfreq(n, 1 / RATE_HZ)

    def rhythm():
        phase = np.cumsum(2 * np.pi * alpha_hz / RATE_HZ + rng.normal(0, 0.2, n)) + rng.uniform(0, 2 * np.pi)
        return np.sin(phase) + 0.3 * np.sin(2 * phase)

    def linear(amplitudes):
        series = np.fft.irfft(amplitudes * np.exp(2j * np.pi * rng.random(len(amplitudes))), n)
        return series / series.std()

    pink = np.abs(np.fft.rfft(rng.normal(size=n))) / np.sqrt(np.maximum(frequencies, 1))
    lopsided = rhythm()
    return (
        np.sqrt(nonlinear_share) * lopsided / lopsided.std()
        + np.sqrt(1 - nonlinear_share) * linear(np.abs(np.fft.rfft(rhythm())))
        + 0.6 * linear(pink)
    )


def write_study(folder, *, subjects, seconds, fall, seed, shares=(0.5, 0.9)):
    """Recordings and their table. The drug takes ``fall`` of a subject's nonlinear share away, on average.

    Subjects differ in that share, in alpha frequency and in amplitude, and each session differs a little from
    the other. The score ``high`` follows what is left under the drug; ``age`` follows nothing.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rows = [("recording", "subject", "condition", "high", "age")]
    for number, rng in enumerate(np.random.default_rng(seed).spawn(subjects), 1):
        own, alpha_hz, microvolts = rng.uniform(*shares), rng.normal(10, 0.7), rng.lognormal(3, 0.3)
        age = rng.integers(18, 26)
        for condition, lost in zip(CONDITIONS, (0, fall * rng.uniform(0, 2)), strict=True):
            share = np.clip(own * (1 - lost) * rng.normal(1, 0.1), 0, 1)
            signal = recording(rng, seconds, share, alpha_hz + rng.normal(0, 0.15))
            name = f"s{number:03}_{condition}.txt"
            np.savetxt(folder / name, microvolts * rng.lognormal(0, 0.1) * signal, fmt="%.3f")
            high = rng.normal(20 - (25 * share if fall else 0), 2.5)
            rows.append((name, f"s{number:03}", condition, f"{high:.1f}" if condition == "drug" else "", age))
    with (folder / "study.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return folder / "study.csv"
