"""A quick, seeded share of benchmarks/validate.py."""

import numpy as np
import pytest

from nonlin.engine import Settings
from nonlin.engine.pipeline import analyse
from validation import changes, verdicts
from validation.runs import changes_raised, make, rejections, source
from validation.signals import LINEAR, restless


def test_linear_signals_are_rejected_at_the_nominal_rate():
    rates_hz = [100, 256, 128, 256, 128, 100, 256, 512, 1000, 256]
    runs = [rejections(LINEAR[name], hz, 150, name) for name, hz in zip(LINEAR, rates_hz, strict=True)]
    shares = np.array([run.shares for run in runs])
    assert min(run.windows for run in runs) == 150
    assert 0.03 <= shares.mean() <= 0.07
    assert shares.mean(axis=0).max() <= 0.07
    assert shares.max() <= 0.12  # 18 of 150: a true rate of 5% exceeds it once in 5,000 runs


def test_plain_iaaft_would_cry_wolf_on_a_sinusoid():
    assert rejections(LINEAR["Sinusoid in noise"], 128, 50, 0, surrogate_method="iaaft").shares[2] > 0.5


@pytest.mark.parametrize("kind", ["rise", "fall"])
def test_a_change_of_nonlinearity_alone_raises_one_alert(kind):
    signal = changes.switching("Lorenz", 0, falling=kind == "fall")
    (alert,) = changes_raised(analyse(source(signal, 128), Settings()))
    assert alert.kind == kind
    assert 0 < alert.t - changes.SWITCH_SECONDS <= 25


def test_alpha_and_pops_raise_no_alert():
    assert changes_raised(analyse(source(make(restless, 400, 128, 4, 0), 128), Settings())) == []


def test_bonn_seizures_are_rejected_and_eyes_open_is_not(data):
    _, prediction, radius = verdicts.bonn_shares(data, "S")
    assert prediction >= 0.85 and radius >= 0.95
    assert verdicts.bonn_shares(data, "Z")[1:].max() <= 0.15


def test_the_siena_seizure_raises_a_rise_and_little_else_does(data):
    _, delay, others, hours = changes.seizure_outcome(data, "Siena PN00-1, F8")
    assert delay <= 25
    assert others / hours <= 2
