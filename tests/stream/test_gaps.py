from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nonlin.stream.events import Gap, Notice, Samples
from nonlin.stream.gaps import GapFinder
from support.stamps import STAMPS

RATE = 256


def find(stamps, cuts=(), rate=RATE):
    """The gaps as (samples before, gap) and the warnings, once it is checked that no sample went astray."""
    finder = GapFinder(rate)
    ramp = np.arange(len(stamps), dtype=float)[:, None]
    events = []
    for start, end in pairwise([0, *sorted(cuts), len(stamps)]):
        events += finder.feed(ramp[start:end], stamps[start:end])
    gaps, notices, seen = [], [], 0
    for event in events + finder.flush():
        if isinstance(event, Samples):
            assert np.array_equal(event.data, ramp[seen : seen + len(event.data)])
            seen += len(event.data)
        elif isinstance(event, Gap):
            gaps.append((seen, event))
        elif isinstance(event, Notice):
            notices.append(event.text)
    assert seen == len(stamps)
    return gaps, notices


def times(seconds, *lost, rate=RATE):
    """True times, less the (first sample, count) stretches that are lost."""
    missing = [i for first, count in lost for i in range(first, first + count)]
    return np.delete(np.arange(round(seconds * rate)), missing) / rate


@pytest.mark.parametrize("style", STAMPS)
def test_untidy_stamps_are_not_a_gap(style):
    for seed in range(5):
        gaps, notices = find(STAMPS[style](times(60), np.random.default_rng(seed)))
        assert gaps == []
        assert notices == [] or style == "slow clock"


def test_packets_of_a_whole_second_may_jitter_once_that_has_been_seen():
    t = times(600)
    gaps, _ = find(t + np.repeat(np.random.default_rng(0).uniform(0, 0.1, 600), RATE))
    assert [gap for at, gap in gaps if at > 5 * RATE] == []


def test_an_hour_of_drift_is_not_a_gap():
    assert find(times(3600, rate=256.03)) == ([], [])


@pytest.mark.parametrize("style", STAMPS)
def test_a_dropout_of_three_tenths_of_a_second_is_found_where_it_is(style):
    for seed, first in enumerate([384, 3840, 4224, 5888, 6272]):
        gaps, _ = find(STAMPS[style](times(27, (first, 77)), np.random.default_rng(seed)))
        [(at, gap)] = gaps
        assert (at, gap.reason) == (first, "gap")
        assert gap.samples == pytest.approx(77, abs=25)


@pytest.mark.parametrize("rate", [100, 173.61, 256, 2048])
def test_gaps_in_clean_stamps_are_exact_even_close_together_and_at_the_ends(rate):
    n = round(rate)
    lost = [(1, n // 3), (5 * n, n // 10), (5 * n + n // 2, 7 * n), (20 * n, n - 3)]
    stamps = np.delete(np.arange(21 * n), [i for a, k in lost for i in range(a, a + k)]) / rate
    gaps, _ = find(1000 + stamps, rate=rate)
    before = np.cumsum([0] + [count for _, count in lost])
    assert gaps == [(first - before[i], Gap(count)) for i, (first, count) in enumerate(lost)]


def thinned(pattern):
    t = times(100)
    rng = np.random.default_rng(0)
    return {
        "evenly": t / 0.55,
        "at random": t[rng.random(len(t)) < 0.55],
        "in packets": t[np.repeat(rng.random(len(t) // 16) < 0.55, 16)],
        "in bursts": t[t % 2 < 1.1],
        "bunched": STAMPS["bunched"](t / 0.55, rng),
        "jittered": STAMPS["jittered packets"](t / 0.55, rng),
    }[pattern]


@pytest.mark.parametrize("how", ["evenly", "at random", "in packets", "in bursts", "bunched", "jittered"])
def test_a_stream_at_55_percent_gets_one_warning_and_no_stretch_long_enough_for_a_window(how):
    stamps = thinned(how)
    gaps, [warning] = find(stamps)
    assert np.diff([0, *(at for at, _ in gaps), len(stamps)]).max() < 4 * RATE
    assert 48 <= int(warning.split("%")[0].split()[-1]) <= 62
    counted = (len(stamps) + sum(gap.samples for _, gap in gaps)) / RATE
    assert counted == pytest.approx(stamps[-1] - stamps[0], rel=0.05)


def test_a_slow_stream_that_recovers_has_no_more_gaps():
    slow = times(20) / 0.55
    gaps, _ = find(np.concatenate([slow, slow[-1] + 1 / RATE + times(60)]))
    assert 19 * RATE <= gaps[-1][0] <= 28 * RATE


def test_a_stream_faster_than_declared_gets_a_warning_but_no_gap():
    gaps, [warning] = find(times(30, rate=500))
    assert gaps == []
    assert "500 Hz" in warning


def test_a_clock_reset_is_a_seam_and_later_gaps_are_still_found():
    gaps, _ = find(np.concatenate([1.8e9 + times(5), times(10, (512, 100))]))
    assert gaps == [(5 * RATE, Gap(0)), (5 * RATE + 512, Gap(100))]


def test_missing_stamps_are_not_a_gap():
    stamps = 50 + times(10)
    stamps[[300, 301, 900]] = np.nan, np.inf, np.nan
    assert find(stamps, cuts=[300]) == ([], [])


@pytest.mark.parametrize("style", ["clean", "jittered", "bunched", "late packets", "slow clock"])
def test_ordinary_samples_are_not_held_back(style):
    stamps = STAMPS[style](times(40), np.random.default_rng(1))
    finder, held = GapFinder(RATE), [0]
    for chunk in stamps.reshape(-1, 32):
        released = sum(len(e.data) for e in finder.feed(chunk[:, None], chunk) if isinstance(e, Samples))
        held.append(held[-1] + 32 - released)
    assert max(held[80:]) <= 0.1 * RATE


@given(
    style=st.sampled_from(sorted(STAMPS)),
    lost=st.lists(st.tuples(st.integers(0, 3000), st.integers(1, 300)), max_size=4),
    stretch=st.sampled_from([1, 1, 1.1, 1.8, 0.5]),
    size=st.integers(3, 700),
    seed=st.integers(0, 1000),
)
def test_chunking_changes_nothing(style, lost, stretch, size, seed):
    stamps = STAMPS[style](times(14, *lost) * stretch, np.random.default_rng(seed))
    assert find(stamps, range(0, len(stamps), size)) == find(stamps)
