"""Imports run one way between the parts of the package, and the heavy ones wait."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import roomgeom

PACKAGE = Path(roomgeom.__file__).parent

# A part imports only from the rows below its own. docs/contributing.md describes them.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"batch", "live"},
    {"api"},
    {"intake", "report"},
    {"io"},
    {"simulation"},
    {"acoustics", "planning"},
    {"location"},
    {"walls"},
    {"calibration", "walk"},
    {"sorting"},
    {"echoes"},
    {"geometry"},
    {"edm"},
    {"quantities", "numerics"},
    {"measurement", "result"},
    {"arrays", "errors", "progress", "views"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
# Lower parts that a part must know nothing of, all the same.
SOLVER = {"location", "walls", "calibration", "sorting", "walk"}
UNKNOWN_TO = {
    "report": {"simulation", *SOLVER, "echoes"},
    "io": {*SOLVER, "echoes", "edm"},
    "simulation": SOLVER,
    "acoustics": SOLVER,
    "planning": SOLVER,
    "echoes": {"geometry", "result"},
    "geometry": {"quantities", "measurement"},
    "edm": {"quantities", "measurement", "result"},
    "numerics": {"measurement", "result"},
}
HEAVY = {"cvxpy", "matplotlib", "numba", "pyroomacoustics", "scipy.signal"}


def part_of(module):
    name = (*module.split("."), "")[1]
    return name if name in DEPTH else "__init__"


def imported_by(path):
    """The full name of all that a file imports, within functions too."""
    package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            name = node.args[0]
            known = name.values[0] if isinstance(name, ast.JoinedStr) else name
            if isinstance(known, ast.Constant):
                yield known.value


def loaded_by(code):
    """The modules that a new process holds when `code` has run."""
    at_exit = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [sys.executable, "-c", f"{at_exit}\n{code}"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=PACKAGE.parent)
    return set(done.stderr.split())


def test_imports_run_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert own in DEPTH, f"Give {own} a place in LAYERS."
        for name in imported_by(path):
            other = part_of(name) if name.split(".")[0] == "roomgeom" else own
            if other != own and (DEPTH[other] <= DEPTH[own] or other in UNKNOWN_TO.get(own, ())):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert wrong == []


def test_an_import_by_name_is_seen():
    assert "roomgeom.cli." in imported_by(PACKAGE / "cli" / "__init__.py")


def test_only_the_shared_types_lie_at_the_top():
    loose = {path.stem for path in PACKAGE.glob("*.py")} - {"__init__", "__main__"}
    assert loose == {"arrays", "errors", "measurement", "progress", "result", "views"}


@pytest.mark.parametrize("arguments", [["--help"], ["reconstruct", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    loaded = loaded_by(f"from roomgeom.cli import main; main({arguments})")
    assert "roomgeom.cli.reconstruct" in loaded
    assert loaded & {*HEAVY, "numpy", "scipy", "soundfile", "rich"} == set()


def test_reading_a_result_and_the_edm_toolbox_import_nothing_heavy():
    assert loaded_by("from roomgeom import edm, explain, load_room") & HEAVY == set()


def test_a_plain_reconstruction_imports_no_part_of_scipy_that_is_slow_to_load():
    folder = "recordings/shoebox"
    call = f"roomgeom.reconstruct('{folder}/position1.wav', '{folder}/mics.csv')"
    loaded_by(f"import roomgeom; {call}")  # a run that has to compile does import them
    assert "scipy._lib._array_api" not in loaded_by(f"import roomgeom; {call}")


def test_the_lazy_names_are_the_public_ones_and_type_checkers_see_them():
    lazy = [name for names in roomgeom._NAMES_BY_MODULE.values() for name in names]
    assert sorted(lazy) == sorted(roomgeom.__all__)
    assert set(lazy) <= {name.split(".")[-1] for name in imported_by(PACKAGE / "__init__.py")}
    with pytest.raises(AttributeError, match="no attribute 'listen'"):
        roomgeom.listen  # noqa: B018
