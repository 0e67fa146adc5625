"""Every warning in the source has its entry on the page of troubleshooting, and the reverse.

A warning is a plain string, so nothing marks it in the source. These tests therefore suspect every
sentence that is not a docstring, an error, help or printed output. Each must be quoted on the page,
or have its opening words in not_warnings.txt.
"""

import ast
import re
from pathlib import Path

from scripts.manual.examples import DOCS, ROOT

PAGE = (DOCS / "troubleshooting.md").read_text("utf-8")
NOT_WARNINGS = Path(__file__).with_name("not_warnings.txt").read_text("utf-8").splitlines()[1:]
OTHER_PURPOSE = re.compile(r"(Error|typer\.\w+|re\.\w+|^print)$")
SHOWN_AS_WARNING = re.compile(r"(raise )?SpoiltError\(")
SENTENCE = re.compile(r"[A-Z{].*[.}]", re.DOTALL)
SHORTEST_SENTENCE, SHORTEST_QUOTE = 5, 4  # words


def strings(node):
    """The text of each string below a node, with {} for what is filled in."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_other = isinstance(node, ast.Call) and OTHER_PURPOSE.search(ast.unparse(node.func))
    is_raised = isinstance(node, ast.Raise)
    if is_docstring or ((is_other or is_raised) and not SHOWN_AS_WARNING.match(ast.unparse(node))):
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(
            part.value if isinstance(part, ast.Constant) else "{}" for part in node.values
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in ast.iter_child_nodes(node):
        if not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
            yield from strings(child)


def source_strings():
    # report/ only words results that it is given, and makes no warning of its own.
    paths = set((ROOT / "roomgeom").rglob("*.py")) - set((ROOT / "roomgeom/report").rglob("*.py"))
    return {text for path in paths for text in strings(ast.parse(path.read_text("utf-8")))}


def quotes():
    """The pieces of what the first column quotes, between the dots."""
    cells = re.findall(r'^\| (".*?") \|', PAGE, re.MULTILINE)
    whole = [quote for cell in cells for quote in re.findall(r'"(.*?)"', cell)]
    return {piece.strip() for quote in whole for piece in quote.split("…")} - {""}


def undocumented(texts):
    known = [quote for quote in quotes() if len(quote.split()) >= SHORTEST_QUOTE]
    return sorted(
        text
        for text in texts
        if SENTENCE.fullmatch(text) and len(text.split()) >= SHORTEST_SENTENCE
        if not text.startswith(tuple(NOT_WARNINGS)) and not any(quote in text for quote in known)
    )


def test_the_page_has_every_warning():
    assert undocumented(source_strings()) == []


def test_nothing_is_quoted_that_the_source_lacks():
    source = "\n".join(source_strings())
    assert [words for words in (*quotes(), *NOT_WARNINGS) if words not in source] == []


def test_a_new_warning_would_be_noticed():
    code = 'add(f"The kettle in {a} boiled. " "Switch it off.")\nraise E("It is not so here.")'
    assert undocumented(strings(ast.parse(code))) == ["The kettle in {} boiled. Switch it off."]
