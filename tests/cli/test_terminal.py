import io
import sys

from roomgeom.cli import terminal


def test_names_cannot_steer_the_terminal_and_stay_aligned(capsys):
    terminal.print_table(["name", "x"], [["[red]\x1b[2J", "1.5"], ["舞台", "-10.0"]])
    assert capsys.readouterr().out == "name           x\n[red] [2J    1.5\n舞台       -10.0\n"


def test_what_the_locale_cannot_show_is_replaced(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii", newline="")
    monkeypatch.setattr(sys, "stderr", stream)
    terminal.warn(["Bühne is dead"])
    stream.seek(0)
    assert stream.read() == "warning: B?hne is dead\n"


def logged(reports, monkeypatch, capsys):
    """What a log holds after (seconds, stage, done, total) reports."""
    seconds = 0
    monkeypatch.setattr(terminal, "monotonic", lambda: seconds)
    with terminal.progress() as report:
        for seconds, *step in reports:  # noqa: B007
            report(*step)
    out, err = capsys.readouterr()
    assert not out
    return err.splitlines()


def test_a_log_gets_no_progress_from_short_work(capsys, monkeypatch):
    assert logged([(1, "reading", 0, 2), (4, "reading", 1, 2)], monkeypatch, capsys) == []


def test_a_log_of_long_work_never_repeats_itself_and_ends(capsys, monkeypatch):
    reports = [(6, "reading", 1, 3), (12, "reading", 1, 3), (18, "reading", 0, 3)]
    reports += [(19, "reading", 2, 3), (20, "fitting", 0, 9), (30, "drawing", 0, 1)]
    expected = ["reading: 1 of 3", "reading: 2 of 3", "drawing", "finished in 30 s"]
    assert logged(reports, monkeypatch, capsys) == expected


def test_a_terminal_gets_a_bar_on_standard_error(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.progress() as report:
        report("reading [a]", 1, 3)
    out, err = capsys.readouterr()
    assert not out
    assert "reading [a]" in err
