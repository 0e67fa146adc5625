"""The manual stays true: it shows what the code prints, and it leaves nothing public out."""

import importlib.util
import inspect
import re
from dataclasses import fields as fields_of

import pytest

import roomgeom
from roomgeom.cli import COMMANDS
from scripts.manual import commands
from scripts.manual.examples import DOCS, PAGES, ROOT, Runner

REFRESH = "If the change is intended, run: python -m scripts.manual.refresh"
README = ROOT / "README.md"
TUTORIAL_ROOM = 6.2 * 4.6 * 2.8
# The rooms that the pages say they simulate, so that a refresh cannot write a wrong one into them.
TRUE_VOLUMES = {
    "README.md": {"studio": 6.4 * 4.8 * 2.9},
    "array.md": dict.fromkeys(["report", "clapped", "ambisonic"], TUTORIAL_ROOM),
    "one-microphone.md": {"report": TUTORIAL_ROOM},
}


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text("utf-8")


@pytest.fixture(scope="session")
def runner(tmp_path_factory):
    return Runner(tmp_path_factory.mktemp("manual"))


@each([page for page in PAGES if re.search("^```(console|pycon)", text_of(page), re.MULTILINE)])
def test_the_examples_print_what_the_page_shows(page, runner, search_once):
    steps, folder = runner.run(text_of(page))
    assert steps
    for step in steps:
        assert step.is_current, f"{step.command}{step.printed}\n{REFRESH}"
    for result, volume in TRUE_VOLUMES.get(page.name, {}).items():
        assert roomgeom.load_room(folder / result).volume == pytest.approx(volume, rel=0.02)


def test_the_commands_that_are_not_run_have_real_options():
    known = {
        name: {option for parameter in command.params for option in parameter.opts}
        for name, command in commands.commands().items()
    }
    for page in PAGES:
        for name, rest in re.findall(r"^ *roomgeom (\w+) (.*--.*)", text_of(page), re.MULTILINE):
            if name in known:
                assert set(re.findall(r" (--?[a-z][a-z-]*)", f" {rest}")) <= known[name], page


def test_the_files_that_the_pages_name_exist():
    missing = []
    for page in PAGES:
        links = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
        paths = re.findall(r"\b(?:scripts|tests|roomgeom|docs)/[\w/]+(?:\.\w+)?", text_of(page))
        modules = re.findall(r"-m (scripts[\w.]+)", text_of(page))
        paths = [path for path in paths if not any(link.startswith(path) for link in links)]
        named = [page.parent / link for link in links] + [ROOT / path for path in paths]
        missing += [path for path in named if not path.exists()]
        missing += [module for module in modules if not importlib.util.find_spec(module)]
    assert missing == []


def test_the_pages_that_the_source_names_exist():
    sources = [path for part in ("roomgeom", "scripts") for path in (ROOT / part).rglob("*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", text_of(path))}
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_names_every_page_and_command():
    pages = [page.relative_to(ROOT).as_posix() for page in DOCS.rglob("*.md")]
    assert [page for page in pages if f"({page})" not in text_of(README)] == []
    assert [name for name in COMMANDS if f"`{name}`" not in text_of(README)] == []


def test_the_reference_of_the_command_line_is_the_commands_own_help():
    assert commands.with_reference(text_of(commands.PAGE)) == text_of(commands.PAGE), REFRESH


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


def test_the_page_on_room_json_has_each_field():
    fields = [field.name for kind in (roomgeom.Room, roomgeom.Wall) for field in fields_of(kind)]
    page = text_of(DOCS / "reference" / "room-json.md")
    assert [field for field in fields if f"`{field}`" not in page] == []


def test_the_map_has_each_part_of_the_package():
    parts = [path for path in (ROOT / "roomgeom").iterdir() if not path.name.startswith("_")]
    names = [f"{path.name}/" if path.is_dir() else path.name for path in parts]
    assert [name for name in names if f"`{name}`" not in text_of(DOCS / "contributing.md")] == []
