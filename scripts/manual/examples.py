"""Run the examples on a page of the manual, and compare or replace the output that it shows.

A `console` block has commands after "$ ", and a `pycon` block Python after ">>> ". What follows
each is its output. A block below a comment such as <!-- survey.csv --> becomes that file.
A page runs from top to bottom, in a folder that holds nothing but `recordings`.
"""

import io
import re
import shlex
import shutil
import subprocess
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from roomgeom.cli import main

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "recordings" / "README.md", *sorted(DOCS.rglob("*.md"))]

BLOCK = re.compile(r"^(?:<!-- (\S+) -->\n)?```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
STEP = {
    "console": re.compile(r"^\$ ((?:.*\\\n)*.*\n)((?:(?!\$ ).*\n)*)", re.MULTILINE),
    "pycon": re.compile(r"^>>> (.*\n(?:\.\.\..*\n)*)((?:(?!>>> ).*\n)*)", re.MULTILINE),
}
NUMBER = re.compile(r">?([-+]?\d+(?:\.(\d+))?)")
# Other processors and libraries round otherwise. That moves a fit a little, and a few faint
# echoes then come or go. Small counts, and the numbers in names, must still be the same.
LAST_DIGITS, SHARE_OF_VALUE, SHARE_OF_COUNT = 3, 0.002, 0.05


@dataclass(frozen=True)
class Step:
    """One command, with the output that the page shows at `span`, and what it printed."""

    language: str
    command: str
    shown: str
    span: tuple[int, int]
    printed: str

    @property
    def is_current(self) -> bool:
        """Python examples round their own numbers, so they must match exactly."""
        if self.language == "pycon":
            return self.shown == self.printed
        return agree(self.shown, self.printed)


class Runner:
    """Runs pages in folders under `scratch`. Those that open with the same command share it."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._openings: dict[str, tuple[Path, tuple[str, str]]] = {}

    def run(self, text: str) -> tuple[list[Step], Path]:
        """The steps of a page, and the folder with the files that they wrote."""
        folder, names, steps = Path(tempfile.mkdtemp(dir=self._scratch)), {}, []
        shutil.copytree(ROOT / "recordings", folder / "recordings")
        for block in BLOCK.finditer(text):
            name, language, content = block.groups()
            if name:
                (folder / name).write_text(content, "utf-8")
            for step in STEP[language].finditer(text, *block.span(3)) if language in STEP else ():
                with chdir(folder):
                    is_python = language == "pycon"
                    printed = _python(step[1], names) if is_python else self._shell(step[1])
                steps.append(Step(language, step[1], step[2], step.span(2), printed))
        return steps, folder

    def _shell(self, command: str) -> str:
        """roomgeom runs in this process, which saves its start. Bash runs whatever else."""
        if not command.startswith("roomgeom "):
            return _bash(command)
        own, *rest = re.split(r" (?=[|>] )", command.replace("\\\n", " ").strip(), maxsplit=1)
        is_untouched = [path.name for path in Path().iterdir()] == ["recordings"]
        out, warnings = self._opening(own) if is_untouched else _roomgeom(own)
        return (_bash(f"cat {rest[0]}", out) if rest else out) + warnings

    def _opening(self, command: str) -> tuple[str, str]:
        if command not in self._openings:
            printed, kept = _roomgeom(command), Path(tempfile.mkdtemp(dir=self._scratch))
            self._openings[command] = shutil.copytree(".", kept, dirs_exist_ok=True), printed
        kept, printed = self._openings[command]
        shutil.copytree(kept, ".", dirs_exist_ok=True)
        return printed


def agree(shown: str, printed: str) -> bool:
    """Whether two outputs have the same words, and numbers that differ only in the last digits."""
    if NUMBER.sub(" 0 ", shown).split() != NUMBER.sub(" 0 ", printed).split():
        return False
    for (old, decimals), (new, _) in zip(*map(NUMBER.findall, (shown, printed)), strict=True):
        size = abs(float(old))
        allowed = SHARE_OF_COUNT * size
        if decimals:
            allowed = max((LAST_DIGITS + 0.5) * 10.0 ** -len(decimals), SHARE_OF_VALUE * size)
        if abs(float(new) - float(old)) > allowed:
            return False
    return True


def refreshed(text: str, steps: list[Step]) -> str:
    """The page with the output that its steps printed."""
    for step in reversed(steps):
        text = text[: step.span[0]] + step.printed + text[step.span[1] :]
    return text


def _roomgeom(command: str) -> tuple[str, str]:
    """Standard output, and the warnings. Progress is left out, since it depends on the machine."""
    arguments = [
        str(argument)
        for word in shlex.split(command)[1:]
        for argument in (sorted(Path().glob(word)) if "*" in word else [word])
    ]
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main(arguments)
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"{command}\n{err.getvalue()}") from None
    return out.getvalue(), "".join(re.findall(r"^warning: .*\n", err.getvalue(), re.MULTILINE))


def _bash(command: str, given: str = "") -> str:
    return subprocess.run(
        ["bash", "-c", command], input=given, stdout=subprocess.PIPE, encoding="utf-8", check=True
    ).stdout


def _python(source: str, names: dict[str, object]) -> str:
    code = compile(re.sub(r"^\.\.\. ?", "", source, flags=re.MULTILINE), "<manual>", "single")
    with redirect_stdout(io.StringIO()) as out:
        exec(code, names)
    return out.getvalue()
