import json

from support.files import microvolts, write_edf, write_text
from support.programs import nonlin


def test_json_says_what_will_be_read(tmp_path):
    starts = [*range(11), 13]
    path = write_edf(tmp_path / "a.edf", microvolts(), ("O1..", "EEG O2", "ECG"), starts=starts)
    done = nonlin("info", path, "--json", "--channels", "o1,o2-o1")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == {
        "source": "a.edf",
        "format": "EDF+D",
        "rate": 128,
        "seconds": 14,
        "started": "2024-03-02T10:20:30",
        "channels": ["O1", "O2-O1"],
        "units": ["µV", "µV"],
        "excluded": [{"channel": "ECG", "reason": "heart activity"}],
        "gaps": [{"t": 11, "seconds": 2}],
        "markers": 0,
        "warnings": [],
    }


def test_the_rate_is_asked_for_and_a_short_file_is_called_short(tmp_path):
    path = write_text(tmp_path / "a.csv", "O1,O2,AUX", microvolts(4))
    refused = nonlin("info", path)
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)
    assert "--rate" in refused.stderr
    done = nonlin("info", path, "--rate", 128)
    assert "channels  2: O1, O2\n" in done.stdout and "excluded  AUX (an auxiliary input)\n" in done.stdout
    assert "is 4 s long, too short to analyse" in done.stderr
