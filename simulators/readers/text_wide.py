"""Text with a line for each channel, as MATLAB and EEGLAB write it. Such a file can only be read whole."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nonlin.simulators.readers.arrays import array_recording
from nonlin.simulators.readers.text_cells import MISSING, Dialect, detect_dialect, is_comment
from nonlin.simulators.readers.text_table import lines_of
from nonlin.simulators.recording import Recording
from nonlin.stream.errors import InputError
from nonlin.stream.events import MAX_CHANNELS, Floats
from nonlin.stream.text import open_text, parse_number

MAX_WIDE_BYTES = 256 * 2**20


def is_wide(lines: Sequence[str]) -> bool:
    """Whether the first line is a row of more numbers than there can be channels."""
    filled = [line for line in lines if line.strip() and not is_comment(line)]
    if not filled or len(filled[0]) < 2 * MAX_CHANNELS or len(filled) > MAX_CHANNELS:
        return False
    dialect = detect_dialect(filled)
    cells = dialect.cells(filled[0])
    return len(cells) > max(MAX_CHANNELS, 4 * len(filled)) and all(map(dialect.is_value, cells[1:4]))


def open_wide_text(path: Path, lines: Sequence[str], rate_hz: float | None) -> Recording:
    if path.stat().st_size > MAX_WIDE_BYTES:
        raise InputError(
            f"{path.name} has a line per channel and is over {MAX_WIDE_BYTES >> 20} MB. "
            "Save it with a line per sample, or as EDF."
        )
    dialect = detect_dialect(lines)
    labels, rows = [], []
    with open_text(path) as file:
        for number, line in enumerate(lines_of(file), 1):
            cells = dialect.cells(line.rstrip().rstrip(dialect.delimiter))
            if any(cells) and not is_comment(line):
                named = not dialect.is_value(cells[0])
                labels.append(cells[0] if named else "")
                rows.append(_numbers(cells[named:], dialect, f"In {path.name}, line {number}"))
    if len(set(map(len, rows))) > 1:
        raise InputError(
            f"{path.name} has a line per channel, but the lines differ in length. "
            "It may be truncated; copy or export it again."
        )
    note = f"{path.name} is read as a line per channel: {len(rows)} of {len(rows[0]):,} samples each."
    return array_recording(path, "text", np.array(rows).T, labels, rate_hz, (note,))


def _numbers(cells: Sequence[str], dialect: Dialect, where: str) -> Floats:
    values = [parse_number(cell, dialect.decimal) for cell in cells]
    for cell, value in zip(cells, values, strict=True):
        if value is None and cell.lower() not in MISSING:
            raise InputError(f"{where} has {cell[:40]!r} where a number should be. Correct that line.")
    return np.array([math.nan if value is None else value for value in values])
