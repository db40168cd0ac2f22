from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nonlin.simulators.faults import NAMES, RAIL_MICROVOLTS, Fault, faulty_wire, inject, parse_fault
from nonlin.simulators.replay import Wire
from nonlin.stream import InputError
from nonlin.stream.events import Gap, Header, Lost, Marker, Samples
from support.streams import gaps_of, header, ramp, samples_of

HEADER = header(rate=200.0, labels=("Status", "O1", "Fp1"))
CLEAN = ramp(1, 2000, channels=3).data


def injected(*texts, cuts=(), markers=()):
    pieces = [Samples(CLEAN[a:b]) for a, b in pairwise([0, *sorted(cuts), len(CLEAN)])]
    return list(inject([HEADER, *markers, *pieces], [parse_fault(text) for text in texts]))


def test_a_fault_names_its_channels_start_and_length():
    assert parse_fault("Dead:O1,EEG O2@30+.5") == Fault("dead", ("O1", "EEG O2"), 30, 0.5)
    assert parse_fault("dropout") == Fault("dropout", (), 20, 0.3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("blink", "Did you mean blinks"),
        ("dead@soon", "For example"),
        ("dead@" + "9" * 400, "For example"),
        ("dead@1+0", "lasts no time"),
        ("dropout:O1", "whole stream"),
        ("jitter@5", "as long as the stream"),
        ("dead:Oz", "no channel Oz"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        injected(text)


@pytest.mark.parametrize(("text", "column", "value"), [("dead", 1, 0), ("railed:fp1", 2, RAIL_MICROVOLTS)])
def test_a_dead_or_railed_channel_is_so_only_there_and_then(text, column, value):
    expected = CLEAN.copy()
    expected[400:600, column] = value
    assert np.array_equal(samples_of(injected(f"{text}@2+1")), expected)


@pytest.mark.parametrize(("text", "hz"), [("mains", 50), ("mains60", 60)])
def test_mains_hums_in_all_eeg_and_nowhere_else(text, hz):
    amplitudes = np.abs(np.fft.rfft(samples_of(injected(text)) - CLEAN, axis=0)) / 1000
    assert amplitudes[10 * hz] == pytest.approx([0, 100, 100])


def test_blinks_strike_the_forehead_every_four_seconds():
    added = samples_of(injected("blinks")) - CLEAN
    assert not added[:, :2].any()
    assert np.flatnonzero(added[:, 2] > 199.9).tolist() == [80, 880, 1680]


def test_a_dropout_takes_its_samples_out():
    events = injected("dropout@2")
    assert gaps_of(events) == [(400, Gap(60))]
    assert np.array_equal(samples_of(events), np.delete(CLEAN, range(400, 460), axis=0))


def test_after_a_disconnect_time_counts_from_the_new_header():
    markers = [Marker(1, "before"), Marker(3, "during"), Marker(8, "after")]
    events = injected("disconnect@2+3", markers=markers)
    assert [type(event) for event in events] == [Header, Marker, Samples, Lost, Header, Marker, Samples]
    assert (events[4].pause_seconds, events[5]) == (3, Marker(3, "after"))
    assert np.array_equal(events[6].data, CLEAN[1000:])


def test_faults_of_transmission_change_the_wire():
    assert faulty_wire(Wire(), [parse_fault("dead")]) == Wire()
    assert faulty_wire(Wire(), [parse_fault("slow")]) == Wire(exact=False, clock_ratio=0.55)
    assert 256 * faulty_wire(Wire(), [parse_fault("drift")]).clock_ratio == pytest.approx(256.03)


@given(
    faults=st.lists(st.tuples(st.sampled_from(NAMES[:7]), st.integers(0, 9), st.integers(1, 3)), max_size=3),
    cuts=st.sets(st.integers(1, 1999), max_size=6),
)
def test_chunking_changes_no_sample(faults, cuts):
    texts = [f"{name}@{start}.1+{seconds}" for name, start, seconds in faults]
    assert np.array_equal(samples_of(injected(*texts, cuts=cuts)), samples_of(injected(*texts)))
