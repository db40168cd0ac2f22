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


def sessions(*, subjects, seconds, fall, seed):
    """Subject, condition, scores and signal. On average the drug takes ``fall`` of the nonlinear share away.

    Subjects differ in that share, in alpha frequency and in amplitude, and each session differs a little from
    the other. If there is a fall, the score ``high`` follows what is left of it; ``age`` follows nothing.
    """
    for number, rng in enumerate(np.random.default_rng(seed).spawn(subjects), 1):
        own, alpha_hz, microvolts = rng.uniform(0.5, 0.9), rng.normal(10, 0.7), rng.lognormal(3, 0.3)
        age = int(rng.integers(18, 26))
        for condition, lost in zip(CONDITIONS, (0, fall * rng.uniform(0, 2)), strict=True):
            share = np.clip(own * (1 - lost) * rng.normal(1, 0.1), 0, 1)
            signal = recording(rng, seconds, share, alpha_hz + rng.normal(0, 0.15))
            signal *= microvolts * rng.lognormal(0, 0.1)
            high = round(rng.normal(30 - (25 * share if fall else 0), 2.5), 1)
            scores = {"age": age} | ({"high": high} if condition == "drug" else {})
            yield f"s{number:02}", condition, scores, signal


def write_study(folder, **design):
    """The recordings of ``sessions`` as text files, and their table."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "study.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, ("recording", "subject", "condition", "high", "age"))
        table.writeheader()
        for subject, condition, scores, signal in sessions(**design):
            name = f"{subject}_{condition}.txt"
            np.savetxt(folder / name, signal, fmt="%.3f")
            table.writerow({"recording": name, "subject": subject, "condition": condition, **scores})
    return folder / "study.csv"
