"""The examples run, and the docs keep up with the program."""

import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
import typer.main

from nonlin.cli.main import _application
from nonlin.engine import AlertSettings, Settings
from support.programs import nonlin

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(path):
    return path.read_text(encoding="utf-8")


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def test_the_array_example_tells_chaos_from_noise():
    chaos, noise = map(float, re.findall(r"index (\S+)", python(ROOT / "examples" / "one_array.py")))
    assert chaos > 3 and abs(noise) < 1.5


def test_the_recording_example_finds_the_simulated_episode(tmp_path):
    assert nonlin("simulate", "eeg", "--seconds", 110, "--out", tmp_path / "eeg.edf").returncode == 0
    output = python(ROOT / "examples" / "recording.py", tmp_path / "eeg.edf", "T3", "O2")
    assert 80 < int(re.match(r"(\d+) s: rise raised in T3\n", output)[1]) < 110
    assert "O2: median index" in output


def test_the_readmes_python_runs():
    (code,) = re.findall(r"```python\n(.*?)```", text(PAGES[0]), re.DOTALL)
    index, p = map(float, python("-c", code).split())
    assert abs(index) < 2 and 0 < p <= 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", text(path), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
    assert page == PAGES[0] or f"(docs/{page.name})" in text(PAGES[0])


def test_the_reference_names_every_command_flag_and_setting():
    commands = typer.main.get_command(_application()).commands
    flags = {flag for command in commands.values() for each in command.params for flag in each.opts}
    names = {flag for flag in flags if flag.startswith("--")} | {f"nonlin {name}" for name in commands}
    names |= {field.name for owner in (Settings, AlertSettings) for field in fields(owner)}
    reference = text(ROOT / "docs" / "reference.md")
    assert {name for name in names if not re.search(rf"{name}(?![\w-])", reference)} == set()
