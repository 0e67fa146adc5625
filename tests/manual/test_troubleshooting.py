"""Each message that the page of troubleshooting quotes is one that roomgeom can give."""

import ast
import re

from scripts.manual.examples import DOCS, ROOT


def source_strings():
    """Every string of the package, with those that are split over lines joined."""
    for path in (ROOT / "roomgeom").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value


def test_nothing_is_quoted_that_the_source_lacks():
    page = " ".join((DOCS / "troubleshooting.md").read_text("utf-8").split())
    quotes = re.findall(r'"(.*?)"', re.sub(r"`.*?`", "", page))
    pieces = {piece.strip() for quote in quotes for piece in quote.split("…")}
    source = "\n".join(source_strings())
    assert pieces
    assert [piece for piece in pieces if piece not in source] == []
