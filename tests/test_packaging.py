"""What pyproject.toml declares is what the code needs."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from roomgeom.errors import MissingExtraError
from tests.test_imports import PACKAGE, imported_by

PROJECT = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
FEATURES = EXTRAS.keys() - {"all", "docs", "test", "dev"}
SOURCES = sorted(PACKAGE.rglob("*.py"))


def names_in(requirements):
    """Of distributions, with their own extras: `dask[distributed]` names two."""
    names = (re.findall(r"[\w-]+", one.partition(">")[0]) for one in requirements)
    return {name.lower().replace("_", "-") for each in names for name in each}


def test_the_extra_all_has_every_feature():
    assert names_in(EXTRAS["all"]) == {"roomgeom", *FEATURES}


def test_every_extra_is_named_by_the_error_of_its_absence():
    code = "".join(path.read_text("utf-8") for path in SOURCES)
    assert set(re.findall(r'raise MissingExtraError\(\s*f?".*",\s*"(\w+)"', code)) == FEATURES


def test_every_imported_package_is_declared():
    declared = names_in(PROJECT["dependencies"]).union(*(names_in(EXTRAS[e]) for e in FEATURES))
    imported = {name.partition(".")[0] for path in SOURCES for name in imported_by(path)}
    providers = packages_distributions()
    undeclared = [
        module
        for module in imported - sys.stdlib_module_names - {"roomgeom"}
        if not names_in(providers.get(module, [module])) & declared
    ]
    assert undeclared == []


def test_a_missing_extra_can_be_installed_without_the_checkout(monkeypatch):
    listed = ["numpy>=2", "av>=13; extra == 'all'", "ezdxf>=1.3; extra == 'cad'"]
    monkeypatch.setattr("importlib.metadata.requires", lambda _: listed)
    with_folder, without = str(MissingExtraError("Writing DXF", "cad")).splitlines()
    assert with_folder.endswith('pip install ".[cad]"')
    assert without.endswith('pip install "ezdxf>=1.3"')
