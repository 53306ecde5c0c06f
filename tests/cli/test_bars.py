from types import SimpleNamespace

from tamsa.cli import bars


def test_log_gives_shots_done_and_the_time_left_at_this_runs_pace(monkeypatch, capsys):
    clock = iter([0, 60, 61, 120])
    monkeypatch.setattr(bars, "time", SimpleNamespace(monotonic=clock.__next__))
    with bars.watching(leader=True, ranks=2) as watch:
        for done in (10, 11, 12, 14):
            watch("Migrating shots", done, 31)
    assert capsys.readouterr().out.splitlines() == [
        "Migrating shots: 10 of 31 were saved by an earlier run",
        "Migrating shots: 11 of 31 done, about 10 min left",
        "Migrating shots: 14 of 31 done, about 8.5 min left",
    ]


def test_bar_on_a_terminal_counts_shots(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with bars.watching(leader=True, ranks=1) as watch:
        for done, total in ((0, 0), (3, 8), (4, 8)):
            watch("Migrating shots", done, total)
    assert "4 of 8" in capsys.readouterr().err
