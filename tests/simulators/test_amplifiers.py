"""Each imitation goes over real LSL and through the choice of channels, all at once to save time."""

from contextlib import ExitStack

import numpy as np
import pytest

from nonlin.simulators.amplifiers import AMPLIFIERS, imitate
from nonlin.stream.channels import choose_channels
from nonlin.stream.events import Header
from support.streams import Reader, gaps_of, playing, samples_of

SECONDS = 4
EEG_CHANNELS = {
    "muse": 4,
    "openbci": 8,
    "emotiv": 14,
    "unicorn": 8,
    "biosemi": 32,
    "brainproducts": 19,
    "ant": 19,
}


@pytest.fixture(scope="module")
def received():
    found = {}
    # A machine has ports for 32 streams, which another test process may be sharing.
    for names in (list(AMPLIFIERS)[:3], list(AMPLIFIERS)[3:]):
        with ExitStack() as stack:
            readers = {}
            for name in names:
                events, wire = imitate(name, "eeg", seconds=SECONDS)
                events = list(events)
                stack.enter_context(playing(events, wire=wire, speed=50))
                readers[name] = stack.enter_context(Reader(events[0].name))
            for name, reader in readers.items():
                reader.wait_for_samples(SECONDS / 2 * AMPLIFIERS[name].rate_hz)
        found |= readers
    return found


@pytest.mark.parametrize("name", AMPLIFIERS)
def test_only_the_eeg_is_analysed_and_the_stamps_give_no_gap(received, name):
    [header] = received[name].of(Header)
    montage = choose_channels(header)
    assert (header.rate_hz, len(montage.labels)) == (AMPLIFIERS[name].rate_hz, EEG_CHANNELS[name])
    assert gaps_of(received[name].events) == []
    spread = samples_of(received[name].events)[:, list(montage.columns)].std(axis=0)
    microvolts = spread * (1e6 if name == "ant" else 1)
    assert ((microvolts > 5) & (microvolts < 300)).all()


def test_a_muse_loses_twelve_samples_of_one_channel_to_zeros():
    data = samples_of(imitate("muse", "white", seconds=20)[0])
    runs = np.lib.stride_tricks.sliding_window_view(data == 0, 12, axis=0).all(axis=2)
    assert np.argwhere(runs).tolist() == [[15 * 256, 0]]
