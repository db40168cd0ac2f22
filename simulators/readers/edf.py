"""EDF, EDF+ and BDF, a few data records at a time.

The libraries do not fit here: edfio loads a BDF whole and maps an EDF into memory, while mne joins the
pieces of an EDF+D and upsamples slow signals. The tests check this reader against both.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nonlin.simulators.readers.edf_header import EdfHeader, EdfSignal, read_edf_header
from nonlin.simulators.readers.problems import corrupt, truncated
from nonlin.simulators.readers.timeline import place_markers
from nonlin.simulators.readers.triggers import TriggerColumn
from nonlin.simulators.recording import BLOCK_VALUES, Recording, block_samples
from nonlin.stream.events import MIN_RATE_HZ, Channel, Floats, Gap, Header, Marker, check_limits
from nonlin.stream.kinds import reasons_to_exclude
from nonlin.stream.labels import clean_label, electrodes, usable_labels
from nonlin.stream.text import decode

_TIMED_LIST = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")


@dataclass(frozen=True)
class _Signals:
    """Signals of one rate, and how many samples of each the file holds."""

    path: Path
    header: EdfHeader
    signals: Sequence[EdfSignal]
    samples: int


def open_edf(path: Path, rate_hz: float | None) -> Recording:
    """In a file of several rates, ``rate_hz`` picks the signals to read."""
    header = read_edf_header(path)
    ordinary = [signal for signal in header.signals if not signal.is_annotations]
    per_record = _samples_per_record(ordinary, header.record_seconds, rate_hz)
    rate_hz = float(f"{per_record / header.record_seconds:.12g}")
    signals = [signal for signal in ordinary if signal.samples == per_record]
    check_limits(path.name, len(signals), rate_hz)

    records, warnings = _count_records(path, header)
    stored = _Signals(path, header, signals, records * per_record)
    first_onset, breaks, markers = _read_annotations(path, header, records, per_record, warnings)
    markers += place_markers(_status_onsets(stored), breaks, rate_hz)
    if unscaled := [signal.label for signal in signals if signal.scale is None]:
        warnings.append(
            f"{path.name} gives no usable range for {', '.join(unscaled[:8])}: "
            "the values are read as stored, without a unit."
        )

    labels = usable_labels([signal.label for signal in ordinary])
    reasons = reasons_to_exclude(tuple(map(_channel, ordinary)))
    omitted = tuple(
        (
            label,
            f"{why + ', ' if why else ''}sampled at {signal.samples / header.record_seconds:g} Hz, not {rate_hz:g}",
        )
        for label, why, signal in zip(labels, reasons, ordinary, strict=True)
        if signal.samples != per_record
    )
    for samples in sorted(
        {s.samples for s, why in zip(ordinary, reasons, strict=True) if not why} - {per_record}
    ):
        if (other := samples / header.record_seconds) >= MIN_RATE_HZ:
            warnings.append(
                f"{path.name} also has channels at {other:g} Hz. To read those instead, give --rate {other:g}."
            )
    started = header.started and header.started + timedelta(seconds=first_onset)
    return Recording(
        header=Header(path.name, rate_hz, tuple(map(_channel, signals)), started),
        format=header.format,
        files=(path,),
        samples=stored.samples,
        read=partial(_read, stored),
        breaks=tuple(breaks),
        markers=tuple(markers),
        warnings=tuple(warnings),
        omitted=omitted,
    )


def _channel(signal: EdfSignal) -> Channel:
    kind = "EEG" if signal.label.upper().startswith("EEG") else ""
    return Channel(signal.label, kind, signal.unit if signal.scale else "")


def _samples_per_record(signals: Sequence[EdfSignal], record_seconds: float, rate_hz: float | None) -> int:
    """The rate that was asked for if signals have it; else that of the most channels that are surely EEG."""
    channels = tuple(map(_channel, signals))
    sure: Counter[int] = Counter()
    likely: Counter[int] = Counter()
    for signal, channel, reason in zip(signals, channels, reasons_to_exclude(channels), strict=True):
        if reason is None and signal.samples / record_seconds >= MIN_RATE_HZ:
            likely[signal.samples] += 1
            sure[signal.samples] += bool(channel.kind or electrodes(clean_label(channel.label)))
    for samples in likely:
        if rate_hz and abs(samples / record_seconds - rate_hz) < 0.01:
            return samples
    return max((signal.samples for signal in signals), key=lambda n: (sure[n], likely[n], n))


def _count_records(path: Path, header: EdfHeader) -> tuple[int, list[str]]:
    held, rest = divmod(path.stat().st_size - header.header_bytes, header.record_bytes)
    declared, seconds = header.declared_records, header.record_seconds
    if not held:
        raise corrupt(path, header.format, "it is truncated before the end of its first data record")
    if held < declared or (declared <= 0 and rest):
        return held, [truncated(path, held * seconds, max(declared, 0) * seconds)]
    if 0 < declared < held:
        if rest:
            raise corrupt(
                path, header.format, "its size does not fit the data records that its header declares"
            )
        # A recorder that crashed had not yet brought the count up to date.
        return held, [
            f"{path.name} declares {declared * seconds:g} s but holds {held * seconds:g} s: reading all."
        ]
    return held, []


def _read(stored: _Signals, first: int) -> Iterator[Floats]:
    header, signals = stored.header, stored.signals
    per_record, width = signals[0].samples, header.sample_bytes
    gain, offset = np.array([signal.scale or (1.0, 0.0) for signal in signals]).T
    step = max(1, BLOCK_VALUES * width // header.record_bytes)
    block = block_samples(len(signals))
    with stored.path.open("rb") as file:
        for record in range(first // per_record, stored.samples // per_record, step):
            file.seek(header.header_bytes + record * header.record_bytes)
            raw = np.frombuffer(file.read(step * header.record_bytes), np.uint8)
            count = min(len(raw) // header.record_bytes, stored.samples // per_record - record)
            table = raw[: count * header.record_bytes].reshape(count, header.record_bytes)
            digital = np.empty((count * per_record, len(signals)), np.int32)
            for column, signal in enumerate(signals):
                part = table[:, signal.offset_bytes : signal.offset_bytes + per_record * width]
                digital[:, column] = _integers(part, width)
            for start in range(max(0, first - record * per_record), len(digital), block):
                yield digital[start : start + block] * gain + offset


def _integers(raw: NDArray[np.uint8], width: int) -> NDArray[np.int32]:
    """Little-endian two's complement: put the bytes at the top of an int32, and let the shift extend the sign."""
    padded = np.zeros((raw.size // width, 4), np.uint8)
    padded[:, 4 - width :] = raw.reshape(-1, width)
    return padded.view("<i4")[:, 0] >> 8 * (4 - width)


def _status_onsets(stored: _Signals) -> list[tuple[int, str]]:
    """Triggers in BioSemi's Status channel: its low 16 bits. The rest tell the amplifier's state."""
    status = [replace(s, scale=None) for s in stored.signals if s.label.lower() == "status"]
    if not status or stored.header.sample_bytes != 3:
        return []
    triggers = TriggerColumn(resting=None)
    for block in _read(replace(stored, signals=status[:1]), 0):
        triggers.feed(block[:, 0] % 2**16)
    return triggers.onsets


def _read_annotations(
    path: Path, header: EdfHeader, records: int, per_record: int, warnings: list[str]
) -> tuple[float, list[tuple[int, Gap]], list[Marker]]:
    """When the first record starts, the gaps between records, and the markers."""
    tracks = [signal for signal in header.signals if signal.is_annotations]
    rate_hz = per_record / header.record_seconds
    breaks: list[tuple[int, Gap]] = []
    markers: list[Marker] = []
    origin, missing, overlap, untimed = None, 0, 0, 0
    with path.open("rb", buffering=0) as file:
        for record in range(records if tracks else 0):
            lists = []
            for track in tracks:
                file.seek(header.header_bytes + record * header.record_bytes + track.offset_bytes)
                lists += _TIMED_LIST.findall(file.read(track.samples * header.sample_bytes))
            lists = [entry for entry in lists if abs(float(entry[0])) < 1e10]
            # A record's first list has an empty first annotation, and its onset is when the record starts.
            timed = bool(lists) and lists[0][2][:1] in (b"\x14", b"")
            if origin is None:
                origin = float(lists[0][0]) if timed else 0.0
            if not timed:
                untimed += 1
            elif header.format.endswith("+D"):
                late = (float(lists[0][0]) - origin) * rate_hz - (record * per_record + missing - overlap)
                if abs(late) > max(0.75, 0.001 * rate_hz):  # onsets are often rounded to milliseconds
                    breaks.append((record * per_record, Gap(max(0, round(late)))))
                    missing += max(0, round(late))
                    overlap += max(0, -round(late))
            markers += [
                Marker(float(onset) - origin + overlap / rate_hz, decode(text), float(duration or 0))
                for onset, duration, texts in lists
                for text in texts.split(b"\x14")
                if text
            ]
    if header.format.endswith("+D") and (untimed or not tracks):
        raise corrupt(
            path, header.format, "it is discontinuous, but not every data record says when it starts"
        )
    if overlap:
        warnings.append(
            f"Some data records of {path.name} overlap in time. They are read one after the other."
        )
    return origin or 0.0, breaks, markers
