from nonlin.cli import progress_bar as module


def test_the_time_left_follows_the_pace_since_the_first_progress(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(module, "monotonic", lambda: now)
    with module.progress_bar("rest.edf") as show:
        for now, share in ((100.0, 0.1), (130.0, 0.2), (131.0, 0.21), (160.0, 0.7)):  # noqa: B007
            show(share)
    assert capsys.readouterr().err == "rest.edf: 20%, 0:04:00 left\nrest.edf: 70%, 0:00:30 left\n"
