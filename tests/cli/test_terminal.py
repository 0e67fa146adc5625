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


def test_a_log_gets_progress_only_from_long_work(capsys, monkeypatch):
    clock = iter([0, 1, 6, 6, 7])
    monkeypatch.setattr(terminal, "monotonic", lambda: next(clock))
    with terminal.progress() as report:
        for done in range(3):
            report("reading", done, 3)
    assert tuple(capsys.readouterr()) == ("", "reading: 1 of 3\n")


def test_a_terminal_gets_a_bar_on_standard_error(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.progress() as report:
        report("reading [a]", 1, 3)
    out, err = capsys.readouterr()
    assert not out
    assert "reading [a]" in err
