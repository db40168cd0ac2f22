import numpy as np
import pytest
from scipy import stats

from nonlin.engine import Settings
from nonlin.engine.records import STATISTICS
from nonlin.engine.significance import RollingNull

ONE = np.array([True])


def judge(null, values):
    return dict(zip(STATISTICS, null.test(np.array([[values]], float), ONE)[0, 0], strict=True))


def null_of(surrogates, channels=1):
    return RollingNull(channels, Settings(surrogates=surrogates, measures=("radius",)))


def test_the_mean_is_the_windows_own_and_the_spread_is_pooled_over_eight_hops():
    null = null_of(5)
    history = np.random.default_rng(0).normal(np.arange(12)[:, None], 1, (12, 6))
    result = [judge(null, values) for values in history][-1]
    spread = np.sqrt(history[-8:, 1:].var(axis=1, ddof=1).mean())
    z = (history[-1, 0] - history[-1, 1:].mean()) / (spread * np.sqrt(1 + 1 / 5))
    assert (result["z"], result["p"]) == pytest.approx((z, 2 * stats.t.sf(abs(z), 32)))


@pytest.mark.parametrize("surrogates", [2, 5, 39])
def test_one_in_twenty_is_rejected_when_the_null_is_true(surrogates):
    null, rng = null_of(surrogates, 4000), np.random.default_rng(0)
    for _ in range(10):
        p = null.test(rng.normal(size=(4000, 1, 1 + surrogates)), np.ones(4000, bool))[
            ..., STATISTICS.index("p")
        ]
        assert (p <= 0.05).mean() == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize(
    ("value", "rank", "p"), [(-1, 1, 0.05), (0.5, 2, 0.1), (18.5, 20, 1), (99, 40, 0.05), (0, 2, 0.1)]
)
def test_the_rank_test_counts_the_window_itself_and_ties_against_it(value, rank, p):
    result = judge(null_of(39), [value, *range(39)])
    assert (result["rank"], result["p"]) == (rank, pytest.approx(p))


def test_identical_surrogates_give_neither_infinite_z_nor_p_of_zero():
    assert judge(null_of(5), [1 + 1e-9, 1, 1, 1, 1, 1])["p"] > 0.99
    result = judge(null_of(5), [1e6, 1, 1, 1, 1, 1])
    assert np.isfinite(result["z"]) and result["p"] > 0


def test_an_undefined_surrogate_is_left_out_of_the_count():
    result = judge(null_of(5), [0, 1, 2, 3, np.nan, np.nan])
    assert (result["surrogates"], result["surrogate_mean"]) == (3, 2)
