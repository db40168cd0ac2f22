"""``streams``, ``replay`` and ``simulate``, as a user runs them."""

import os
import subprocess
import sys

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from nonlin.cli.commands.replay import replay
from nonlin.cli.commands.simulate import simulate
from nonlin.cli.commands.streams import streams
from nonlin.simulators import open_recording
from nonlin.stream import InputError
from nonlin.stream.events import Gap, Lost, Marker
from support.programs import nonlin, running, wait_for
from support.streams import Reader, Source, gaps_of, samples_of


def invoke(command, *args):
    """In this process, which spares the start of another."""
    application = typer.Typer()
    application.command()(command)
    return CliRunner().invoke(application, list(map(str, args)), catch_exceptions=False)


def test_three_outlets_in_two_processes_are_all_listed_and_ctrl_c_exits_cleanly():
    with running("simulate", "eeg", "--name", "amp") as program, Source("other\x1b[2J", "Data", 4, 500):
        wait_for(lambda: "is up" in program.output)
        rows = [line.split() for line in invoke(streams).stdout.splitlines()]
        assert program.interrupt() == 0
        assert "Traceback" not in program.output
    assert rows[0] == ["STREAM", "TYPE", "CHANNELS", "RATE", "HOST", "USE"]
    assert [row[:4] for row in rows[1:]] == [
        ["amp", "EEG", "19", "256"],
        ["other", "[2J", "Data", "4"],
        ["amp-markers", "Markers", "2", "irregular"],
    ]


def test_finding_no_stream_says_where_it_looked():
    result = invoke(streams, "--json", "--wait", 0.1)
    assert result.stdout == "[]\n"
    assert "No LSL stream was found. Only this machine was searched" in result.stderr


def test_a_folder_is_replayed_in_order_from_the_first_sample_to_the_last(tmp_path):
    folder = tmp_path / "runs"
    folder.mkdir()
    for run in (2, 10):
        np.save(folder / f"run-{run}.npy", 1000.0 * run + np.arange(500)[:, None] + [0, 0.1])
    (folder / "run-3.edf").write_text("damaged")
    flags = ["--rate", 100, "--start", 1, "--end", 4, "--speed", 20]
    with running("replay", folder, *flags) as program, Reader("runs") as reader:
        reader.wait_for(Lost)
        assert program.wait(60) == 0
        for words in ("run-2.npy (file 1 of 3): 0:00:0", "Passed over: run-3.edf", "Played to the end"):
            assert words in program.output
    assert samples_of(reader.events)[:, 0].tolist() == [*range(2100, 2400), *range(10100, 10400)]
    assert gaps_of(reader.events) == [(300, Gap(0))]
    assert [marker.text for marker in reader.of(Marker)] == ["file: run-2.npy", "file: run-10.npy"]


def test_duration_ends_a_stream_that_nobody_reads():
    assert "as --duration asked" in invoke(simulate, "pink", "--duration", 0.1).stderr


def test_simulate_writes_the_channels_and_faults_that_are_asked_for(tmp_path):
    path = tmp_path / "a.bdf"
    invoke(simulate, "eeg", "--out", path, "--seconds", 3, "--channels", "t3,O1", "--fault", "dead:O1")
    recording = open_recording(path)
    assert [channel.label for channel in recording.header.channels] == ["T3", "O1"]
    assert (np.ptp(samples_of(recording), axis=0) > 0).tolist() == [True, False]


@pytest.mark.parametrize(
    ("command", "args", "words"),
    [
        (replay, ["gone.edf"], "gone.edf"),
        (simulate, ["eeg", "--amplifier", "mouse"], "Did you mean muse"),
        (simulate, ["eeg", "--amplifier", "muse", "--channels", 2], "its own channels"),
        (simulate, ["eeg", "--out", "a.csv", "--fault", "jitter"], "only to a stream"),
        (simulate, ["eeg", "--channels", -1], "1 to 1,024"),
        (streams, ["--wait", "nan"], "above 0"),
    ],
)
def test_bad_input_names_the_cause(command, args, words):
    with pytest.raises(InputError, match=words):
        invoke(command, *args)


def test_without_liblsl_files_work_and_streams_say_how_to_get_it(tmp_path):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found.')")
    env = {**os.environ, "PYTHONPATH": str(tmp_path)}
    assert nonlin("simulate", "pink", "--out", tmp_path / "a.csv", env=env).returncode == 0
    result = nonlin("streams", env=env)
    assert result.returncode == 2
    assert "conda install" in result.stderr
    subprocess.run([sys.executable, "-c", "from nonlin.stream import LiveStream"], env=env, check=True)
