import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nonlin.stream.matching import END_MATCHES, cut_windows
from support.known_signals import alpha

SIZES = (st.integers(0, 99), st.integers(20, 90))


def meets_andrzejaks_rule(x):
    steps = np.diff(x)
    return abs(x[0] - x[-1]) <= np.abs(steps).max() and steps[0] * steps[-1] > 0


@given(*SIZES, st.integers(5, 40))
def test_ehlers_rule_equals_equation_1(seed, n, room):
    x = alpha(n + room, seed)
    wanted = min(range(room - 4), key=lambda i: sum((x[i + j] - x[i + j + n]) ** 2 for j in range(5)))
    assert END_MATCHES["ehlers"](x[None], n) == [wanted]


@given(*SIZES, st.integers(0, 12))
def test_andrzejaks_rule_is_met_whenever_a_start_meets_it(seed, n, room):
    rows = np.round(alpha(3 * (n + room), seed)).reshape(3, -1)
    windows = cut_windows(rows, END_MATCHES["andrzejak"](rows, n), n)
    for x, window in zip(rows, windows, strict=True):
        assert meets_andrzejaks_rule(window) == any(
            meets_andrzejaks_rule(x[i : i + n]) for i in range(room + 1)
        )


def test_andrzejaks_rule_closes_a_sinusoid_into_a_smooth_loop():
    rows = np.sin(np.arange(140) / 3)[None] * (1 + np.arange(140) / 1000)
    window = cut_windows(rows, END_MATCHES["andrzejak"](rows, 113), 113)[0]
    assert np.abs(np.diff(np.tile(window, 2), 2)).max() < 1.2 * np.abs(np.diff(window, 2)).max()
