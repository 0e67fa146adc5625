"""The site builds without a warning, and can be read and searched without a network."""

import re
import subprocess
import sys

import pytest

import roomgeom
from scripts.manual.examples import DOCS


def test_the_site_builds_strictly_and_loads_nothing_from_elsewhere(tmp_path):
    pytest.importorskip("sphinx")
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", DOCS, tmp_path]
    built = subprocess.run(command, capture_output=True, text=True, cwd=DOCS.parent)
    assert built.returncode == 0, built.stderr

    pages = {page.stem: page.read_text("utf-8") for page in tmp_path.rglob("*.html")}
    fetched = re.compile(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//')
    assert [name for name, page in pages.items() if fetched.search(page)] == []
    assert "<mfrac>" in pages["method"]
    assert [
        name for name in roomgeom.__all__ if f"roomgeom.{name}" not in pages["docstrings"]
    ] == []
    assert "loopback" in (tmp_path / "searchindex.js").read_text("utf-8")
