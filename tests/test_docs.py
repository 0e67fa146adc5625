"""The manual stays true: its examples run, its links lead somewhere, and it omits nothing.

Blocks marked `pycon` are doctests. In blocks marked `sh`, each `roomgeom` command must succeed.
A page runs from top to bottom, in an empty folder that has only `recordings`. Commands that need
a reader's own files belong in a plain or indented block.
"""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import roomgeom
from roomgeom.cli import COMMANDS

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "recordings" / "README.md", *sorted(DOCS.glob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|pycon)\n(.*?)^```", re.DOTALL | re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text("utf-8")


def run_commands(block, cli):
    for line in block.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True) or [""]
        if program == "roomgeom":
            found = [sorted(Path().glob(word)) if "*" in word else [word] for word in words]
            outcome = cli(*(argument for matches in found for argument in matches))
            assert outcome.status == 0, f"{line}\n{outcome.err}"


def run_doctests(block, names, page):
    test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    return test.globs


def check_the_tutorials_outcome():
    assert roomgeom.load_room("report").volume == pytest.approx(6.2 * 4.6 * 2.8, rel=0.02)
    for name in ("report/report.html", "room.obj", "responses/position3.wav"):
        assert Path(name).stat().st_size > 0


@each_page
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "recordings", tmp_path / "recordings")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in EXAMPLE.findall(text_of(page)):
        if language == "sh":
            run_commands(block, cli)
        else:
            names = run_doctests(block, names, page)
    if page.name == "tutorial.md":
        check_the_tutorials_outcome()


@each_page
def test_the_files_that_a_page_names_exist(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    scripts = re.findall(r"\bscripts/\w+(?:\.\w+)?", text_of(page))
    named = [page.parent / link for link in links] + [ROOT / script for script in scripts]
    assert [str(path) for path in named if not path.exists()] == []


def test_the_readme_names_every_page_and_command():
    assert [
        page.name for page in DOCS.glob("*.md") if f"/{page.name})" not in text_of(README)
    ] == []
    assert [name for name in COMMANDS if f"`{name}`" not in text_of(README)] == []


@pytest.mark.parametrize("module", [roomgeom, roomgeom.edm], ids=lambda module: module.__name__)
def test_the_reference_has_each_public_name_with_its_parameters_or_fields(module):
    section = text_of(DOCS / "api.md").split(f"\n## {module.__name__}\n")[1].split("\n## ")[0]
    rows = dict(re.findall(r"^\| `(\w+)(.*)", section, re.MULTILINE))
    assert sorted(rows) == sorted(module.__all__)
    for name, row in rows.items():
        public = getattr(module, name)
        assert inspect.getdoc(public)
        if inspect.isfunction(public):
            listed = re.findall(r"\w+", row.split(")`")[0])
            assert listed == list(inspect.signature(public).parameters), name
        else:
            fields = getattr(public, "__dataclass_fields__", ())
            assert [field for field in fields if f"`{field}`" not in row] == [], name


def test_the_map_has_each_part_of_the_package():
    parts = [path for path in (ROOT / "roomgeom").iterdir() if not path.name.startswith("_")]
    names = [f"{path.name}/" if path.is_dir() else path.name for path in parts]
    assert [name for name in names if f"`{name}`" not in text_of(DOCS / "code-map.md")] == []
