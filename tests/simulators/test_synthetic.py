import numpy as np
import pytest

from nonlin.simulators import scalp
from nonlin.simulators.synthetic import KINDS, generate, synthetic_source
from nonlin.stream import InputError
from nonlin.stream.events import Marker


def spectrum(x, rate):
    """Mean power in 2 s pieces, so that bin 2f is f Hz."""
    pieces = x.reshape(-1, 2 * rate) * np.hanning(2 * rate)
    return (np.abs(np.fft.rfft(pieces)) ** 2).mean(axis=0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_fixes_the_signal_whatever_its_length(kind):
    signal = generate(kind, 6, 173.61, 1, 2)
    assert signal.shape == (1042, 2)
    assert np.array_equal(generate(kind, 1, 173.61, 1, 2), signal[:174])
    assert not np.allclose(generate(kind, 1, 173.61, 2, 2), signal[:174])
    assert not np.allclose(signal[:, 0], signal[:, 1])


@pytest.mark.parametrize("rate", [128, 500])
@pytest.mark.parametrize(("kind", "slope"), [("white", 0), ("pink", -1), ("brown", -2), ("lowpass", -8)])
def test_noise_has_the_slope_of_its_name_and_20_microvolts(kind, slope, rate):
    x = generate(kind, 300, rate, 0)[:, 0]
    bins = np.arange(10, 40)
    assert np.polyfit(np.log(bins), np.log(spectrum(x, rate)[bins]), 1)[0] == pytest.approx(slope, abs=0.2)
    assert x.std() == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize("kind", ["alpha", "sines"])
def test_rhythms_peak_at_10_hz(kind):
    assert spectrum(generate(kind, 120, 200, 0)[:, 0], 200).argmax() == 20


def test_henon_obeys_its_map_at_its_own_rate():
    x = generate("henon", 20, 40, 0)[:, 0] / 20 * 0.72 + 0.26
    np.testing.assert_allclose(x[2:], 1 - 1.4 * x[1:-1] ** 2 + 0.3 * x[:-2], atol=1e-9)


def test_lorenz_obeys_its_equations():
    """x alone gives y and z, which then have to satisfy the third equation."""
    x, step = generate("lorenz", 10, 256, 0)[:, 0] / 20 * 7.9, 6 / 256

    def slope(v):
        return np.convolve(v, np.array([1, -9, 45, 0, -45, 9, -1]) / (60 * step), "same")

    y = x + slope(x) / 10
    z = 28 - (slope(y) + y) / x
    assert np.median(np.abs(slope(z) - (x * y - 8 / 3 * z))) < 0.01 * np.median(np.abs(slope(z)))


def test_the_eeg_is_symmetric_in_time_except_over_the_left_temporal_lobe_in_an_episode():
    eeg = generate("eeg", 160, 128, 0)

    def asymmetric(start, end):
        steps = np.diff(eeg[128 * start : 128 * end], axis=0)
        skew = (steps**3).mean(axis=0) / (steps**2).mean(axis=0) ** 1.5
        return {label for label, value in zip(scalp.labels(19), skew, strict=True) if abs(value) > 0.15}

    assert asymmetric(0, 80) == asymmetric(120, 160) == set()
    assert {"T3", "T5", "F7"} <= asymmetric(80, 120) <= {"T3", "T5", "F7", "C3"}
    markers = [e.t for e in synthetic_source("eeg", rate_hz=32, seconds=240) if isinstance(e, Marker)]
    assert markers == [80, 120, 230]


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("lorentz", {}, "Did you mean lorenz"),
        ("pink", {"channels": 0}, "1 to 1,024"),
        ("pink", {"rate_hz": float("nan")}, "sampling rate"),
        ("pink", {"channels": 1024, "rate_hz": 100_000}, "fewer channels"),
        ("pink", {"seconds": 0}, "at least one sample"),
        ("pink", {"seed": -1}, "0 or more"),
    ],
)
def test_what_cannot_be_simulated_is_refused_at_once(kind, options, words):
    with pytest.raises(InputError, match=words):
        synthetic_source(kind, **options)
