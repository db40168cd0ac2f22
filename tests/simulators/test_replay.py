"""What goes into ``publish`` comes out of ``LiveStream``."""

import threading

import numpy as np
import pytest

from nonlin.simulators.faults import faulty_wire, inject, parse_fault
from nonlin.simulators.replay import Wire, publish
from nonlin.stream import InputError
from nonlin.stream.events import Channel, Gap, Header, Lost, Marker
from support.streams import Reader, gaps_of, header, playing, ramp, samples_of, unique


def test_a_ramp_keeps_its_first_and_last_sample_labels_units_gaps_and_markers_at_any_speed():
    channels = (Channel("EEG <O1>..", "", "µV"), Channel("Status", "Trigger", ""))
    markers = [Marker(0.0, "première"), Marker(0.4, "rest", 2.5)]
    events = [
        *(Header("ramp", 173.61, channels), *markers, ramp(0, 40), Gap(1), ramp(40, 1), Gap(0), ramp(41, 19)),
        *(Gap(10**6), ramp(60, 20), Gap(3, "rate"), ramp(80, 20)),
    ]
    names = {speed: unique("ramp") for speed in (0.5, 1000)}
    with (
        playing(events, name=names[0.5], speed=0.5),
        playing(events, name=names[1000], speed=1000),
        Reader(names[0.5]) as slow,
        Reader(names[1000]) as fast,
    ):
        for reader in (slow, fast):
            reader.wait_for_samples(100)
            reader.wait_for(Marker, 2)
    for reader in (slow, fast):
        assert [(found.rate_hz, found.channels) for found in reader.of(Header)] == [(173.61, channels)]
        assert np.array_equal(samples_of(reader.events), samples_of(events))
        assert gaps_of(reader.events) == gaps_of(events)
        found = [(round(m.t, 5), m.text, m.duration_seconds) for m in reader.of(Marker)]
        assert found == [(0.0, "première", 0.0), (0.4, "rest", 2.5)]


def test_a_dropout_and_a_seam_are_found_through_jitter_and_a_disconnect_returns():
    faults = [parse_fault(text) for text in ("dropout@5", "jitter", "drift", "disconnect@40+1")]
    events = inject([header(), ramp(0, 1000), Gap(0), ramp(1000, 3200)], faults)
    name = unique("faulty")
    with playing(events, name=name, speed=30, wire=faulty_wire(Wire(), faults)), Reader(name) as reader:
        reader.wait_for(Header, 2)
        reader.wait(lambda: samples_of(reader.events)[-1, 0] == 4199)
    (first, dropout), (second, _) = gaps_of(reader.events)
    assert (first, second) == (500, 970)
    assert dropout.samples == pytest.approx(30, abs=6)
    assert "closed" in reader.of(Lost)[0].reason
    assert samples_of(reader.events[reader.events.index(reader.of(Header)[1]) :])[0, 0] == 4100


def test_stopping_ends_the_wait_for_a_reader():
    stop, sent = threading.Event(), []
    publish([header(), ramp(0, 10)], stop=stop, notify=lambda notice: stop.set(), on_progress=sent.append)
    assert sent == []


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (header(), {"speed": 0}, "speed is 0"),
        (header(), {"speed": float("nan")}, "speed is nan"),
        (header(), {"name": " "}, "name is empty"),
        (header(rate=200_000), {}, "100,000 Hz"),
        (header(labels=["x"] * 1025), {}, "1,024"),
    ],
)
def test_what_cannot_be_played_is_refused(source, options, words):
    with pytest.raises(InputError, match=words):
        publish([source], **options)
