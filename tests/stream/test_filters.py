import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nonlin.stream.filters import filter_and_resample
from support.pipeline import pink

INSIDE = slice(96, -96)
RATES = [100, 160, 250, 256, 1000, 2048]


def live_filter(x, rate):
    filtered, hum = filter_and_resample(x[None].copy(), rate, 1280, 1.0, 45.0)
    return filtered[0], hum[0]


def tone(hz, rate):
    """Sampled in the middle of each sample's interval, so that every rate shares one time axis."""
    return np.sin(2 * np.pi * hz * (np.arange(10 * rate) + 0.5) / rate + 1)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("hz", [3.1, 10.3, 38.7])
def test_the_pass_band_keeps_its_amplitude_and_phase(rate, hz):
    assert np.abs(live_filter(tone(hz, rate), rate)[0] - tone(hz, 128))[INSIDE].max() < 0.02


@pytest.mark.parametrize(
    ("rate", "hz"), [(160, 50), (160, 60), (256, 49.9), (1000, 60), (1000, 118), (2048, 500)]
)
def test_mains_and_whatever_would_alias_are_removed(rate, hz):
    filtered, hum = live_filter(tone(hz, rate), rate)
    assert filtered[INSIDE].std() < 2e-3
    assert hum == pytest.approx(0.5**0.5 if hz <= 60 else 0, abs=0.02)


def test_offset_and_drift_are_removed():
    assert np.abs(live_filter(1e5 + 100 * np.arange(2560.0), 256)[0]).max() < 1e-6


@given(st.sampled_from(RATES), st.integers(0, 99))
def test_reversing_the_input_reverses_the_output(rate, seed):
    x = pink(10, rate=rate, seed=seed)[:, 0]
    assert live_filter(x[::-1], rate)[0][::-1] == pytest.approx(live_filter(x, rate)[0], abs=1e-9)
