"""The site, for Sphinx. The pages are plain Markdown, so whatever only a site needs is here."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import roomgeom

project, release = "roomgeom", roomgeom.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # quoted strings and options must stay as they are typed

default_role = "literal"  # docstrings put names in single backticks
autodoc_typehints = "none"  # their Parameters sections give the types, with shapes and units
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"roomgeom {release}"
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # a browser does not let it fetch pages from a disk
html_static_path = ["site.css"]
html_css_files = ["site.css"]

SIDEBAR = {
    "Tutorials": """tutorials/walk tutorials/one-microphone tutorials/array tutorials/live
        tutorials/steps""",
    "How to": """how-to/placement how-to/shapes how-to/known-size how-to/sweeps how-to/calibrate
        how-to/report how-to/reflections how-to/decay how-to/export how-to/locate how-to/batch
        troubleshooting""",
    "Background": "method reference/algorithms accuracy changes",
    "Reference": """reference/commands reference/recordings reference/results reference/room-json
        api reference/docstrings reference/edm reference/simulator contributing""",
}


def add_sidebar(_: Sphinx, name: str, source: list[str]) -> None:
    """Hang every page from the first one."""
    if name == "index":
        for caption, pages in SIDEBAR.items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```"]
            source[0] += "\n".join(lines) + "\n"


def write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so no script has to be fetched."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    writer.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
