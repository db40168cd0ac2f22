"""The header of an EDF or BDF file (Kemp et al. 1992; Kemp and Olivan 2003)."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from nonlin.simulators.readers.problems import corrupt
from nonlin.stream.errors import InputError
from nonlin.stream.text import decode, parse_number

_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    samples: int
    """Per data record."""
    offset_bytes: int
    """Where its samples begin in a data record."""
    scale: tuple[float, float] | None
    """Gain and offset from digital to physical values. None if the header's ranges give none."""

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    format: str
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_seconds: float
    declared_records: int
    """-1 while the recorder has not closed the file."""
    started: datetime | None
    signals: tuple[EdfSignal, ...]


def read_edf_header(path: Path) -> EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(256)
        family, sample_bytes = ("BDF", 3) if fixed.startswith(b"\xff") else ("EDF", 2)
        if len(fixed) < 256:
            raise corrupt(path, family, "it ends inside its header")

        def number(field: bytes, what: str, low: float) -> float:
            value = parse_number(_text(field))
            if value is None or not low <= value < 1e9:
                raise corrupt(path, family, f"its header gives {_text(field)!r} as {what}")
            return value

        count = int(number(fixed[252:256], "the number of signals", 1))
        if count > 9999:
            raise corrupt(path, family, f"its header declares {count:,} signals")
        table = file.read(256 * count)
    if len(table) < 256 * count:
        raise corrupt(path, family, f"it ends inside its header, which declares {count:,} signals")
    if number(fixed[184:192], "its own size", 0) != 256 * (count + 1):
        raise corrupt(path, family, f"the size of its header does not fit its {count:,} signals")

    fields, start = [], 0
    for width in _FIELD_WIDTHS:
        fields.append([table[start + i * width : start + (i + 1) * width] for i in range(count)])
        start += width * count
    signals, offset = [], 0
    for label, _, unit, low, high, digital_low, digital_high, _, size, _ in zip(*fields, strict=True):
        samples = int(number(size, f"the samples per record of {_text(label)!r}", 0))
        scale = _scale(low, high, digital_low, digital_high)
        signals.append(EdfSignal(_text(label), _text(unit), samples, offset, scale))
        offset += samples * sample_bytes
    if not any(signal.samples and not signal.is_annotations for signal in signals):
        raise InputError(
            f"{path.name} holds annotations only, and no EEG. Open the recording that they describe."
        )

    variant = re.match(rb"[EB]DF(\+[CD])", fixed[192:236])
    return EdfHeader(
        format=family + (variant[1].decode() if variant else ""),
        sample_bytes=sample_bytes,
        header_bytes=256 * (count + 1),
        record_bytes=offset,
        record_seconds=number(fixed[244:252], "the duration of a data record", 1e-7),
        declared_records=int(number(fixed[236:244], "the number of data records", -1)),
        started=_started(fixed),
        signals=tuple(signals),
    )


def _text(field: bytes) -> str:
    return decode(field).replace("\0", " ").strip()


def _scale(*fields: bytes) -> tuple[float, float] | None:
    values = [parse_number(_text(field)) for field in fields]
    low, high, digital_low, digital_high = (math.nan if value is None else value for value in values)
    gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else math.nan
    return (gain, low - gain * digital_low) if 1e-30 < abs(gain) < 1e30 and abs(low) < 1e30 else None


def _started(fixed: bytes) -> datetime | None:
    """None where the date is unreadable, or was removed to hide who was recorded."""
    if fixed[88:100] == b"Startdate X " and fixed[168:176] == b"01.01.85":
        return None
    try:
        day, month, year, hour, minute, second = (
            int(fixed[i : i + 2]) for i in (168, 171, 174, 176, 179, 182)
        )
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
