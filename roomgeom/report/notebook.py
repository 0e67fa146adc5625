"""How results show themselves in a notebook: a table and a picture."""

from collections.abc import Iterable, Sequence
from html import escape

from roomgeom.acoustics.figures import Acoustics
from roomgeom.report import acoustics_text, summary
from roomgeom.report.acoustics_figures import decay_figure
from roomgeom.report.canvas import png_address
from roomgeom.report.directions import directions
from roomgeom.report.plan_figure import plan_figure
from roomgeom.report.warning_text import for_reading
from roomgeom.result import Room


def room_html(room: Room) -> str:
    """The size, the surfaces, the next position, the warnings and the plan."""
    parts = _paragraphs([summary.size_line(room), summary.conditions_line(room)])
    if surfaces := (*room.walls, *room.reflectors):
        parts += _table(summary.WALL_HEADER, summary.wall_rows(room, surfaces))
        parts += _paragraphs([summary.wall_note(room)])
    parts += _paragraphs(filter(None, [directions(room)]))
    picture = png_address(lambda: plan_figure(room))
    return f'{parts}{_warnings(room.warnings)}<img src="{picture}" width="620" alt="Floor plan">'


def acoustics_html(figures: Acoustics) -> str:
    """The figures by band, the warnings and the decay."""
    parts = "".join(_table(table[0], table[1:]) for table in acoustics_text.tables(figures))
    parts += _paragraphs(acoustics_text.headline(figures))
    parts += _paragraphs(acoustics_text.notes(figures)) + _warnings(figures.warnings)
    picture = png_address(lambda: decay_figure(figures))
    return f'{parts}<img src="{picture}" width="760" alt="Decay times and curves">'


def _warnings(warnings: Iterable[str]) -> str:
    return _paragraphs(f"Warning: {warning}" for warning in for_reading(warnings))


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    # The classes keep a notebook from typesetting a name that holds dollar signs.
    return f'<table class="tex2jax_ignore mathjax_ignore">{row(header, "th")}{body}</table>'
