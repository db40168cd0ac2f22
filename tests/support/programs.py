"""Runs the real ``nonlin`` command, and waits for conditions."""

import json
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

COMMAND = [sys.executable, "-m", "nonlin.cli"]


def nonlin(*args, cwd=None, env=None, timeout=200):
    """Run a command to its end."""
    command = [*COMMAND, *map(str, args)]
    return subprocess.run(command, cwd=cwd, env=env, timeout=timeout, capture_output=True, encoding="utf-8")


class Program(subprocess.Popen):
    """A command in the background. ``output`` is what it has printed so far."""

    def __init__(self, args, log, **options):
        self.log = log
        flags = subprocess.CREATE_NEW_PROCESS_GROUP if sys.platform == "win32" else 0
        with log.open("wb") as file:
            command = [*COMMAND, *map(str, args)]
            super().__init__(command, stdout=file, stderr=file, creationflags=flags, **options)

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def interrupt(self, timeout=30):
        """Press Ctrl-C and return the exit status."""
        self.send_signal(signal.CTRL_BREAK_EVENT if sys.platform == "win32" else signal.SIGINT)
        return self.wait(timeout)


@contextmanager
def running(*args, cwd=None, env=None):
    """Run a command in the background, in a scratch folder unless ``cwd`` is given."""
    with tempfile.TemporaryDirectory() as folder:
        program = Program(args, Path(folder) / "output.log", cwd=cwd or folder, env=env)
        try:
            yield program
        finally:
            program.kill()
            program.wait()
            print(program.output)


def wait_for(condition, timeout=90):
    """The first true value of ``condition()``."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout} s"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def read_jsonl(path, kind=None):
    """The complete records of a JSON Lines file that may still be growing."""
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    return [record for record in map(json.loads, lines) if kind in (None, record["type"])]
